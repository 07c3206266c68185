# Statistics Greenland's tables for 5 municipalities: small counts, events by Lexis triangle, and internal
# migration known only as totals in and out. They are not shipped with mrpop. Set `data`, or pass --data.
title: Greenland municipal projections
data: ../../../shared/data/greenland
tables:
  population: {path: population.csv}
  births: {path: births.csv}
  deaths: {path: deaths.csv}
  immigration: {path: immigration.csv}
  emigration: {path: emigration.csv}
  internal_in: {path: internal_in.csv}
  internal_out: {path: internal_out.csv}
projection: {base_year: 2020, horizon: 25, draws: 1000, seed: 1}
backtest: {base_years: [2015]}
