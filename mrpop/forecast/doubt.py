"""The lasting error in rates that were inferred. The models take completed tables as if they were counted."""

from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import bands, membership
from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, is_given
from mrpop.machine.random_streams import mirrored_normal
from mrpop.models.rates.component import TABLES
from mrpop.settings.constants import Constants


@dataclass(frozen=True)
class Doubt:
    total: float
    region: float
    age: float
    events: Floats
    """[band]: shares of the events. An error in their ages leaves their total as it is."""
    band_to_age: Floats
    regions: int

    def draw(self, draws: int, random: np.random.Generator, precision: type = float) -> Floats:
        """Factors [draw, region, 1, age]."""
        level = self.total * mirrored_normal(random, (draws, 1)) + self.region * mirrored_normal(
            random, (draws, self.regions)
        )
        by_band = np.exp(self.age * mirrored_normal(random, (draws, len(self.events))))
        by_age = by_band / (by_band @ self.events)[:, None] @ self.band_to_age
        return np.multiply(np.exp(level)[..., None, None], by_age[:, None, None], dtype=precision)


def doubt(dataset: Dataset, constants: Constants) -> dict[str, Doubt]:
    """Rates whose latest period was inferred get a lasting error in whatever it lacked."""
    found, oldest = {}, dataset.base.shape[-1] - 1
    member = membership(bands(oldest - oldest % 10, 10), oldest)
    for model, name in TABLES.items():
        if (table := dataset.events.get(name)) is None:
            continue
        kind = model if model in ("fertility", "mortality") else "migration"
        lacking = {
            detail: getattr(constants, f"doubt_{kind}_{detail}") * (not is_given(table, detail)[-1])
            for detail in ("total", "region", "age")
        }
        if any(lacking.values()):
            band = [
                min(int(label.rstrip("+").split("-")[0]) // 10, member.shape[1] - 1)
                for label in table.count["age"].values
            ]
            events = np.bincount(band, np.nansum(table.count.values, axis=(0, 1, 2)), member.shape[1]) + 1e-9
            found[model] = Doubt(
                **lacking, events=events / events.sum(), band_to_age=member.T, regions=len(dataset.regions)
            )
    return found
