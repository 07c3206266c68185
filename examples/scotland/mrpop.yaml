# National Records of Scotland's tables for 32 councils (Crown copyright): every component, and none by age.
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Scotland council area projections
data: ../../../shared/data/scotland
tables:
  population: {path: population.csv.gz}
  births: {path: births.csv.gz}
  deaths: {path: deaths.csv.gz}
  immigration: {path: immigration.csv.gz, columns: {stream: kind}}   # two streams: overseas, and the rest of the UK
  emigration: {path: emigration.csv.gz, columns: {stream: kind}}
  internal_migration: {path: internal_migration.csv.gz}
projection: {base_year: 2020, horizon: 25, last_census: 2011}
backtest:
  rivals:
    Official 2016-based: {path: official_2016.csv.gz, base_year: 2016}
