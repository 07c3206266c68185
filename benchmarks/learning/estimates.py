"""Estimating the constants of `mrpop.forecast.net.persistence` from past cases."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import t as student

from mrpop.forecast.net.pattern import BAND, Pattern, wildness
from mrpop.forecast.net.persistence import MEAN_DEVIATION, effect, skew, spread
from mrpop.settings.constants import Constants

SIGNS = {
    "region": ("recent", "surge", "turn", "usual", "size", "young", "skew"),
    "growth": ("recent", "surge", "usual", "size", "skew"),
    "nation": ("recent", "waves"),
}
SPREADS = [name for name in Constants.model_fields if name.startswith("spread_")]
AGES = {
    "region": ("pattern_region_spread", "pattern_size_power"),
    "nation": ("pattern_nation_lasting", "pattern_nation_spread"),
}
HORIZON_WEIGHTS = {1: 0.15, 2: 0.15, 3: 0.3, 5: 1, 10: 1, 15: 0.4, 20: 0.3}
LONGEST = max(HORIZON_WEIGHTS)
FEWEST_CASES, MOST_CASES = 10, 400
"""To learn from; and of one set and horizon, where more would cost time and carry no more weight."""


def sample(cases):
    shuffled = cases.sample(frac=1, random_state=1)
    return shuffled.groupby(["set", "horizon"]).head(MOST_CASES)


def weights(cases):
    """Each set counts alike, unless it has few base years."""
    by = cases.groupby(["set", "horizon"])["base"]
    enough = np.minimum((by.transform("max") - by.transform("min") + 1) / 4, 1)
    return (cases["horizon"].map(HORIZON_WEIGHTS) * enough / by.transform("size")).to_numpy()


def added(subject, sign, cases, constants):
    """What one sign adds up to by each case's horizon. The skew adds to the median, and not to the mean."""
    if sign == "skew":
        return -skew(subject, constants) * MEAN_DEVIATION * widths(subject, cases, constants)
    return cases[sign].to_numpy() * effect(subject, sign, LONGEST, constants).cumsum()[cases["horizon"] - 1]


def errors(subject, cases, constants):
    signs = dict.fromkeys(["usual", *SIGNS[subject]])
    return cases["outcome"].to_numpy() - sum(added(subject, sign, cases, constants) for sign in signs)


def widths(subject, cases, constants):
    """The scale of each case's t distribution. The engine adds the chance in the moves themselves."""
    lags = np.abs(np.arange(LONGEST)[:, None] - np.arange(LONGEST))
    covariance = np.exp(-lags / constants.persistence_lasting) + constants.spread_noise**2 * (lags == 0)
    horizon, people, unsteadiness, pace = (
        np.asarray(cases[name]) for name in ("horizon", "people", "unsteadiness", "pace")
    )
    summed = covariance.cumsum(axis=0).cumsum(axis=1).diagonal()[horizon - 1]
    yearly = spread(subject, people, unsteadiness, pace, constants)
    return np.sqrt(yearly**2 * summed + horizon * constants.net_moves / people)


def persistence_estimates(subject, cases, constants):
    """Least absolute errors, by reweighting. A set's regional errors count relative to a linear trend's."""
    typical = cases["linear"].clip(upper=1).groupby([cases["set"], cases["horizon"]]).transform("mean")
    weight = (
        weights(cases) * (cases["felt"] / (cases["horizon"] if subject == "nation" else typical)).to_numpy()
    )
    names = [f"persistence_{subject}_{sign}" for sign in SIGNS[subject]]
    unweighted, unit = (constants.model_copy(update=dict.fromkeys(names, value)) for value in (0, 1))
    signs = np.column_stack([added(subject, sign, cases, unit) for sign in SIGNS[subject]])
    outcome = errors(subject, cases, unweighted)
    found = np.zeros(signs.shape[1])
    for _ in range(20):
        weighted = signs.T * (weight / np.hypot(outcome - signs @ found, 0.002))
        found = np.linalg.solve(weighted @ signs, weighted @ outcome)
    return dict(zip(names, found, strict=True))


def likeliest(names, constants, errors_and_widths, weight, degrees):
    """The values of greatest weighted likelihood. The shipped ones are only where the search starts."""
    start = np.array([getattr(constants, name) for name in names])

    def values(logs):
        return dict(zip(names, start * np.exp(logs), strict=True))

    def misfit(logs):
        tried = constants.model_copy(update=values(logs))
        missed, width = errors_and_widths(tried)
        density = student.logpdf(missed / width, getattr(tried, degrees)) - np.log(width)
        return -np.average(density, weights=weight)

    return values(minimize(misfit, 0 * start, tol=1e-4).x)


def spread_estimates(subject, cases, constants):
    names = [name for name in SPREADS if ("nation" in name) == (subject == "nation")]
    missed, columns = np.zeros(len(cases)), cases.to_records()
    for own in set(cases["subject"]):
        missed[cases["subject"] == own] = errors(own, cases[cases["subject"] == own], constants)
    return likeliest(
        names,
        constants,
        lambda tried: (missed, widths(subject, columns, tried)),
        weights(cases),
        "spread_degrees",
    )


def age_errors_and_widths(subject, cases, constants):
    """Of the mean over five years. The engine adds about half of the chance that past counts showed."""
    unit = Pattern(*np.eye(2)[int(subject == "region")], None, None, None, None, constants)
    left = np.array([unit.mean(year) for year in range(2 * BAND)]).reshape(2, BAND).mean(axis=1)
    factor = constants.pattern_nation_spread if subject == "nation" else wildness(cases["people"], constants)
    alike = np.exp(
        -np.abs(np.arange(BAND)[:, None] - np.arange(BAND)) / constants.pattern_error_memory
    ).mean()
    width = np.sqrt(alike * (factor * cases["error"]) ** 2 + cases["chance"] / 2)
    return cases["outcome"] - left[cases["horizon"] // BAND - 1] * cases["past"], width


def age_estimates(subject, cases, constants):
    columns = cases.to_records()
    return likeliest(
        AGES[subject],
        constants,
        lambda tried: age_errors_and_widths(subject, columns, tried),
        weights(cases),
        "pattern_degrees",
    )


def allowed(name, value):
    """Within the constant's declared range, which a few early cases can leave."""
    return np.clip(value, *map(float, Constants.model_fields[name].json_schema_extra["range"].split(" to ")))


def learn(corpus, left_out=None, last_year=np.inf):
    """All the learnt constants, to three figures, without one country or any outcome after the `last_year`.

    What no case can inform is missing from the result.
    """
    found = {}
    steps = [(persistence_estimates, subject, corpus[subject]) for subject in SIGNS]
    ageless = corpus["growth"][~corpus["growth"]["set"].isin(corpus["region"]["set"].unique())]
    steps += [(spread_estimates, "region", pd.concat([corpus["region"], ageless], ignore_index=True))]
    steps += steps[:2]  # again, since the skew is in proportion to the spread
    steps += [(spread_estimates, "nation", corpus["nation"])]
    steps += [(age_estimates, subject, corpus[f"{subject} by age"]) for subject in AGES]
    for estimates, subject, cases in steps:
        cases = cases[(cases["country"] != left_out) & (cases["base"] + cases["horizon"] <= last_year)]
        if len(cases) >= FEWEST_CASES:
            found |= estimates(subject, sample(cases), Constants().model_copy(update=found))
    return {name: float(f"{allowed(name, value):.3g}") for name, value in found.items()}
