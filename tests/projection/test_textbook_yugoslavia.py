"""Rogers' example of Slovenia and the rest of Yugoslavia in 1961, figure by figure."""

import numpy as np
import pandas as pd
import pytest

from mrpop.projection.textbook import Rates, growth_model, life_table

PLACES = {"Slovenia": 0, "Yugoslavia": 1, "death": 2}


@pytest.fixture(scope="module")
def folder(real_data):
    return real_data / "yugoslavia_1961"


@pytest.fixture(scope="module")
def observed(folder):
    return pd.read_csv(folder / "input.csv").pivot(index="age", columns="region")


@pytest.fixture(scope="module")
def rates(observed):
    def rate(event):
        return (observed[event] / observed["population"]).to_numpy()

    migration = np.stack([rate("to_SL"), rate("to_RYU")], axis=-1)
    return Rates(step=5, mortality=rate("deaths"), fertility=rate("births"), migration=migration)


@pytest.fixture(scope="module")
def model(rates):
    return growth_model(rates, closure="classical")


def half_of_last_digit(printed):
    """The rounding error of a column whose trailing zeros were dropped."""
    return 0.5 * 10.0 ** -max(len(np.format_float_positional(value).split(".")[1]) for value in printed)


@pytest.mark.parametrize("quantity", ["p", "l", "L", "S", "B"])
def test_life_table(folder, rates, model, quantity):
    table = life_table(rates)
    dying = 1 - table.probabilities.sum(axis=-1, keepdims=True)
    ours = {
        "p": np.concatenate([table.probabilities, dying], axis=-1),
        "l": 100_000 * table.survivors,
        "L": table.person_years,
        "S": model.survivorship,
        "B": model.birth_proportions,
    }[quantity]
    printed = pd.read_csv(folder / "expected_life_table.csv").query("quantity == @quantity")
    assert len(printed) >= 68
    for (origin, destination), column in printed.groupby(["origin", "destination"]):
        figures = ours[column["age"] // 5, PLACES[origin], PLACES[destination]]
        np.testing.assert_allclose(figures, column["value"], rtol=0, atol=half_of_last_digit(column["value"]))


def test_life_expectancy(rates):
    born_in_slovenia = life_table(rates).expectancy_by_birthplace[0, 0]
    assert born_in_slovenia.sum() == pytest.approx(72.478, abs=0.0005)
    assert born_in_slovenia[0] == pytest.approx(64.899, abs=0.0005)


def test_projection_to_2001(folder, observed, model):
    printed = pd.read_csv(folder / "expected_projection.csv").sort_values(["year", "age", "region"])
    projected = model.project(observed["population"].to_numpy(), steps=8)
    np.testing.assert_allclose(projected.ravel(), printed["count"], rtol=0, atol=0.5)


def test_stable_age_distribution(folder, model):
    distribution = model.stable_population().distribution
    percent = 100 * distribution / distribution.sum(axis=0)
    printed = pd.read_csv(folder / "expected_stable_age_distribution.csv")
    for region, column in printed.groupby("region"):
        # Allow for rounding twice, first to four decimals: our 7.55652 is printed as 7.556.
        figures = percent[:, PLACES[region]].round(4)
        tolerance = half_of_last_digit(column["percent"]) + 1e-12
        np.testing.assert_allclose(figures, column["percent"], rtol=0, atol=tolerance)
