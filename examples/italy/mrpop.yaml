# Wiśniowski and Raymer's models M1, M2 and M3, on ISTAT's flows between 5 areas of Italy, by age, in every
# fifth year from 1970 to 2000 (as compiled by Raymer, Bonaguidi and Valentini, in Guy Abel's migest package).
# The table is not shipped with mrpop. Set `data` to its folder, or pass --data.
title: Interregional migration in Italy
data: ../../../shared/data/italy
tables:
  internal_migration: {path: internal_migration.csv}
study:
  flows: {models: [M1, M2, M3], horizon: 25}
