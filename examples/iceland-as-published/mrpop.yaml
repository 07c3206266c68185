# Statistics Iceland's PxWeb downloads. With no births or deaths, they can be checked but not projected.
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Internal migration in Iceland
data: ../../../shared/data/iceland/as_published
tables:
  population:
    path: MAN02005.csv
    rename: {region: {Capital region: capital area, Suðurnes: Southwest}}
  internal_migration:
    path: MAN01001*.csv
    drop: {region: within country unknown}   # or list it under `regions.unknown`, to share it out
    rename: {destination: {Norrheast: Northeast}}   # a misprint
    year_label: start   # populations are at 1 January
projection: {base_year: 2018}
