"""Random numbers."""

import zlib

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.settings.project import Project


def stream(project: Project, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that no part of a run disturbs another's numbers."""
    names = (zlib.crc32(str(name).encode()) for name in purpose)
    return np.random.default_rng([project.projection.seed, *names])


def mirrored_normal(random: np.random.Generator, size: tuple[int, ...]) -> Floats:
    """Standard normals [draw, ...] in which every second draw is the opposite of the one before.

    Each draw is as random as ever, but medians over the draws depend far less on the seed.
    """
    return mirrored(random.standard_normal((-(-size[0] // 2), *size[1:])), size[0])


def mirrored(half: Floats, draws: int) -> Floats:
    """So many `draws` [draw, ...]: each of `half`, and then its opposite."""
    pairs = np.empty((2 * len(half), *half.shape[1:]), half.dtype)
    pairs[::2] = half
    np.negative(half, out=pairs[1::2])
    return pairs[:draws]
