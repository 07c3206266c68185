"""The manual's own code."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytensor
import pytest

import mrpop
from mrpop.models.kinds import KINDS
from tests.countries import assert_accounts_balance, quick_project

DOCS = Path(__file__).parents[2] / "docs"

FIRST_RELEASE = {
    "mrpop": """GateError InputError Project Study accounting_residual approve_release crosscheck_study
        diff_releases fit_models fit_var from_frames load_project load_study multiplicative_components
        open_draws prepare_dataset project_population project_scenarios project_totals publish_release
        read_study_tables read_tables reproduce_release run_backtest run_crosscheck run_study simulate_country
        summarise validate validate_study verify_release write_backtest write_crosscheck write_release
        write_study""",
    "mrpop.prepare": "prepare_dataset prepare_flows",
    "mrpop.projection.textbook": "GrowthModel LifeTable Rates StablePopulation growth_model life_table",
    "mrpop.read": "from_frames load_project",
    "mrpop.runs.run": "Executor",
    "mrpop.synthetic": "simulate_country write_country",
    "mrpop.validation": "accounting_residual load_checked validate",
    "mrpop.warehouse": "retrieve store",
    **dict.fromkeys(("mrpop.expectations", "mrpop.flows", "mrpop.reports", "mrpop.sql"), ""),
}
"""Every module and name that the manual of commit 5302c10 shows. Programs rely on them."""


def python_in(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("module", FIRST_RELEASE)
def test_what_an_earlier_manual_imported_is_still_there(module):
    imported = import_module(module)
    for name in FIRST_RELEASE[module].split():
        assert callable(getattr(imported, name))


def test_the_imports_and_public_names_in_this_manual_exist():
    code = "".join(block for page in DOCS.glob("*.md") for block in python_in(page))
    imports = set(re.findall(r"^from mrpop\S* import .*$", code, re.MULTILINE))
    exec("\n".join(imports), {})
    called = set(re.findall(r"(?<![\w.])mrpop\.(\w+)\(", code))
    assert imports and called and called <= set(mrpop.__all__)


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)\)", (DOCS / "README.md").read_text(encoding="utf-8")))
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"README.md"}


@pytest.mark.slow
def test_the_page_on_pymc_runs(monkeypatch):
    """With one model in place of five, and no projection."""
    monkeypatch.setattr("mrpop.runs.plain.models_needed", lambda *_: ["fertility"])
    monkeypatch.setattr(mrpop, "project_population", lambda *_: None)
    made = {}
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        exec("".join(python_in(DOCS / "pymc.md")), made)
    assert made["prior"].prior_predictive["count"].sizes["draw"] == 100
    assert made["fits"]["fertility"].diagnostics.passed
    before, after = (
        fit.to_arviz().posterior["time_effect"][..., -1] for fit in (made["fit"], made["fits"]["fertility"])
    )
    assert before.mean() + before.std() < after.mean() < 0.1


@pytest.mark.usefixtures("no_pdf")
def test_a_new_kind_of_model_makes_a_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mrpop.models.kinds.KINDS", dict(KINDS))
    Path("pooled_rates.py").write_text("".join(python_in(DOCS / "new-model.md")), encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    made = vars(import_module("pooled_rates"))

    release, deaths = made["release"], made["dataset"].events["deaths"]
    assert release.passed and mrpop.verify_release(release.folder).passed
    assert "Mortality is forecast by the model ‘pooled’" in release.report.read_text(encoding="utf-8")
    accounts = pd.read_parquet(release.folder / "draws/accounts.parquet")
    assert_accounts_balance(accounts)
    rates = (deaths.count.sum("period") / deaths.exposure.sum("period")).values
    expected = np.sum(rates * made["dataset"].population.values[-1])
    assert accounts.query("year == 2025")["deaths"].mean() == pytest.approx(expected, rel=0.03)

    dataset = mrpop.prepare_dataset(mrpop.from_frames(made["frames"]), made["project"])
    unsuited = quick_project(2024, models={"emigration": {"specification": "pooled"}})
    with pytest.raises(mrpop.InputError, match="pooled rates need"):
        mrpop.fit_models(dataset, unsuited)
