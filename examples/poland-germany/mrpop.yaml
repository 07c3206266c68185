# Bijak's autoregressions, on Destatis' flows between Poland and Germany from 2000 to 2023, with GDP per head
# (Gapminder) and unemployment (World Bank). There is no population, so the models are of log counts.
# The tables are not shipped with mrpop. Set `data` to their folder, or pass --data.
title: Migration between Poland and Germany
data: ../../../shared/data/poland_germany
tables:
  internal_migration: {path: migration.csv}   # the two countries are the study's regions
covariates:
  income: {path: covariates.csv, columns: {count: gdp_per_capita_constant_usd}}
  unemployment: {path: covariates.csv, columns: {count: unemployment_pct}}
study:
  series:
    horizon: 7
    dummies:
      EU accession: 2004
      register cleaning: [2008, 2009]
      open labour market: 2011
    models:
      AR(1): {}
      Income: {covariates: {income: ratio}}
      Unemployment: {covariates: {unemployment: origin}}
      Minnesota: {prior: minnesota, covariates: {income: ratio}}
