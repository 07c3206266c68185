# The models and the five-year projection of Wiśniowski and Raymer (2016). Their data for England are not
# available, so this uses Stats NZ's tables (Crown copyright; as compiled in John Bryant's nzreg package).
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
#
#   mrpop run examples/wisniowski-raymer          the release
#   mrpop crosscheck examples/wisniowski-raymer   the same models in JAGS
title: New Zealand under the models of Wiśniowski and Raymer
data: ../../../shared/data/new_zealand
regions:
  exclude: [Area Outside Region]
  unknown: [Not stated, Area outside region/ Region not stated]
tables:
  population: {path: population.csv}
  births: {path: births.csv, year_label: end}
  deaths: {path: deaths.csv}
  immigration: {path: immigration.csv}
  emigration: {path: emigration.csv}
  internal_migration: {path: internal_migration.csv, measure: transitions, interval: 5, age_at: end, year_label: start}
models:
  fertility: {specification: published}
  mortality: {specification: published}
  internal_migration: {specification: published}
  immigration: {specification: published}
  emigration: {specification: published}
projection:
  base_year: 2016
  horizon: 30
  step: 5
  chance: false      # the paper has uncertain rates, but no chance in the events
  adjustment: none   # and no gap in the accounts
