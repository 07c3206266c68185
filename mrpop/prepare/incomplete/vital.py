"""Births and deaths, from cohort change alone.

Deaths follow a standard life table, scaled until older cohorts shrink as they were seen to: few of them
migrate. Births are the children found at the end of each window, survived backwards.
"""

from collections.abc import Mapping

import numpy as np

from mrpop.core.arrays import Floats, outlying, ratio
from mrpop.core.schedules import (
    LAST_AGE,
    LEVERAGE,
    standard_fertility,
    standard_migration,
    standard_mortality,
)
from mrpop.prepare.incomplete.windows import Windows

ROUNDS, SWEEPS = 6, 5


def unseen_migrants(windows: Windows, migrants: Floats) -> Floats:
    """The nation's net migrants beyond the known `migrants` and an ordinary rate, at standard ages. They are
    measured on cohorts that neither births nor many deaths can touch."""
    ages, nobody = np.arange(windows.oldest + 1), np.zeros(windows.end.shape[:2])
    young = (ages >= windows.spans.length[:, None] + 5) & (
        ages < min(windows.constants.vital_first_age, windows.oldest)
    )
    mortality = np.broadcast_to(standard_mortality(np.zeros(2), windows.oldest), windows.end.shape)
    unit = windows.exposure * standard_migration(windows.oldest)
    found, expected, more = (
        np.einsum("wrsa,wa->w", people, young)
        for people in (
            windows.end,
            *(windows.follow(nobody, mortality, migrants + size * unit)[0] for size in (0, 1)),
        )
    )
    rate = ratio(found - expected, more - expected)
    return np.asarray(
        unit * outlying(rate, 0, 2 * windows.constants.vital_net_migration)[:, None, None, None]
    )


def _redrawn(windows: Windows) -> Floats:
    """The share of the nation [window, 1, 1, 1] in regions that appear or vanish. Unlike a wave of migrants,
    they may add or take the old as much as the young."""
    start, end = (windows.people(when).sum(axis=(2, 3)) for when in (windows.spans.first, windows.spans.last))
    throughout = np.minimum(start, end)
    changed = np.sum((start + end) * (throughout < 0.5), axis=1)
    return ratio(changed, throughout.sum(axis=1))[:, None, None, None]


def infer_mortality(windows: Windows, migrants: Floats, unseen: Floats) -> Floats:
    """Death rates [window, region, sex, age], given the net `migrants` who are known, and those `unseen`, of
    whom the old may be more or fewer than the standard schedule says.

        log rate = standard(level[sex] + change[window, sex]) + shape[sex, age] + open[window, sex]
                   + region[region] + local[window, region]

    `open` is for the open group. The nation's cohorts set the national parts. How a region's depart from
    them sets its own, beside rates of net migration that would otherwise be taken for low or high mortality:
    at the ages of `retiring`, for `settling` at any age, and `passing` in one window, as when a boundary
    moves. Each part is at its posterior mode.
    """
    if "age" in windows.population.lacks:
        return np.broadcast_to(standard_mortality(np.zeros(2), windows.oldest), windows.end.shape)
    member, time, oldest, constants = windows.member, windows.time_at_ages, windows.oldest, windows.constants
    ages, starts = np.arange(oldest + 1), np.array([group.start for group in windows.population.ages])
    is_open, found = starts == starts[-1], windows.end @ member
    lever = (LEVERAGE[np.minimum(ages, LAST_AGE)] @ time / time.sum(axis=1))[:, None, None]
    moving = (standard_migration(oldest) @ time)[:, None, None]
    unit = windows.exposure * standard_migration(oldest)
    unseen_rate = unseen.sum(axis=(1, 2, 3), keepdims=True) / unit.sum(axis=(1, 2, 3), keepdims=True)
    redrawn = _redrawn(windows)
    nearby = (
        np.exp(-0.5 * ((starts[:, None] - starts) / constants.vital_smoothing) ** 2)
        * ~is_open
        * ~is_open[:, None]
    )
    alike = {
        "level": (0, 1, 3),
        "unseen": (0, 1, 2, 3),
        "change": (1, 3),
        "shape": (0, 1),
        "open": (1, 3),
        "local": (2, 3),
        "passing": (2, 3),
    }
    alike |= dict.fromkeys(["region", "retiring", "settling"], (0, 2, 3))
    parts = {name: np.zeros(found.sum(axis=axes, keepdims=True).shape) for name, axes in alike.items()}

    def rates() -> Floats:
        standard = standard_mortality(
            np.maximum(parts["level"] + parts["change"], constants.vital_lowest_level)[..., 0], oldest
        )
        shape = parts["shape"] @ ratio(time[-1], time[-1].sum(axis=1, keepdims=True)).T
        beyond = shape + parts["open"] * (ages >= starts[-1]) + parts["region"] + parts["local"]
        return np.asarray(standard * np.exp(beyond))

    def score(
        slopes: Mapping[str, Floats], excess: Floats, alive: Floats, died: Floats, wave: Floats
    ) -> None:
        """Move each part in turn, given how many fewer people a unit of it leaves, and how many too many
        the present rates leave. A `wave` is an unusual net rate of migration, which blurs the evidence."""
        blur = (
            (constants.vital_net_migration**2 + wave**2) * moving**2
            + constants.vital_miscount**2
            + redrawn**2
        )
        errors = blur * alive**2 + 0.02 * moving * alive
        weight = ((starts >= constants.vital_first_age) | is_open) / (
            died + errors + (constants.vital_misfit * died) ** 2 + 0.1
        )
        for name in [*slopes] * SWEEPS:
            pull, information = (
                np.sum(weight * slopes[name] * other, axis=alike[name], keepdims=True)
                for other in (excess, slopes[name])
            )
            if name == "shape":
                pull, information = pull @ nearby, information @ nearby
            spread = getattr(constants, f"vital_{name}")
            precision = 1 / (
                spread**2 + ((constants.vital_old_in_a_wave * wave) ** 2 if name == "passing" else 0)
            )
            step = np.clip((pull - precision * parts[name]) / (information + precision), -0.1, 0.1)
            parts[name] += step
            excess = excess - slopes[name] * step

    for _ in range(ROUNDS):
        followed = windows.follow(
            0 * found[..., 0, 0], rates(), migrants + unseen * (constants.vital_old_share + parts["unseen"])
        )
        expected, died = (np.abs(people @ member) for people in followed)
        # A count that is too high by chance would otherwise both raise the excess and weigh it more.
        alive = (expected + found) / 2
        died = alive * ratio(died.sum(axis=(0, 1), keepdims=True), expected.sum(axis=(0, 1), keepdims=True))
        lost = ratio(died * alive, alive + died / 2)  # for each unit of the log rate
        excess, all_alive, all_died, all_lost = (
            array.sum(axis=1, keepdims=True) for array in (expected - found, alive, died, lost)
        )
        effects = {"level": lever, "change": lever, "shape": ~is_open, "open": is_open}
        slopes = {name: all_lost * effect for name, effect in effects.items()}
        score(
            slopes | {"unseen": -all_alive * moving * unseen_rate}, excess, all_alive, all_died, unseen_rate
        )
        if found.shape[1] > 1:
            moves = {
                "retiring": alive * moving * np.clip((80 - starts) / 15, 0, 1),
                "settling": alive * moving,
            }
            moves["passing"] = moves["settling"]
            own = (
                expected
                - found
                - ratio(excess, all_alive) * alive
                - sum(moves[name] * parts[name] for name in moves)
            )
            gained, movers = (
                people.sum(axis=(2, 3), keepdims=True) for people in (found - expected, alive * moving)
            )
            wave = outlying(ratio(gained, movers), 0, 2 * constants.vital_net_migration)
            score({"region": lost, "local": lost} | moves, own, alive, died, wave)
    return rates()


def infer_births(windows: Windows, mortality: Floats, migrants: Floats) -> Floats:
    """Births a year [window, region, 1, mother's age], with the standard schedule of ages."""
    mothers = windows.exposure[:, :, :1] * standard_fertility(windows.oldest)
    by_age = mothers / mothers.sum(axis=-1, keepdims=True)
    if "age" in windows.population.lacks:  # no children can be seen, so all change is left to migration
        return np.asarray(np.sum(mortality * windows.exposure, axis=(2, 3), keepdims=True) * by_age)
    young = (np.arange(windows.oldest + 1) < windows.spans.length[:, None])[:, None, None]
    one = np.ones(windows.end.shape[:2])
    moved, survivors = (
        np.sum(windows.follow(births, mortality, people)[0] * young, axis=(2, 3))
        for births, people in ((0 * one, migrants), (one, 0 * migrants))
    )
    children = np.sum(windows.end * young, axis=(2, 3))
    births = np.maximum(children - moved, children / 4) / survivors
    return np.asarray(births[..., None, None] * by_age)
