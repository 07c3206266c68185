"""VAR(1) forecasts of the crude rates, with more structure where there are too few years for a full one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrpop.core.arrays import Floats
from mrpop.core.findings import input_error
from mrpop.core.proportional_fitting import factor_margins
from mrpop.models.series.var import VectorAutoregression, fit_var

GROUPS = {
    "growth": ("growth",),
    "births": ("births",),
    "deaths": ("deaths",),
    "net_internal": ("net_internal",),
    "in_and_out": ("internal_in", "internal_out"),
    "corridors": ("corridors",),
    "net_international": ("net_international",),
    "international_rates": ("immigration", "emigration"),
    "international_counts": ("immigrants", "emigration"),
}
"""The components that each VAR forecasts together."""
IN_LOGS = ("births", "deaths")
SPARE_YEARS = 3
"""The residual degrees of freedom that a VAR must have."""


@dataclass(frozen=True)
class GroupForecast:
    """One or more VARs over the same years, whose shocks are correlated as their residuals were."""

    name: str
    place: str
    """How messages refer to it."""
    rates: pd.DataFrame
    """[year, (component, series)]."""
    structure: str
    """`full`, `by component`, `by series`, or one of the last two with `multiplicative` before it."""
    blocks: tuple[VectorAutoregression, ...]

    def simulate(self, horizon: int, draws: int, random: np.random.Generator) -> dict[str, Floats]:
        """Each component as [draw, year, series]."""
        normal = random.normal(size=(draws, horizon, len(self.rates) - 1))
        parts = [
            block.paths(normal @ block.residuals / np.sqrt(block.degrees_of_freedom)) for block in self.blocks
        ]
        paths = np.concatenate(parts, axis=-1)
        if self.structure.startswith("multiplicative"):
            change = paths - np.concatenate([block.series.to_numpy()[-1] for block in self.blocks])
            paths = self.rates.to_numpy()[-1] * np.exp(change @ _main_effect_design(self.rates.shape[1]).T)
        elif self.name in IN_LOGS:
            paths = np.exp(paths)
        return {
            name: paths[..., self.rates.columns.get_level_values(0) == name] for name in GROUPS[self.name]
        }


def fit_group(
    name: str, components: Mapping[str, pd.DataFrame], regions: list[str], trend: bool
) -> GroupForecast:
    """The least restricted structure that the years can support."""
    rates = pd.concat({part: components[part] for part in GROUPS[name]}, axis=1).dropna()
    most_series = len(rates) - 2 - trend - SPARE_YEARS
    place = f"the {name.replace('_', ' ')} VAR"
    for structure, blocks in _structures(name, rates, regions, place):
        if max(block.shape[1] for block in blocks) <= most_series:
            fits = (fit_var(block, 1, "both" if trend else "const", place) for block in blocks)
            return GroupForecast(name, place, rates, structure, tuple(fits))
    problem = f"even one series needs {len(rates) - most_series + 1} years, but there are {len(rates)}."
    raise input_error("too_few_periods", place, problem, "Set `study.specifications.rates` to `fixed`.")


def _structures(
    name: str, rates: pd.DataFrame, regions: list[str], place: str
) -> Iterator[tuple[str, list[pd.DataFrame]]]:
    parts = [rates[part].add_prefix(f"{part} of ") for part in GROUPS[name]]
    if name in IN_LOGS:
        _require_positive(rates, place)
        parts = [part.apply(np.log).add_prefix("log ") for part in parts]
    yield "full", [pd.concat(parts, axis=1)]
    prefix = ""
    if name == "corridors" and len(regions) > 2:
        prefix, parts = "multiplicative, ", main_effects(rates["corridors"], regions, place)
    yield f"{prefix}by component", parts
    yield f"{prefix}by series", [part[[column]] for part in parts for column in part]


def main_effects(corridors: pd.DataFrame, regions: list[str], place: str) -> list[pd.DataFrame]:
    """The logs of the overall level, and of the origins' and destinations' effects against the last region's.

    With an interaction that is the same in every year, they give each year's margins exactly.
    """
    between = ~np.eye(len(regions), dtype=bool)
    rates = np.zeros((len(corridors), *between.shape))
    rates[:, between] = corridors.to_numpy()
    leaving, arriving = rates.sum(axis=2), rates.sum(axis=1)
    for margin in (leaving, arriving):
        _require_positive(pd.DataFrame(margin, corridors.index), place)
    push, _, pull = factor_margins(leaving.T, rates.sum(axis=0), arriving.T)
    ends = {"origin": np.log(len(rates) * push.T), "destination": np.log(pull.T)}
    level = pd.DataFrame({"overall level": sum(end.mean(axis=1) for end in ends.values())}, corridors.index)
    relative = [
        pd.DataFrame(logs[:, :-1] - logs[:, -1:], corridors.index, [f"{end} {name}" for name in regions[:-1]])
        for end, logs in ends.items()
    ]
    return [level, *relative]


def _main_effect_design(corridors: int) -> Floats:
    """[corridor, series]: takes the series of `main_effects` to log rates."""
    regions = round(np.sqrt(corridors + 0.25) + 0.5)
    centred = (np.eye(regions) - 1 / regions)[:, :-1]
    origins, destinations = np.nonzero(1 - np.eye(regions))
    return np.column_stack([np.ones(corridors), centred[origins], centred[destinations]])


def _require_positive(rates: pd.DataFrame, place: str) -> None:
    if len(years := rates.index[(rates <= 0).any(axis=1)]):
        problem = f"a region has no events in {years[0]}, so its rate has no logarithm."
        raise input_error(
            "zero_rate", place, problem, "Merge regions, or set `study.specifications.rates` to `fixed`."
        )
