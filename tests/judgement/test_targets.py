import numpy as np
import pytest

from tests.judgement.judged import national, run

pytestmark = pytest.mark.slow

TARGETS = [
    {"quantity": "tfr", "year": 2030, "median": 1.3, "interval": [1.27, 1.35]},
    {"quantity": "tfr", "year": 2029, "median": 2.0, "interval": [1.6, 2.3], "regions": "Minuscula"},
    {"quantity": "life_expectancy_female", "year": 2027, "median": 86, "interval": [85, 88], "level": 0.95},
    {"quantity": "life_expectancy_female", "year": 2030, "median": 87, "interval": [87, 87]},
    {"quantity": "life_expectancy_male", "year": 2030, "median": 75},
    {"quantity": "emigration", "year": 2030, "median": 60, "interval": [55, 70], "regions": "Minuscula"},
    {"quantity": "immigration", "year": 2028, "median": 30_000, "interval": [20_000, 36_000]},
    {"quantity": "net_international", "year": 2030, "median": -2000, "interval": [-5000, 2000]},
]


@pytest.fixture(scope="module")
def projections(fitted):
    scenarios = {
        "free": {"without": "targets"},
        "fertile": {"changes": [{"components": "fertility", "factor": 1.1}]},
        "own": {"targets": [{"quantity": "tfr", "year": 2030, "median": 2.1, "interval": [2, 2.2]}]},
    }
    return run(fitted, draws=200, judgement={"targets": TARGETS}, scenarios=scenarios)


def outcome(projection, quantity, year, regions="Total", **_):
    if quantity in projection.indicators:
        return projection.indicators[quantity].sel(year=year, region=regions).values
    if quantity == "net_international":
        return national(projection, "immigration", year) - national(projection, "emigration", year)
    if regions == "Total":
        return national(projection, quantity, year)
    return projection.components[quantity].sel(year=year, region=regions).values


@pytest.mark.parametrize("target", [target for target in TARGETS if "interval" in target], ids=str)
def test_the_median_and_interval_come_out_as_stated(projections, target):
    tail, (low, high) = (1 - target.get("level", 0.8)) / 2, target["interval"]
    found = np.quantile(outcome(projections["principal"], **target), [tail, 0.5, 1 - tail], method="hazen")
    np.testing.assert_allclose(found, [low, target["median"], high], atol=0.005 * (high - low) + 1e-5)


def test_without_an_interval_the_models_spread_is_kept(projections):
    steered, free = (
        outcome(projections[name], "life_expectancy_male", 2030) for name in ("principal", "free")
    )
    assert np.median(steered) == pytest.approx(75)
    assert steered.std() == pytest.approx(free.std(), rel=0.05)


def test_the_path_is_gradual_and_keeps_its_ups_and_downs(projections):
    steered, free = (
        np.log(projections[name].indicators["tfr"].sel(region="Total").values)
        for name in ("principal", "free")
    )
    share = np.diff(np.median(steered - free, axis=0), prepend=0) / np.median(steered - free, axis=0)[-1]
    assert share.min() > 0 and share.max() < 0.3
    wobbles = [np.diff(paths, 2, axis=1).std(axis=0).mean() for paths in (steered, free)]
    assert wobbles[0] == pytest.approx(wobbles[1], rel=0.15)


def test_a_scenario_acts_on_top_of_the_principals_targets(projections):
    principal, fertile, own = (
        outcome(projections[name], "tfr", 2030) for name in ("principal", "fertile", "own")
    )
    np.testing.assert_allclose(fertile, 1.1 * principal)
    np.testing.assert_allclose(np.quantile(own, [0.1, 0.5, 0.9]), [2, 2.1, 2.2], atol=0.003)


def test_a_target_holds_in_spite_of_a_change_and_after_a_closed_border(fitted):
    judgement = {
        "targets": [{"quantity": "immigration", "year": 2030, "median": 9000, "interval": [9000, 9000]}],
        "changes": [
            {"components": "immigration", "factor": 2, "regions": "Minuscula"},
            {"components": "immigration", "factor": 0, "first_year": 2026, "last_year": 2026},
        ],
    }
    projection = run(fitted, draws=10, judgement=judgement)["principal"]
    np.testing.assert_allclose(national(projection, "immigration", 2030), 9000, rtol=1e-6)
    assert not national(projection, "immigration", 2026).any()
