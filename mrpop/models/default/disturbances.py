"""Keeping shock years and series breaks from distorting a model's trends and variances.

A national shock year is left out of the fit. A regional one gives the region's rates a free factor in
that period, or one each way for flows. A break is a free step in the log rate before its year, so the
forecast goes on from the level after it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.findings import input_error
from mrpop.core.selection import Geography, Mask
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.rates.component import TABLES, AnyTable, Component, in_periods, model_names
from mrpop.models.terms.specifications import specification_of
from mrpop.models.terms.term import DISTURBANCE, Term
from mrpop.settings.judgement import Break, ShockYears
from mrpop.settings.project import Project

Model = TypeVar("Model", bound=EventModel | FlowModel)

INFORMATION = 0.04**-2
"""A step can be told from the trend about as well as one year's change can be foreseen."""
PERIOD_ENDS = {"end": 0.0, "start": 1.0, "middle": 0.5}


def without_shocks(table: AnyTable, model: str, project: Project) -> AnyTable:
    """The table without the shock years that can simply be left out. Years that it lacks are passed over."""
    ends, marked = _ends(table), np.zeros(table.exposure.shape[:2], dtype=bool)
    for mark in project.judgement.shock_years:
        if model in mark.components:
            marked |= np.outer(
                _periods_of(mark, ends, _length(table), model, project), _regions(mark, table, project)
            )
    if not marked.any():
        return table
    if marked.all(axis=0).any():
        problem = f"they cover every period of {model.replace('_', ' ')}, which leaves nothing to fit."
        raise input_error("impossible_judgement", "shock_years", problem, "Mark fewer years.")
    return in_periods(table, np.flatnonzero(~marked.all(axis=1)))


def with_disturbances(fitted: Model, table: Events | Flows, model: str, project: Project) -> Model:
    """The model, with a term for its breaks and remaining shocks, if it has any."""
    periods, sides = fitted.periods, 2 if isinstance(table, Flows) else 1
    patterns: dict[bytes, Floats] = {}

    def add(when: Mask, regions: Mask | None) -> None:
        """One common factor on the rates, or one for each of `regions`, at each end of a flow."""
        everywhere = np.ones(table.exposure.shape[1])
        places = [everywhere] if regions is None else np.diag(everywhere)[regions]
        for side in np.eye(sides)[: 1 if regions is None else sides]:
            for where in places if when.any() and not when.all() else ():
                pattern = np.einsum("p,s,r->psr", when, side, where).ravel()
                patterns[pattern.tobytes()] = pattern

    for step in project.judgement.breaks:
        if model in step.components:
            before = periods.ends < _end_of(step.year, periods.length, model, project)
            add(before, _regions(step, table, project) if step.regions else None)
    for shock in project.judgement.shock_years:
        if model in shock.components:
            marked = _periods_of(shock, periods.ends, periods.length, model, project)
            for period in np.eye(len(marked), dtype=bool)[marked]:
                add(period, _regions(shock, table, project))
    if not patterns:
        return fitted
    design = np.column_stack([patterns[key] for key in sorted(patterns)])
    scale = specification_of(model, project).prior("disturbance_scale")
    term = Term(design, np.ones((1, 1)), scale, np.full((len(patterns), 1), INFORMATION))
    by_place = design.T.reshape(len(patterns), len(periods.ends), sides, -1)
    imitating = {
        name: replace(fitted.terms[name], mimicry=np.moveaxis(coefficients, 0, -1))
        for name, coefficients in _mimicry(by_place, fitted.terms).items()
    }
    return replace(fitted, terms={DISTURBANCE: term, **fitted.terms, **imitating})


def _mimicry(patterns: Floats, terms: Mapping[str, Term]) -> dict[str, Floats]:
    """The coefficients [pattern, row shape, column shape] with which the other terms would make each of
    `patterns` [pattern, period, side, region]. The data fix only the sum of the two, so without this
    the sampler would have to creep along a narrow ridge."""

    def split(effect: Floats, term: Term) -> Floats:
        """Coefficients on the term's shapes, after a first row and column for the constants."""
        rows, columns = (
            np.linalg.pinv(np.insert(basis, 0, 1, axis=1)) for basis in (term.rows, term.columns)
        )
        return np.asarray(rows @ effect @ columns.T)

    if "corridor" not in terms:
        parts = split(patterns[:, :, 0], terms["time_by_region"])
        return {
            "level": parts[:, :1, :1],
            "region": parts[:, 0, 1:, None],
            "time": parts[:, 1:, :1],
            "time_by_region": parts[:, 1:, 1:],
        }
    leaving, entering = patterns[:, :, 0], patterns[:, :, 1]
    turnover = split((entering + leaving) / 2, terms["turnover"])
    return {
        "corridor": leaving.mean(axis=1)[:, :, None] + entering.mean(axis=1)[:, None, :],
        "time": 2 * turnover[:, 1:, :1],
        "turnover": turnover[:, 1:, 1:],
        "attraction": split((entering - leaving) / 2, terms["attraction"])[:, 1:, 1:],
    }


def require_marks(marks: Mapping[str, ShockYears | Break], dataset: Dataset, project: Project) -> None:
    """Raise `InputError` if a mark, given under its place in the project file, would mark nothing."""
    for place, mark in marks.items():
        Geography(dataset.regions, project.outputs.areas).select(mark.regions, place)
        for model in mark.components:
            name = model.replace("_", " ")
            if model not in model_names(dataset):
                raise input_error("impossible_judgement", place, f"this project has no {name}.", "Remove it.")
            ends, lengths, offset = _periods(Component(model, dataset, project))
            span = f"Its {name} is fitted to {ends[0] - lengths[0] + 1 - offset:g} to {ends[-1] - offset:g}."
            if isinstance(mark, Break):
                if not ends[0] < mark.year + offset <= ends[-1]:
                    problem = f"a break in {mark.year} does not have data on both sides."
                    raise input_error("impossible_judgement", place, problem, span)
                continue
            for year in mark.years:
                if not _spanning(year + offset, ends, lengths).any():
                    raise input_error("impossible_judgement", place, f"there are no data for {year}.", span)


def net_marks(component: Component) -> Mask:
    """[period, region]: a net component's shock years, and all that came before a break in it."""
    (ends, lengths, offset), project = _periods(component), component.project
    geography = Geography(component.dataset.regions, project.outputs.areas)
    marked = np.zeros((len(ends), len(component.dataset.regions)), dtype=bool)
    marks: list[ShockYears | Break] = [*project.judgement.shock_years, *project.judgement.breaks]
    for mark in marks:
        if component.name in mark.components:
            if isinstance(mark, Break):
                when = ends < mark.year + offset
            else:
                when = np.any([_spanning(year + offset, ends, lengths) for year in mark.years], axis=0)
            marked |= np.outer(when, geography.select(mark.regions, "judgement"))
    return marked


def _periods(component: Component) -> tuple[Floats, Floats, float]:
    """Their ends and lengths, and how long after its label a year ends."""
    if component.name in component.dataset.net:
        ends, lengths = (component.net.totals[name].values for name in ("period", "length"))
    else:
        ends = _ends(component.table)
        lengths = np.full(len(ends), _length(component.table))
    return ends, lengths, _end_of(0, int(lengths.min()), component.name, component.project)


def _periods_of(mark: ShockYears, ends: Floats, length: int, model: str, project: Project) -> Mask:
    spanned = [_spanning(_end_of(year, length, model, project), ends, length) for year in mark.years]
    return np.asarray(np.any(spanned, axis=0))


def _spanning(moment: float, ends: Floats, length: Floats | int) -> Mask:
    return (ends - length < moment) & (moment <= ends)


def _end_of(year: int, length: int, model: str, project: Project) -> float:
    """When the twelve months that a table labels `year` end."""
    if length > 1:
        return year
    margins = model == "internal_migration" and project.tables.internal_migration.year_label == "end"
    table = "internal_in" if margins and project.tables.internal_migration.path is None else model
    return year + PERIOD_ENDS[project.tables.of_flow(TABLES.get(table, table)).year_label]


def _regions(mark: ShockYears | Break, table: Events | Flows, project: Project) -> Mask:
    regions = tuple(map(str, table.exposure["region"].values))
    return Geography(regions, project.outputs.areas).select(mark.regions, "judgement")


def _ends(table: Events | Flows) -> Floats:
    return np.asarray(table.exposure["period"].values, dtype=float)


def _length(table: Events | Flows) -> int:
    return table.interval if isinstance(table, Flows) else 1
