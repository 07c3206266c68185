"""People who pass between the population groups of a region. Its places are its groups, in order."""

import numpy as np

from mrpop.core.arrays import Floats, ratio


def half_of_the_changes(people: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Those who join and who leave each place [..., place, sex, age] in half a year, at the yearly `rates`
    [..., place, new group, sex, age]. A step takes one half before all else, and one after (Strang 1968)."""
    hazard = rates.sum(axis=-3)
    leaving = people * -np.expm1(-hazard / 2)
    moving = rates * ratio(leaving, hazard)[..., None, :, :]
    return _received(moving).astype(people.dtype), leaving.astype(people.dtype)


def by_childs_group(births: Floats, shares: Floats) -> Floats:
    """[..., place, sex, 1], from the births to each place's mothers and the `shares` [..., place, group]."""
    return _received(births[..., None, :, :] * shares[..., None, None])


def _received(sent: Floats) -> Floats:
    """[..., place, sex, age] from what each place sends to each group, [..., place, group, sex, age]."""
    by_region = sent.reshape(*sent.shape[:-4], -1, sent.shape[-3], *sent.shape[-3:])
    return np.reshape(by_region.sum(axis=-4), (*sent.shape[:-4], -1, *sent.shape[-2:]))
