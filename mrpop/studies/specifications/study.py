"""Running every specification on the same rates."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import t as student

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.findings import input_error
from mrpop.models.series.var import VectorAutoregression
from mrpop.settings.study import SpecificationsSettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.results import stacked, summarised
from mrpop.studies.specifications.forecasts import GROUPS, GroupForecast, fit_group
from mrpop.studies.specifications.projection import SPECIFICATIONS, project_totals
from mrpop.studies.specifications.rates import History, crude_rates

MOST_VALUES = 100_000_000

Prepared = tuple[History, list[GroupForecast]]


def prepare(inquiry: Inquiry[SpecificationsSettings]) -> Prepared:
    history, settings = crude_rates(inquiry), inquiry.settings
    if settings.rates != "var":
        return history, []
    names = [name for name, parts in GROUPS.items() if parts[0] in history.components]
    if (most := MOST_VALUES // (settings.horizon * len(history.regions) ** 2)) < settings.draws:
        problem = f"so many regions and years leave memory for {most:,} draws."
        raise input_error(
            "too_large", "study.specifications.draws", problem, "Ask for fewer, or merge regions."
        )
    groups = [fit_group(name, history.components, history.regions, name in settings.trends) for name in names]
    for group in groups:
        if group.structure != "full":
            problem = (
                f"{len(group.rates)} years are too few for one VAR of {group.rates.shape[1]} series, so its "
                f"structure is `{group.structure}`."
            )
            inquiry.note("restricted_var", group.place, problem)
        if (root := max(block.largest_root for block in group.blocks)) > 1:
            problem = (
                f"it is explosive (its largest root is {root:.2f}), so its long forecasts are not credible."
            )
            remedy = "Use more years, or change `study.specifications.trends`."
            inquiry.warn("explosive_var", group.place, problem, remedy)
    return history, groups


def run(prepared: Prepared, inquiry: Inquiry[SpecificationsSettings]) -> dict[str, pd.DataFrame]:
    (history, groups), settings = prepared, inquiry.settings
    names = [name for name, parts in SPECIFICATIONS.items() if set(parts) <= set(history.components)]
    years, regions = history.base_year + np.arange(settings.horizon + 1), [*history.regions, TOTAL]
    held = {
        name: np.tile(rates.iloc[-1], (settings.horizon, 1)) for name, rates in history.components.items()
    }
    fixed = {
        name: _long(pd.DataFrame(_project(name, history, held), years, regions), "region") for name in names
    }
    past = history.population.assign(**{TOTAL: history.population.sum(axis=1)})
    tables = {
        "fixed_rates": stacked(fixed, "specification").rename(columns={"value": "population"}),
        "observed_population": _long(past, "region").rename(columns={"value": "population"}),
        "observed_rates": stacked(
            {k: _long(v, "series") for k, v in history.components.items()}, "component"
        ),
        "correlations": stacked({name: _correlations(name, history) for name in names}, "specification"),
    }
    if not groups:
        return tables

    inquiry.say("simulating")
    simulated, rates, coefficients = {}, {}, {}
    for group in groups:
        paths = group.simulate(settings.horizon, settings.draws, inquiry.stream(group.name))
        simulated[group.name] = paths
        coefficients[group.name, group.structure] = pd.concat(map(_coefficients, group.blocks))
        for part, draws in paths.items():
            rates[group.name, part] = summarised(draws, year=years[1:], series=group.rates[part].columns)
            if not part.startswith(("net_", "growth")) and (share := np.mean((draws < 0).any(axis=(1, 2)))):
                problem = f"{share:.2%} of its paths of {part} fall below zero. They were kept."
                inquiry.warn("negative_rate", group.place, problem)
    population = {}
    for name in names:
        used = (group for group in simulated if set(GROUPS[group]) <= set(SPECIFICATIONS[name]))
        components = {part: draws for group in used for part, draws in simulated[group].items()}
        population[name] = summarised(_project(name, history, components), year=years, region=regions)
    tables["population"] = stacked(population, "specification")
    tables["rates"] = stacked(rates, "model", "component")
    tables["coefficients"] = stacked(coefficients, "model", "structure")
    return tables


def _project(name: str, history: History, components: Mapping[str, Floats]) -> Floats:
    """[..., year, region and then their total]."""
    if "corridors" in components:
        between = ~np.eye(len(history.regions), dtype=bool)
        square = np.zeros((*components["corridors"].shape[:-1], *between.shape))
        square[..., between] = components["corridors"]
        components = {**components, "corridors": square}
    people = project_totals(name, history.population.to_numpy()[-1], components)
    return np.concatenate([people, people.sum(axis=-1, keepdims=True)], axis=-1)


def _long(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.rename_axis(index="year", columns=column).stack().rename("value").reset_index()


def _correlations(specification: str, history: History) -> pd.DataFrame:
    """Between every two of a specification's series, over the years that they share."""
    rates = pd.concat({name: history.components[name] for name in SPECIFICATIONS[specification]}, axis=1)
    known, matrix = rates.notna().to_numpy(), rates.corr(min_periods=3).to_numpy()
    second, first = np.array(list(combinations(range(rates.shape[1]), 2))).T
    correlation, years = matrix[first, second], (known[:, first] & known[:, second]).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.abs(correlation) * np.sqrt((years - 2) / np.maximum(1 - correlation**2, 0))
    labels = rates.columns.to_frame(index=False, name=["component", "series"])
    pairs = (
        labels.iloc[first]
        .reset_index(drop=True)
        .join(labels.iloc[second].reset_index(drop=True).add_prefix("other_"))
    )
    return pairs.assign(correlation=correlation, p_value=2 * student.sf(statistic, years - 2), years=years)


def _coefficients(block: VectorAutoregression) -> pd.DataFrame:
    explained = 1 - np.diag(block.covariance) / block.series.iloc[1:].var()
    columns = {"estimate": block.coefficients, "standard_error": block.standard_errors}
    rows = pd.DataFrame({name: frame.unstack() for name, frame in columns.items()})
    rows = rows.rename_axis(["equation", "regressor"]).reset_index()
    statistic = (rows["estimate"] / rows["standard_error"]).abs()
    return rows.assign(
        p_value=2 * student.sf(statistic, block.degrees_of_freedom),
        adjusted_r2=rows["equation"].map(explained),
    )
