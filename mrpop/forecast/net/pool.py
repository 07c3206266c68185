"""Gross flows that give a net rate, through a pool (Wilson 2022; Ševčíková, Raymer and Raftery 2024).

Net rates on the people present would compound, and net counts could empty a region. So a net rate n is
split into arrivals and departures about an assumed turnover T:

    in = sqrt(T^2 + n^2 / 4) + n / 2,      out = sqrt(T^2 + n^2 / 4) - n / 2

Both are positive. Departures are rates on the people present. Arrivals are rates on a reference population,
the central projection. Between regions, all who leave join one pool and are shared out by those arrivals.
"""

from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.schedules import standard_migration
from mrpop.engine.cohorts import pool_corridor
from mrpop.engine.step import Rates
from mrpop.forecast.series import damped
from mrpop.settings.constants import Constants


def pool(rates: Rates, name: str, net: Floats, reference: Floats, constants: Constants) -> Rates:
    """Net migration becomes arrivals and departures about an assumed turnover.

    This gives `rates` with those of one net component. `net` is [..., region, sex, age].
    """
    shares = reference / reference.sum(axis=0)
    national = np.einsum("...rsa,rsa->...sa", net, shares)[..., None, :, :]
    if name != "net_internal":
        entering, leaving = split(
            net if name == "net_international" else national, constants.pool_international
        )
        rates = replace(
            rates, immigration=entering * reference, emigration=np.broadcast_to(leaving, net.shape)
        )
    if name != "net_international":
        entering, leaving = split(net - national, internal_turnover(reference, constants))
        entering *= shares
        entering /= entering.sum(axis=-3, keepdims=True)
        rates = replace(rates, push=leaving, corridor=pool_corridor(len(reference)), pull=entering)
    return rates


def internal_turnover(people: Floats, constants: Constants) -> Floats:
    """[region, 1, 1], as a multiple of the standard schedule. More moves cross a small region's boundary."""
    small = constants.pool_small_region
    size = np.clip(people.sum(axis=(1, 2), keepdims=True), 100, small) / small
    return np.asarray(constants.pool_internal * size**constants.pool_small_power)


def leakage(people: Floats, horizon: int, constants: Constants) -> Floats:
    """[year, region]: the factors on errors of net migration that make up for what leaks back to the pool.

    Unforeseen arrivals leave again at a small region's high turnover, but the learnt errors are of those who
    stayed. In a large region their births make up for it. Far ahead the leak keeps a region in bounds.
    """
    faster = internal_turnover(people, constants)[:, 0, 0] - constants.pool_internal
    years = damped(np.arange(0.5, horizon, dtype=float), constants.pool_leak_years)
    return 1 + constants.pool_leak * np.outer(years, faster)


def split(net: Floats, turnover: Floats | float) -> tuple[Floats, Floats]:
    schedule = standard_migration(net.shape[-1] - 1)
    half = net / 2
    gross = half**2
    gross += np.multiply(turnover, schedule, dtype=net.dtype) ** 2
    np.sqrt(gross, out=gross)
    return gross + half, np.subtract(gross, half, out=gross)
