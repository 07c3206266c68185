"""Listing, stating and recording the constants."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from mrpop.flows.cli import main

import mrpop
from mrpop.audit.differences import Side, compare
from mrpop.bulletin.assumed import assumptions_in_words
from mrpop.core.constants import constants_in_force
from mrpop.judgement.layers import as_fitted
from mrpop.runs.scenarios import refits_needed
from mrpop.settings.constants import Constants, Forecasting
from tests.countries import quick_project


def written(folder, text):
    (folder / "mrpop.yaml").write_text(f"projection: {{base_year: 2024}}\n{text}\n")
    return folder


def printed(capsys, *arguments):
    assert main(["constants", *map(str, arguments)]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="name", dtype=str)


def test_the_command_lists_what_is_in_force_and_each_line_can_be_stated_again(tmp_path, capsys):
    defaults = printed(capsys)
    assert list(defaults) == ["value", "default", "meaning"] and defaults.notna().all(axis=None)
    every = "".join(f"  {name}: {value}\n" for name, value in defaults["value"].items())
    assert dict(mrpop.load_project(written(tmp_path, f"constants:\n{every}")).constants) == dict(Constants())

    own = "constants: {settling_level: 1.9}\nmodels: {mortality: {priors: {time_noise: {median: 0.1}}}}"
    changed = printed(capsys, written(tmp_path, own)).query("value != default")
    assert changed["value"].to_dict() == {"settling_level": "1.9", "mortality_time_noise": "0.1"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("constants: {setling_level: 2}", "line 2.*setling_level.*not a setting.*settling_level"),
        ("constants: {zzz: 2}", "not a setting.*mrpop constants"),
        ("constants: {settling_level: 16}", "line 2.*more than the limit of 8"),
        ("constants: {spread_degrees: .nan}", "spread_degrees"),
        ("constants: {fertility_time_noise: 0}", "greater than 0"),
        ("scenarios: {a: {constants: {jump_size: 3}}}", "jump_size.*scenarios share"),
    ],
)
def test_a_bad_constant_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(mrpop.InputError, match=message):
        mrpop.load_project(written(tmp_path, text))


@pytest.mark.slow
def test_a_scenario_has_its_own_constants_and_refits_only_what_they_touch(fitted):
    scenarios = {"higher": {"constants": {"settling_level": 3, "settling_fastest_rise": 0.02}}}
    noisy = {"noisy": {"constants": {"mortality_time_noise": 0.1}}}
    assert list(refits_needed(fitted.dataset, quick_project(2024, scenarios=scenarios | noisy))) == [
        ("noisy", "mortality")
    ]
    project = quick_project(2024, draws=20, scenarios=scenarios, constants={"settling_fastest_fall": 0})
    principal, higher = (
        np.log(projection.indicators["tfr"].sel(region="Total", year=2029).median())
        for projection in mrpop.project_scenarios(fitted.dataset, fitted.fits, project)
    )
    assert 0.06 < higher - principal < 0.1  # five years at nearly 2% a year


@pytest.mark.slow
def test_a_forecast_prints_its_rules_and_their_constants(fitted):
    project = quick_project(2024, constants={"settling_level": 1.9})
    text = str(mrpop.forecast_rates(fitted.dataset, fitted.fits, project))
    fertility = text.partition("\nfertility\n")[2].partition("\ninternal_migration\n")[0]
    rules = [line.split(":")[0].strip() for line in fertility.splitlines() if ":" in line]
    assert rules == [
        "continuation",
        "shape_limit",
        "kept_total",
        "fertility_limit",
        "settling",
        "local_pattern",
    ]
    assert "settling_level = 1.9" in fertility and "extrapolation_weight = 0.3" in text
    assert {line.split()[0] for line in text.splitlines() if " = " in line} < set(Forecasting.model_fields)


@pytest.mark.slow
def test_the_manifest_has_them_all_and_diff_sees_a_changed_default(released):
    manifest = json.loads((released / "first" / "manifest.json").read_text())
    assert manifest["constants"] == dict(Constants())
    later = manifest | {"constants": manifest["constants"] | {"sex_limit": 0.2}}
    assert compare(Side("a", manifest, {}, {}), Side("b", later, {}, {})).assumptions == {
        "constants.sex_limit": (0.1, 0.2)
    }


def test_a_scenario_prevails_over_the_project_and_the_bulletin_says_so():
    own = {"mortality_time_drift": -0.025, "settling_level": 1.6}
    project = quick_project(
        2024,
        constants={"settling_level": 1.9},
        models={"mortality": {"priors": {"time_drift": {"value": -0.01}, "time_noise": {"median": 0.1}}}},
        scenarios={"a": {"constants": own}},
    )
    assert constants_in_force(as_fitted(project, "a")) == dict(Constants()) | own | {
        "mortality_time_noise": 0.1
    }
    said = " ".join(sentence for sentence, _ in assumptions_in_words(project)["a"])
    assert "settling_level is 1.6, in place of 1.9" in said and "mortality_time_drift is" in said
