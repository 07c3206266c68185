"""Sizes, age shapes and dates that a real population could or could not have."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from mrpop.prepare.population import population_of
from mrpop.prepare.scope import in_scope
from mrpop.read import from_frames
from mrpop.settings.project import Project
from mrpop.validation import resources
from mrpop.validation.plausibility import check_plausibility
from tests.prepare.small_country import country, grid, prepared, said
from tests.prepare.small_country import project as small_project

STARTS = np.arange(0, 90, 5)
AGES = [*(f"{age}-{age + 4}" for age in STARTS[:-1]), "85+"]
RATES = {
    "births": np.where((STARTS >= 15) & (STARTS < 45), 0.03, 0),
    "deaths": 0.0002 + 0.00003 * np.exp(0.1 * STARTS),
    "immigration": np.where((STARTS >= 15) & (STARTS < 45), 0.03, 0.004),
}


def simulated(people=2e6, growth=0.0, seed=0):
    """Three regions of very different sizes."""
    chance, shape = np.random.default_rng(seed), np.exp(-((STARTS / 75) ** 4))
    sizes = {"Hill": 0.05, "Vale": 0.2, "City": 0.75}
    frame = pd.DataFrame(
        product(sizes, range(2014, 2021), "FM", AGES), columns=["region", "year", "sex", "age"]
    )
    expected = people * frame["region"].map(sizes) * (1 + growth) ** (frame["year"] - 2014)
    expected *= np.resize(shape / shape.sum() / 2, len(frame))
    frames = {"population": frame.assign(count=chance.poisson(expected))}
    for name, rates in RATES.items():
        rates = np.resize(rates + 1.5 * growth * (name == "immigration"), len(frame))
        frames[name] = frame.assign(count=chance.poisson(expected * rates))
    return frames


def project(**tables):
    return Project(projection={"base_year": 2020}, tables=tables)


def findings(frames, **tables):
    settings = project(**tables)
    read = from_frames(frames, settings)
    return check_plausibility(read, population_of(read["population"], settings), settings)


def scaled(frame, factor):
    return frame.assign(count=(frame["count"] * factor).round(3))


SOUND = simulated()
MORE_DEATHS = SOUND["deaths"].assign(count=SOUND["deaths"]["count"] + 1)
DEATH_RATES = SOUND["deaths"].assign(count=(SOUND["deaths"]["count"] / SOUND["population"]["count"]).round(5))


@pytest.mark.parametrize(("people", "growth"), [(2e6, 0), (100, 0), (100, 0.2), (50_000, 0.2)])
def test_tiny_and_fast_growing_countries_pass(people, growth):
    assert [finding for seed in range(3) for finding in findings(simulated(people, growth, seed))] == []


def test_incomplete_tables_and_declared_rates_pass():
    totals = SOUND["births"].groupby(["region", "year"], as_index=False)["count"].sum()
    national = SOUND["immigration"].groupby(["age", "year"], as_index=False)["count"].sum()
    frames = SOUND | {"births": totals, "immigration": national, "deaths": DEATH_RATES}
    assert not findings(frames | {"net_internal": scaled(totals, -1)}, deaths={"measure": "rates"})
    assert not findings(SOUND | {"births": scaled(totals, 10)}, births={"interval": 10})


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"deaths": DEATH_RATES}, "rates_as_counts"),
        ({"deaths": scaled(DEATH_RATES, 1000)}, "rates_as_counts"),
        ({"births": scaled(SOUND["births"], 0.001)}, "rates_as_counts"),
        ({"immigration": scaled(SOUND["immigration"], 0.001)}, "rates_as_counts"),
        ({"deaths": scaled(MORE_DEATHS, 1000)}, "implausible_rate"),
        (
            {"deaths": scaled(MORE_DEATHS, 1 + 9 * (SOUND["deaths"]["region"] == "Hill"))},
            "implausible_rate",
        ),
        ({"deaths": SOUND["immigration"]}, "implausible_ages"),
        ({"immigration": SOUND["deaths"]}, "implausible_ages"),
        ({"births": MORE_DEATHS}, "implausible_ages"),
        (
            {"internal_in": scaled(SOUND["immigration"], 2), "internal_out": SOUND["immigration"]},
            "margins_differ",
        ),
    ],
)
def test_impossible_flows_are_refused(changes, check):
    assert ("error", check) in [(each.severity, each.check) for each in findings(SOUND | changes)]


def test_populations_in_thousands_or_as_shares():
    people = SOUND["population"]
    [refusal] = findings({name: scaled(frame, 0.001) for name, frame in SOUND.items()})
    assert refusal.severity == "error" and "set `tables.population.multiply` to 1000" in refusal.remedy
    assert not findings({"population": scaled(people, 0.001)}, population={"multiply": 1000})
    assert not findings(simulated(1e5) | {"population": scaled(simulated(1e5)["population"], 1.001)})
    shares = scaled(people, 100 / people.groupby(["region", "year"])["count"].transform("sum"))
    assert "adds up to 100" in said(findings({"population": shares}), "rates_as_counts")


@pytest.mark.parametrize(
    ("name", "code", "rows"), [("net_migration", -9999, [3]), ("births", 9999, [0, 1, 9])]
)
def test_a_code_for_a_missing_count_is_refused_until_it_is_declared(name, code, rows):
    totals = SOUND["births"].groupby(["region", "year"], as_index=False)["count"].sum()
    totals["count"] = (totals["count"] // (1 if name == "births" else 20)).mask(totals.index.isin(rows), code)
    frames = {"population": SOUND["population"], name: totals}
    assert f'symbols: {{"{code}": missing}}' in said(findings(frames), "code_as_count")
    assert not findings(frames, **{name: {"symbols": {str(code): "missing"}}})


def test_a_count_that_only_looks_like_a_code_passes():
    deaths = SOUND["deaths"]
    nearest = (deaths["count"] - 999).abs().idxmin()
    assert not findings(
        SOUND | {"deaths": deaths.assign(count=deaths["count"].mask(deaths.index == nearest, 999))}
    )


def test_rates_per_thousand_need_their_unit():
    found = findings(SOUND | {"deaths": scaled(DEATH_RATES, 1000)}, deaths={"measure": "rates"})
    assert "multiply: 0.001" in said(found, "implausible_rate")


def test_an_open_age_that_changes():
    people = pd.concat(
        [grid(10, [2001], ages=["0-59", "60+"]), grid(4, [2002], ages=["0-59", "60-79", "80+"])]
    )
    scoped, notes = in_scope(from_frames({"population": people}), small_project())
    sums = scoped["population"].frame.groupby(["year", "age"])["count"].sum()
    assert sums.to_dict() == {(2001, "0-59"): 60, (2001, "60+"): 60, (2002, "0-59"): 24, (2002, "60+"): 48}
    assert "60+ is used throughout" in said(notes, "open_age")
    holed, _ = in_scope(from_frames({"population": people[people["age"] != "60-79"]}), small_project())
    assert "80+" in set(holed["population"].frame["age"])  # for validation to refuse


def test_a_run_that_the_machine_cannot_hold(monkeypatch):
    dataset, settings = prepared(country()), small_project()
    monkeypatch.setattr(resources, "machine_memory", lambda: 8e9)
    assert [each.severity for each in resources.check_resources(dataset, settings)] == ["note"]
    large = settings.projecting(draws=1_000_000, horizon=100)
    assert "but this machine has 8.0 GB" in said(resources.check_resources(dataset, large), "resources")
