"""A normal approximation to a posterior, which sets the units that the sampler moves in.

It has no bearing on what is sampled. The closer it is, the longer the sampler's steps can be.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from mrpop.core.arrays import Floats, Integers
from mrpop.sampling.density import Density

PROBES = 8
MOST_JOINT = 60
"""In a model of no more parameters than this, all are taken to be correlated."""


@dataclass(frozen=True)
class Metric:
    """position = centre + scale * unit, for a standard normal `unit`."""

    centre: Floats
    scale: Floats
    joint: Integers
    """The parameters of the priors. They are correlated, so have the symmetric `root` in place of `scale`."""
    root: Floats

    def position(self, unit: Floats) -> Floats:
        offset = self.scale * unit
        offset[self.joint] = self.root @ unit[self.joint]
        return self.centre + offset

    def unit(self, position: Floats) -> Floats:
        unit = (position - self.centre) / self.scale
        unit[self.joint] = np.linalg.solve(self.root, (position - self.centre)[self.joint])
        return unit


@dataclass
class Moments:
    """What one chain has seen of positions, measured from the metric's centre, and of their gradients."""

    metric: Metric
    joint: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.sums, self.squares = np.zeros((2, 2, len(self.metric.centre)))
        self.jumps, self.last = np.zeros((2, len(self.metric.centre)))

    def add(self, position: Floats, gradient: Floats) -> None:
        pair = np.array([position - self.metric.centre, gradient])
        self.jumps += (position - self.last) ** 2 if self.joint else 0
        self.last = position
        self.joint.append(pair[:, self.metric.joint])
        self.sums += pair
        self.squares += pair * pair


def first_metric(density: Density, mode: Floats, random: np.random.Generator) -> Metric:
    """From the curvature near the mode. That of the coefficients is nearly diagonal, so a few random probes
    find it. The priors' parameters are also scaled by how much they sway typical coefficients."""
    everything = np.arange(density.size)
    groups = [everything[place] for name, place in density.blocks.items() if name.endswith("_parameters")]
    groups = [everything] if density.size <= MOST_JOINT else groups
    joint = np.concatenate([everything[:0], *groups])

    def bends(position: Floats, directions: Sequence[Floats]) -> Floats:
        gradient = density(position)[1]
        found = [(gradient - density(position + 1e-2 * direction)[1]) / 1e-2 for direction in directions]
        return np.nan_to_num(np.reshape(found, (-1, density.size)), posinf=0, neginf=0)

    probes = random.choice([-1.0, 1.0], (PROBES + 1, density.size))
    probes[:, joint] = 0
    scale = np.maximum(np.mean(probes[1:] * bends(mode, list(probes[1:])), axis=0), 1) ** -0.5
    rows = bends(mode + scale * probes[0], [everything == index for index in joint])
    sway, roots = np.delete(rows * scale, joint, axis=1), [np.empty((0, 0))]
    for group in groups:
        own = np.isin(joint, group)
        # No parameter is taken to be much flatter than its prior, whose curvature is one.
        roots.append(_power(_power(rows[own][:, group], 1, least=0.5) + sway[own] @ sway[own].T, -0.5))
    return Metric(mode, scale, joint, block_diag(*roots))


def measured_metric(chains: Sequence[Moments]) -> Metric:
    """The normal whose gradients best match those seen (Seyboldt, Carlson and Carpenter, in nutpie).

    For a posterior that is nearly normal, gradients cancel most of the Monte Carlo error in the positions.
    """
    old, pairs = chains[0].metric, np.concatenate([chain.joint for chain in chains])
    mean, (spread, steepness) = _pooled(chains)
    # A few draws' worth of the old metric keep this defined even if nothing moved.
    scale = ((spread + 2 * old.scale**2) / (steepness + 2 * old.scale**-2)) ** 0.25
    positions, gradients = np.moveaxis(pairs - pairs.mean(axis=0), 1, 0)
    before = old.root @ old.root
    covariance, curvature = (
        positions.T @ positions + 5 * before,
        gradients.T @ gradients + 5 * _power(before, -1),
    )
    half, inverse_half = _power(curvature, 0.5), _power(curvature, -0.5)
    between = inverse_half @ _power(half @ covariance @ half, 0.5) @ inverse_half
    shift = mean[0] + scale**2 * mean[1]
    shift[old.joint] = mean[0, old.joint] + between @ mean[1, old.joint]
    return Metric(old.centre + shift, scale, old.joint, _power(between, 0.5))


def slowest_pace(chains: Sequence[Moments]) -> float:
    """One minus the autocorrelation of the slowest parameter, at the most that chance leaves likely."""
    draws, spread = sum(len(chain.joint) for chain in chains), _pooled(chains)[1][0]
    pace = (np.sum([chain.jumps for chain in chains], axis=0) + 1e-300) / (2 * spread + 1e-300)
    chance = np.full(len(pace), np.sqrt(2 * np.log(len(pace)) * 2 / draws))
    chance[chains[0].metric.joint] = np.sqrt(2 / draws)
    return float(np.min(pace * np.exp(chance)))


def _pooled(chains: Sequence[Moments]) -> tuple[Floats, Floats]:
    """The means of positions and of gradients, and their sums of squares about those."""
    draws = sum(len(chain.joint) for chain in chains)
    mean = np.sum([chain.sums for chain in chains], axis=0) / draws
    return mean, np.maximum(np.sum([chain.squares for chain in chains], axis=0) - draws * mean**2, 0)


def _power(matrix: Floats, power: float, least: float = 1e-12) -> Floats:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return np.asarray(vectors * np.maximum(np.abs(values), least) ** power @ vectors.T)
