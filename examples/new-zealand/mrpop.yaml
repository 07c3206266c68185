# Stats NZ's tables for 16 regions (Crown copyright; as compiled in John Bryant's nzreg package).
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: New Zealand regional projections
data: ../../../shared/data/new_zealand
regions:
  exclude: [Area Outside Region]
  unknown: [Not stated, Area outside region/ Region not stated]   # shared out in proportion, and reported
tables:
  population: {path: population.csv}
  births: {path: births.csv, year_label: end}
  deaths: {path: deaths.csv}
  immigration: {path: immigration.csv}
  emigration: {path: emigration.csv}
  internal_migration: {path: internal_migration.csv, measure: transitions, interval: 5, age_at: end, year_label: start}
projection: {base_year: 2016, horizon: 25, draws: 1000, seed: 1}
backtest:
  specifications:
    published:   # Wiśniowski and Raymer (2016)
      models:
        fertility: {specification: published}
        mortality: {specification: published}
        internal_migration: {specification: published}
        immigration: {specification: published}
        emigration: {specification: published}
      step: 5
      chance: false
      adjustment: none
