# Raymer, Abel and Rogers' seven specifications, on ONS tables merged into their three regions of England.
# The tables are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Does specification matter? Three regions of England
data: ../../../shared/data/uk_regions
regions: {exclude: [Northern Ireland, Scotland, Wales]}
tables:
  population:
    <<: &merged
      path: components_by_region.csv
      sum: region
      rename:
        region:
          North East: North
          North West: North
          Yorkshire and The Humber: North
          East Midlands: Midlands
          West Midlands: Midlands
          East of England: South
          London: South
          South East: South
          South West: South
    columns: {count: population}
  births: {<<: *merged, columns: {count: births}}
  deaths: {<<: *merged, columns: {count: deaths}}
  immigration: {<<: *merged, columns: {count: international_in}}
  emigration: {<<: *merged, columns: {count: international_out}}
  internal_migration: {<<: *merged, path: internal_migration.csv}
study:
  specifications:
    horizon: 13
    trends: [deaths]   # the moves cover only 2012 to 2019, too few years to trust a trend in them
