"""All the tables that a scenario states: whether they can be meant, and which models they leave a use for."""

from collections.abc import Collection, Sequence

import numpy as np

from mrpop.assumptions.meeting import Course
from mrpop.assumptions.rows import PER_THOUSAND, refusal
from mrpop.assumptions.statements import PAIRS, UNSTATED, Statement, read_statements
from mrpop.core.arrays import SEXES, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.messages import amount, quoted
from mrpop.core.places import by_place, for_places
from mrpop.core.schedules import standard_fertility, standard_mortality
from mrpop.judgement.claims import require_stream
from mrpop.judgement.layers import layers
from mrpop.models.rates.component import model_names
from mrpop.settings.assumptions import WAYS, sides_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project

_ABROAD, _WITHIN = ([*WAYS[side], {"net_migration"}] for side in WAYS)
REPLACED_BY = {
    "fertility": [{"fertility"}],
    "mortality": [{"mortality"}],
    "immigration": [{"immigration"}, *_ABROAD],
    "emigration": [{"emigration"}, *_ABROAD],
    "net_international": _ABROAD,
    "internal_migration": _WITHIN,
    "net_internal": _WITHIN,
    "net_migration": [{"net_migration"}, *(one | other for one in _ABROAD for other in _WITHIN)],
}
"""For each model, the sets of tables that leave it nothing to say."""
MOTHERS = slice(15, 45)
"""A table of fertility that has these ages is whole."""
BOUNDS = {"fertility": (0.05, 12.0), "mortality": (0.02, 30.0)}
"""As multiples of the standard schedules, which have one child for each woman and a life of 80 years."""
ROUNDING = 0.011
"""Shares that add up to within this of one are scaled to it."""
MOST_MOVING = 0.6
"""The share of a country's people that can be meant to arrive or leave in a year."""


def statements(dataset: Dataset, project: Project, scenario: str = PRINCIPAL) -> list[Statement]:
    """In the order in which they apply. `InputError` holds the faults of every table."""
    dataset, project = by_place(dataset), for_places(dataset, dataset.settled(project))
    found, errors = [], list[Finding]()
    for section, judgement in layers(project, scenario).items():
        for name, settings in judgement.assumptions.items():
            try:
                for table in read_statements(name, section, settings, dataset, project):
                    (_require_shares if name == "child_group" else _require_scale)(table, dataset)
                    _require_told_apart(table, dataset)
                    found.append(table)
            except InputError as error:
                errors += error.findings
    if errors:
        raise InputError(errors)
    for name in ("fertility", "mortality"):
        if name not in model_names(dataset):
            _require_whole(name, found, dataset, scenario)
    return found


def models_needed(dataset: Dataset, project: Project) -> list[str]:
    """Those that the data call for, less any that a deterministic project always states in full."""
    names, horizon = model_names(dataset), project.projection.horizon
    if not (names and project.projection.deterministic and project.judgement.assumptions):
        return names
    whole = [
        {one.name for one in statements(dataset, project, scenario) if _is_in_full(one, horizon)}
        for scenario in (PRINCIPAL, *project.scenarios)
    ]
    return [name for name in names if not all(any(way <= own for way in REPLACED_BY[name]) for own in whole)]


def courses(tables: Sequence[Statement], dataset: Dataset, fitted: Collection[str]) -> list[Course]:
    """Each table, with what lies beneath and beside it."""
    beneath = {name for model in fitted for way in REPLACED_BY[model] for name in way}
    beneath |= {
        name
        for name, past in zip(PAIRS, (dataset.changes, dataset.children), strict=True)
        if past is not None
    }
    found: list[Course] = []
    for table in tables:
        earlier = {one.name for one in tables[: len(found)] if one.section != table.section}
        beside = {one.name for one in tables if one.section == table.section}
        is_alone = table.name not in beneath | earlier and not (
            earlier and table.name not in (*BOUNDS, *PAIRS)
        )
        is_shut = "international" in sides_of(beside) or not dataset.is_open
        has_departures = (
            "internal_out" in beside if table.name == "internal_in" else "internal" in sides_of(beside)
        )
        found.append(Course(table, is_alone, is_shut, has_departures))
    return found


def assumption_inputs(dataset: Dataset, project: Project) -> dict[str, dict[str, str | int]]:
    """What a manifest records of each table that the project states."""
    inputs: dict[str, dict[str, str | int]] = {}
    for scenario in (PRINCIPAL, *project.scenarios):
        for one in statements(dataset, project, scenario):
            name = f"assumed {one.name}" + f" of {scenario}" * (one.section != "judgement")
            inputs[name] = {
                "source": one.table.source,
                "sha256": one.table.sha256,
                "rows": len(one.table.frame),
            }
    return inputs


def _gaps(table: Statement) -> np.ndarray:
    """[region, sex, age]: the people of whom a table says nothing."""
    gaps = table.series == UNSTATED
    if gaps.ndim == 4:  # nobody moves to their own region
        is_own = np.eye(gaps.shape[1], dtype=bool).repeat(len(gaps) // gaps.shape[1], axis=0)
        gaps = (gaps & ~is_own[..., None, None]).any(axis=1)
    gaps = gaps[..., table.band] & (table.settings.absent is None)
    if table.name == "fertility":
        gaps[:, 1] = gaps[..., : MOTHERS.start] = gaps[..., MOTHERS.stop :] = False
    return np.asarray(gaps)


def _is_in_full(table: Statement, horizon: int) -> bool:
    has_years = table.first.max() == 0 and table.last.min() >= horizon - 1
    return bool(table.is_detailed and has_years and not table.stream and not _gaps(table).any())


def _require_whole(name: str, tables: Sequence[Statement], dataset: Dataset, scenario: str) -> None:
    """Of births or deaths that have no past to be fitted to."""
    remedy = "State it for everyone, or give the population at an earlier date too."
    if (table := next((one for one in tables if one.name == name), None)) is None:
        place = "judgement" if scenario == PRINCIPAL else f"scenarios.{scenario}"
        raise refusal(f"{place}.assumptions", f"there is no `{name}`, and no past to fit it to.", remedy)
    for region, sex, age in np.argwhere(_gaps(table))[:1]:
        problem = (
            f"there is no figure for {dataset.regions[region]}, {SEXES[sex]}, age {age}, and no past to fit."
        )
        raise refusal(table.table.source, problem, remedy)


def _require_told_apart(table: Statement, dataset: Dataset) -> None:
    """Where migration is known only net, its gross flows are assumed, and can only be replaced whole."""
    name = table.name
    if name in dataset.events or dataset.net:  # with no past, the table itself says what streams there are
        require_stream(table.stream, [name], table.table.source, dataset)
    if name.startswith(("internal", "net_internal")) and len(dataset.regions) == (len(dataset.divided) or 1):
        raise refusal(table.place, "there is only one region.", "State it as international migration.")
    is_net = not {"net_migration", *(f"net_{side}" for side in sides_of([name]))}.isdisjoint(dataset.net)
    if is_net and sides_of([name]) and not name.startswith("net_") and _gaps(table).any():
        problem = f"it leaves some people's `{name}` to the model, but the data give only net migration."
        raise refusal(table.table.source, problem, "State it for everyone, or set `absent: zero`.")
    is_national = table.series.ndim == 3 and (table.series == table.series[:1]).all()
    hidden = "internal_in" if name == "internal_migration" else name
    if hidden in dataset.assumed and not (name == "net_international" and is_national):
        known = "net_migration" if "net_internal" in dataset.assumed else f"net_{min(sides_of([name]))}"
        problem = f"`{name}` cannot be stated alone, since only `{known}` is known."
        raise refusal(table.place, problem, f"State `{known}`, or all its parts under `judgement`.")


def _require_shares(table: Statement, dataset: Dataset) -> None:
    """Each mother's children are all of some group."""
    series = table.series[:, :, 0, 0]
    sums = np.where(series == UNSTATED, 0, table.values[:, series]).sum(axis=-1)
    for year, place in np.argwhere((np.abs(sums - 1) > ROUNDING) & (series != UNSTATED).any(axis=1))[:1]:
        row, group = table.rows[series[place].max()], dataset.divided[place % len(dataset.divided)]
        problem = f"the shares of children of the group {quoted(group)} add up to {sums[year, place]:g}."
        raise refusal(f"{table.table.source}, row {row}", problem, "They must add up to 1.")


def _require_scale(table: Statement, dataset: Dataset) -> None:
    """In its first projected year, a table must give the base population a believable number of events."""
    name, series, people = table.name, table.series[..., table.band], dataset.base
    oldest, is_stated = people.shape[-1] - 1, series != UNSTATED
    people = people[:, None] * np.ones_like(series) if series.ndim == 4 else people

    def by_series(weights: Floats) -> Floats:
        return np.asarray(np.bincount(series[is_stated], (people * weights)[is_stated]))

    usual = {
        "fertility": np.outer([1, 0], standard_fertility(oldest)),
        "mortality": standard_mortality(np.zeros(2), oldest),
    }.get(name, np.ones(1))
    exposure = {"counts": 1, "tfr": by_series(usual)}.get(table.settings.measure, by_series(np.ones(1)))
    events = np.abs(table.values) * exposure
    covered = is_stated.any(axis=1) if series.ndim == 4 else is_stated
    expected, is_broad = float(np.sum(dataset.base * usual * covered)), covered.mean() > 0.1
    low, high = BOUNDS.get(name, (0, MOST_MOVING))
    low, high = (low, high) if is_broad else (0, 10 * high)
    totals = events.sum(axis=1)
    for year in np.flatnonzero((totals > high * expected + 1) | ((totals > 0) & (totals < low * expected)))[
        :1
    ]:
        problem = (
            f"as `{table.settings.measure}`, the table would give {amount(totals[year])} events in "
            f"{dataset.base_year + year + 1} among {amount(float(dataset.base[covered].sum()))} people."
        )
        remedy = f"Check `{table.place}.measure` and `multiply`."
        is_high_rate = table.settings.measure == "rates" and totals[year] > high * expected
        row = table.rows[events[year].argmax()]
        raise refusal(
            f"{table.table.source}, row {row}",
            problem,
            PER_THOUSAND.format(table.place) if is_high_rate else remedy,
        )
