# The project of mrpop.yaml, with judgement and four scenarios. The assumptions are illustrations of what
# can be stated; they are not those of Stats NZ.
title: New Zealand regional projections, with scenarios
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
projection: {base_year: 2016, horizon: 25, draws: 1000, seed: 1}

judgement:
  targets:
    - quantity: tfr
      year: 2040
      median: 1.6
      interval: [1.4, 1.8]
      rationale: Fertility is assumed to follow the decline seen in other high-income countries.
  shock_years:
    - components: [emigration]
      years: [2011, 2012]
      regions: Canterbury Region
      rationale: Departures rose after the earthquakes of September 2010 and February 2011.

scenarios:
  High fertility:
    rationale: Fertility returns to about the level at which generations replace themselves.
    targets: [{quantity: tfr, year: 2040, median: 2.1, interval: [1.9, 2.3]}]
  Low fertility:
    rationale: Childbearing is put off further, and less of it is made up later.
    changes: [{components: [fertility], factor: 0.8, phase_in: 15}]
  No international migration:
    rationale: A benchmark that shows what migration contributes. It is not a forecast.
    changes: [{components: [immigration, emigration], factor: 0}]
  Auckland overspill:
    rationale: Housing costs send more people from Auckland to the regions around it.
    changes:
      - components: [internal_migration]
        origins: Auckland Region
        destinations: [Northland Region, Waikato Region, Bay of Plenty Region]
        factor: 1.3
        interval: [1.1, 1.6]
        phase_in: 5

outputs:
  areas:
    South Island:
      [Tasman Region, Nelson Region, Marlborough Region, West Coast Region, Canterbury Region, Otago Region, Southland Region]
    Upper North Island: [Northland Region, Auckland Region, Waikato Region, Bay of Plenty Region]
  age_groups: {Children: 0-14, Working age: 15-64, Older people: 65+}
  questions:
    - text: Will the West Coast be smaller in 2040 than in 2016?
      regions: West Coast Region
      year: 2040
      below: {year: 2016}
    - text: Will Auckland have more people aged 65 and over than children in 2040?
      regions: Auckland Region
      year: 2040
      ages: Older people
      above: {ages: Children}
    - text: Will the country have more than six million people in 2040?
      year: 2040
      above: {value: 6000000}
