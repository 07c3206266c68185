"""Projects with derived measures and limits, projected at constant rates so that nothing is fitted."""

from unittest.mock import patch

import mrpop
from mrpop.backtest.baselines import constant_rates
from mrpop.core.ages import bands
from mrpop.runs.scenarios import require_judgement
from tests.bulletin.made_up import make_dataset

DATASET = make_dataset(("North", "South", "East", "West"), bands(80, 5))
BASE = DATASET.population[-1].sum(["sex", "age"]).to_series()
HEADSHIP = "age,rate\n0-14,0\n15-29,0.2\n30-64,0.5\n65+,0.6\n"


def planned(folder, text, draws=20, horizon=6, **files):
    """The project with these further settings, and with each of `files` as a CSV file."""
    outlook = f"projection: {{base_year: 2020, horizon: {horizon}, draws: {draws}}}"
    (folder / "mrpop.yaml").write_text(f"{outlook}\n{text}\n")
    for name, content in files.items():
        (folder / f"{name}.csv").write_text(content)
    return mrpop.load_project(folder)


def projections(project, dataset=DATASET):
    """Each scenario's projection, the principal first."""
    require_judgement(dataset, project)
    with patch("mrpop.runs.scenarios.forecast_rates", lambda *_: constant_rates(dataset, project)):
        return list(mrpop.project_scenarios(dataset, {}, project))


def summary(project, dataset=DATASET):
    principal, *others = projections(project, dataset)
    return mrpop.summarise(principal, others)
