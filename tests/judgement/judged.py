"""Projects with judgement, for the synthetic country of the fixture `fitted`."""

import mrpop
from tests.countries import quick_project

YEARS = range(2025, 2031)


def judged(draws=60, horizon=6, **sections):
    return quick_project(2024, horizon, draws, **sections)


def run(fitted, **settings):
    """Each scenario's projection, by name."""
    projections = mrpop.project_scenarios(fitted.dataset, fitted.fits, judged(**settings))
    return {projection.scenario: projection for projection in projections}


def national(projection, component, year):
    return projection.components[component].sel(year=year).sum("region").values
