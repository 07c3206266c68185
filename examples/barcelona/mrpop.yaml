# Yeung and Alexander's smoothers, on the municipal register of Barcelona: 73 neighbourhoods, 2015 to 2017.
# The tables are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Migration into the neighbourhoods of Barcelona
data: ../../../shared/data/barcelona
regions: {exclude: [No consta]}
tables:
  population: {path: population.csv}
  internal_in:
    path: in_migration.csv
    year_label: middle
    rename: {age: {905-99: 95-99}}   # a misprint in the source
study:
  small_areas:
    table: internal_in
    smoothers: [random_walk, p_spline]
    open_age: 90
    thinning: 0.1   # also fit to a tenth of the moves of 2017, and predict the rest
