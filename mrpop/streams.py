"""Random numbers."""

import zlib

import numpy as np

from mrpop.settings import Project


def stream(project: Project, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that no part of a run disturbs another's numbers."""
    names = (zlib.crc32(str(name).encode()) for name in purpose)
    return np.random.default_rng([project.projection.seed, *names])
