"""The reference sampler: nutpie's NUTS, one chain after another."""

from collections.abc import Iterator

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from mrpop.core.arrays import Floats
from mrpop.core.results import Say
from mrpop.sampling.density import Density


class Nuts:
    label = "sampling by NUTS"

    def __init__(self, density: Density, mode: Floats, chains: int, random: np.random.Generator) -> None:
        self.density, self.random = density, random
        self.starts = mode + random.normal(size=(chains, density.size))

    def run(self, store: Floats, draws: range, tune: int, acceptance: float, say: Say) -> Iterator[int]:
        """Warm up, fill `draws` of each chain in `store`, and give each chain's divergences."""
        for number, start in enumerate(self.starts):
            say(f"chain {number + 1} of {len(self.starts)}")
            trace = nutpie.sample(
                _for_nutpie(self.density, start),
                chains=1,
                tune=tune,
                draws=len(draws),
                seed=int(self.random.integers(2**63)),
                target_accept=acceptance,
                save_warmup=False,
                progress_bar=False,
            )
            positions = trace.posterior["position"].values[0]
            store[number, draws.start : draws.stop], start[:] = positions, positions[-1]
            yield int(trace.sample_stats["diverging"].values.sum())


def _for_nutpie(density: Density, start: Floats) -> object:
    return from_pyfunc(
        density.size,
        lambda: lambda position: density(position.copy()),
        lambda *_: lambda position: {"position": position.copy()},
        [np.dtype("float64")],
        [(density.size,)],
        ["position"],
        make_initial_point_fn=lambda _: start.copy(),
    )
