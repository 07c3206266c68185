# Japanese and foreign residents of 47 prefectures, from the Basic Resident Register (Ministry of Internal Affairs and
# Communications). The tables are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Japan's prefectures by nationality
data: ../../../shared/data/japan_nationality
tables:
  population: {path: population.csv.gz}
  births: {path: births.csv.gz}
  deaths: {path: deaths.csv.gz}
  # The register strikes off over 100,000 foreign residents a year who left without notice, and counts them under
  # `other_net` and not as emigrants. So the table of emigration is left out, and is inferred with them in it.
  immigration: {path: immigration.csv.gz}
  internal_in: {path: internal_in.csv.gz}
  internal_out: {path: internal_out.csv.gz}
  group_changes: {path: group_changes.csv.gz}   # naturalisation
judgement:
  shock_years:
    - {components: [immigration, emigration], years: [2021, 2022], rationale: The borders were closed in the pandemic.}
projection: {base_year: 2022, horizon: 25}
