import numpy as np
import pytest

from mrpop.forecast.remainders import remainder
from mrpop.forecast.series import damped, joint_covariance, outlook
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import LogNormal, Process
from mrpop.models.terms.specifications import Specification
from mrpop.settings.constants import Constants

ANY, DEGREES = LogNormal(0.05, 1.0), Constants().gap_degrees
STATIONARY = Process(ANY, LogNormal(5, 0.7), ANY)
PERIODS, FUTURE = Periods(np.arange(2001.0, 2011)), np.arange(2011.0, 2016)
AHEAD = np.arange(1, 6)


def condition(covariance, seen):
    """The weights that predict the rest from the first `seen`, and the covariance left."""
    found = outlook(covariance, seen)
    return found.mean(np.eye(seen)), found.left


def every_year(walk):
    """[draw, year, series]. The years are read backwards, so that the walk has to start again."""
    return np.stack([walk[year] for year in reversed(range(len(FUTURE)))][::-1], axis=1, dtype=float)


def priors(spread=1.0, **medians):
    numbers = {f"{prefix}{name}": value for prefix in ("", "local_") for name, value in medians.items()}
    return Specification("", numbers | {f"{name}_spread": spread for name in numbers}, Constants())


def test_damping_spares_a_small_change_and_stops_a_large_one():
    assert damped(np.array([0.001, -50, 50]), 2) == pytest.approx([0.001, -2, 2])
    assert (damped(np.array([0.0, 3]), 0) == 0).all()


def test_an_autoregression_decays_from_its_last_value():
    values = {"innovation": 0.1, "memory": -1 / np.log(0.8), "noise": 0.0}
    weights, covariance = condition(joint_covariance(STATIONARY, values, PERIODS, FUTURE, anchored=True), 10)
    np.testing.assert_allclose(weights[:, -1], 0.8**AHEAD)
    np.testing.assert_allclose(weights[:, :-1], 0, atol=1e-10)
    np.testing.assert_allclose(np.diag(covariance), 0.01 * (1 - 0.64**AHEAD) / 0.36)


@pytest.mark.parametrize(("length", "shift", "extra"), [(1, 0, 0), (1, -0.5, 0.5), (5, 0, 1.2)])
def test_a_random_walk_starts_from_the_latest_level(length, shift, extra):
    """The last of five steps lies (1 + 4 + 9 + 16) / 25 in variance from their mean."""
    periods = Periods(np.array([2010.0]) + shift, length) if length > 1 else Periods(PERIODS.ends + shift)
    values = {"innovation": 0.0, "memory": 1.0, "noise": 0.0, "trend": 0.1}
    joint = joint_covariance(Process(ANY, ANY, ANY, ANY), values, periods, FUTURE)
    weights, covariance = condition(joint, len(periods.ends) - 1)
    np.testing.assert_allclose(np.diag(covariance), 0.01 * (AHEAD + extra))
    past = np.random.default_rng(1).normal(size=len(periods.ends))
    np.testing.assert_allclose(past.mean() + weights @ periods.contrasts().T @ past, past[-1])


@pytest.mark.parametrize("anchored", [False, True])
def test_outlooks_of_simulated_series_are_calibrated(anchored):
    random, events = np.random.default_rng(1), np.geomspace(20, 5000, 1500)
    signal = np.zeros((60, 1500))
    for year in range(1, 60):
        signal[year] = 0.85 * signal[year - 1] + random.normal(0, 0.04, 1500)
    past, future = signal[-15:-5], signal[-5:]
    seen = past + random.normal(size=past.shape) / np.sqrt(events)
    vague = priors(innovation=0.05, memory=5, noise=0.05, dispersion=1)
    draws = every_year(remainder(seen, events, PERIODS, FUTURE, vague, anchored).draw(400, random))
    actual = future if anchored else future - past.mean(axis=0)
    lower, upper = np.percentile(draws, [10, 90], axis=0)
    np.testing.assert_allclose(np.mean((lower < actual) & (actual < upper), axis=1), 0.8, atol=0.04)


def test_an_outlook_is_the_conditional_normal_of_each_series():
    fixed = {"innovation": 0.04, "memory": 5.0, "noise": 0.02, "dispersion": 1.5}
    events, seen = np.array([0.1, 40, 5000]), np.random.default_rng(1).normal(0, 0.1, (10, 3))
    found = remainder(seen, events, PERIODS, FUTURE, priors(1e-9, **fixed), anchored=True)
    draws, joint = (
        every_year(found.draw(40_000, np.random.default_rng(2))),
        joint_covariance(STATIONARY, fixed, PERIODS, FUTURE, True),
    )
    for series, count in enumerate(events):
        past = joint[:10, :10] + np.eye(10) * 1.5 / count
        weights = joint[10:, :10] @ np.linalg.inv(past)
        covariance = joint[10:, 10:] - weights @ joint[:10, 10:]
        np.testing.assert_allclose(draws[..., series].mean(axis=0), weights @ seen[:, series], atol=1e-7)
        # Its own scale is that of a multivariate t
        covariance *= (DEGREES + seen[:, series] @ np.linalg.solve(past, seen[:, series])) / (DEGREES + 10)
        np.testing.assert_allclose(np.cov(draws[..., series].T), covariance, atol=0.03 * covariance.max())
