# The same projection as ../new-zealand, from the files as Stats NZ supplied them (Crown copyright).
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: New Zealand regional projections
data: ../../../shared/data/new_zealand/as_published
regions:
  exclude: [Area Outside Region]
  unknown: [Not stated, Area outside region/ Region not stated]
tables:
  population: {path: rc13_pop9616_rnd.csv, columns: {region: rc13desc}}
  births: {path: rc13_bths9716_rr3.csv, columns: {region: rc13desc}}
  deaths: {path: rc13_dths9716_rr3.csv, columns: {region: rc13desc}}
  immigration: &international
    path: rc13_pltmig_9716.zip
    columns: {region: rc13desc}
    where: {direction: Arrivals}
    rename: {age: {00-05: 0-4}}   # a misprint
    sum: [citizenship]
  emigration:
    <<: *international
    where: {direction: Departures}
  internal_migration:
    path: migr_transitions_rc13_9613_rr3.csv
    columns: {origin: ur5_rc13desc, destination: rc13desc}
    rename:
      origin: {"": Not stated}
      # From the census to the start of its interval. Without this, `year_label: end` says the same.
      year: {1996: 1991, 2001: 1996, 2006: 2001, 2013: 2008}
    measure: transitions
    interval: 5
    year_label: start
projection: {base_year: 2016, horizon: 25, draws: 1000, seed: 1}
