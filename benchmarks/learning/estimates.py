"""Estimating the constants of `mrpop.forecast.net.persistence` from past cases."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import t as student

from mrpop.forecast.net.persistence import fading, noise, spread
from mrpop.settings.constants import Constants

SIGNS = {
    "region": ("recent", "usual", "size", "young"),
    "growth": ("recent", "usual", "size"),
    "nation": ("recent", "usual"),
}
SPREADS = [name for name in Constants.model_fields if name.startswith("spread_")]
HORIZON_WEIGHTS = {1: 0.15, 2: 0.15, 3: 0.3, 5: 1, 10: 1, 15: 0.4, 20: 0.3}
LONGEST = max(HORIZON_WEIGHTS)
MOST_CASES = 400
"""Of one set and horizon. More would cost time, and carry no more weight."""


def sample(cases):
    shuffled = cases.sample(frac=1, random_state=1)
    return shuffled.groupby(["set", "horizon"]).head(MOST_CASES)


def weights(cases):
    """Each set counts alike, unless it has few base years."""
    by = cases.groupby(["set", "horizon"])["base"]
    enough = np.minimum((by.transform("max") - by.transform("min") + 1) / 4, 1)
    return (cases["horizon"].map(HORIZON_WEIGHTS) * enough / by.transform("size")).to_numpy()


def design(subject, cases, constants):
    """[case, sign]: what each sign adds up to by the horizon, at a weight of one."""
    last = cases["horizon"].to_numpy() - 1
    sums = {sign: fading(subject, sign, LONGEST, constants).cumsum()[last] for sign in SIGNS[subject]}
    return np.column_stack([cases[sign] * total for sign, total in sums.items()])


def errors(subject, cases, constants):
    learnt = [getattr(constants, f"persistence_{subject}_{sign}") for sign in SIGNS[subject]]
    return cases["outcome"].to_numpy() - design(subject, cases, constants) @ learnt


def widths(subject, cases, constants):
    """The scale of each case's t distribution. The engine adds the chance in the moves themselves."""
    lags = np.abs(np.arange(LONGEST)[:, None] - np.arange(LONGEST))
    covariance = np.exp(-lags / constants.persistence_lasting) + noise(subject, constants) ** 2 * (lags == 0)
    horizon, people, unsteadiness, pace = (
        np.asarray(cases[name]) for name in ("horizon", "people", "unsteadiness", "pace")
    )
    summed = covariance.cumsum(axis=0).cumsum(axis=1).diagonal()[horizon - 1]
    yearly = spread(subject, people, unsteadiness, pace, constants)
    return np.sqrt(yearly**2 * summed + horizon * constants.net_moves / people)


def persistence_estimates(subject, cases, constants):
    """Least absolute errors, by reweighting. A set's errors count relative to a linear trend's."""
    typical = cases["linear"].clip(upper=1).groupby([cases["set"], cases["horizon"]]).transform("mean")
    weight = weights(cases) * (cases["felt"] / typical).to_numpy()
    signs, outcome = design(subject, cases, constants), cases["outcome"].to_numpy()
    found = np.zeros(signs.shape[1])
    for _ in range(20):
        weighted = signs.T * (weight / np.hypot(outcome - signs @ found, 0.002))
        found = np.linalg.solve(weighted @ signs, weighted @ outcome)
    return {f"persistence_{subject}_{sign}": value for sign, value in zip(SIGNS[subject], found, strict=True)}


def spread_estimates(subject, cases, constants, names):
    """The greatest weighted likelihood. The shipped values are only where the search starts."""
    missed, weight = errors(subject, cases, constants), weights(cases)
    start = np.array([getattr(constants, name) for name in names])
    columns = {name: values.to_numpy() for name, values in cases.select_dtypes("number").items()}

    def values(logs):
        return dict(zip(names, start * np.exp(logs), strict=True))

    def misfit(logs):
        tried = constants.model_copy(update=values(logs))
        width = widths(subject, columns, tried)
        return np.average(
            np.log(width) - student.logpdf(missed / width, tried.spread_degrees), weights=weight
        )

    return values(minimize(misfit, 0 * start, method="L-BFGS-B", bounds=[(-4, 3)] * len(names)).x)


def learn(corpus, is_wanted=lambda cases: cases["base"] > 0, constants=Constants()):  # noqa: B008
    """All the learnt constants, to three figures, from the cases that are wanted."""
    chosen, found = {subject: sample(cases[is_wanted(cases)]) for subject, cases in corpus.items()}, {}
    for subject, cases in chosen.items():
        found |= persistence_estimates(subject, cases, constants)
    for subject, names in (
        ("region", [name for name in SPREADS if "nation" not in name]),
        ("nation", [name for name in SPREADS if "nation" in name]),
    ):
        found |= spread_estimates(subject, chosen[subject], constants.model_copy(update=found), names)
    return {name: float(f"{value:.3g}") for name, value in found.items()}
