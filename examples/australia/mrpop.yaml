# The Australian Bureau of Statistics' totals for 2,067 small areas (SA2), with no ages or sexes, in their SA4 regions.
# They are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Australian small-area projections
data: ../../../shared/data/australia_sa2
regions:
  parents: {path: parents.csv}
tables:
  population: {path: population.csv.gz}
projection: {base_year: 2016, horizon: 10, draws: 200}
