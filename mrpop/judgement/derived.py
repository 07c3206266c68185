"""The tables of derived measures, checked and made into rates for every cell and year. This needs no fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import SEXES, TOTAL, Floats, Integers, interpolation, ratio
from mrpop.core.dataset import Dataset
from mrpop.core.derived import DerivedRates
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import amount, counted, listed
from mrpop.core.selection import Geography, Mask, select_ages
from mrpop.core.tables import Table
from mrpop.machine.random_streams import stream
from mrpop.read.rate_tables import BOUNDS, read_rate_tables
from mrpop.settings.outputs import RateTable
from mrpop.settings.project import Project

CELLS = ("region", "sex", "age")
LARGEST = 1e10

_refusal = partial(input_error, "derived_rates")


@dataclass(frozen=True)
class _Stated:
    """A table's rates in the years that it states."""

    years: Integers
    rates: Floats
    """[bound, year, region, sex, age group]."""
    findings: Sequence[Finding] = ()


def derived_measures(dataset: Dataset, project: Project) -> dict[str, DerivedRates]:
    """Every measure under `outputs.derived`. `InputError` holds the first fault of each."""
    measures, errors = {}, list[Finding]()
    for name in project.outputs.derived:
        try:
            measures[name] = derived_rates(name, dataset, project)
        except InputError as error:
            errors += error.findings
    if errors:
        raise InputError(dict.fromkeys(errors))
    return measures


def derived_rates(name: str, dataset: Dataset, project: Project) -> DerivedRates:
    settings, place, outlook = project.outputs.derived[name], f"outputs.derived.{name}", project.projection
    aside = _Stated(np.array([dataset.base_year]), np.zeros((3, 1, *dataset.population.shape[1:])))
    if settings.set_aside:
        aside = _stated(f"{place}.set_aside", settings.set_aside, None, dataset, project)
    own = _stated(place, settings, aside, dataset, project)

    differs = [np.diff(table.rates).any(axis=(0, 1, 2, 3)) for table in (own, aside)]
    firsts = np.flatnonzero([True, *np.any(differs, axis=0)])
    ahead = np.arange(outlook.horizon + 1)
    years = dataset.base_year + ahead
    rates, shares = (
        np.einsum("yk,bkrsa->byrsa", interpolation(years, table.years), table.rates[..., firsts])
        for table in (own, aside)
    )
    low, high = settings.interval or (1, 1)
    factors = 1 + np.outer([low - 1, 0, high - 1], np.minimum(ahead / settings.phase_in, 1))
    ranks = (stream(project, "derived", name).permutation(outlook.draws) + 0.5) / outlook.draws
    return DerivedRates(
        rates * np.abs(1 - shares[1]) * factors[..., None, None, None],
        np.array([dataset.ages[first].start for first in firsts]),
        np.add.reduceat(dataset.population.values[-1], firsts, axis=-1),
        ndtri(ranks) / ndtri((1 + settings.level) / 2),
        (*aside.findings, *own.findings),
    )


def _stated(
    place: str, settings: RateTable, aside: _Stated | None, dataset: Dataset, project: Project
) -> _Stated:
    """A measure's own table, given the people set `aside`; or, with none, the table of those people."""
    table, *bounds = read_rate_tables(place, settings, project)
    if bounds and aside is None:
        raise _refusal(
            table.source, "those set aside cannot have an interval.", "Remove `lower` and `upper`."
        )
    rows, findings = _figures(table, bounds), list(table.remarks)
    if not settings.holds_rates:
        rows = _up_to_the_base(rows, table.source, dataset, findings)
        rows = _in_whole_groups(rows, table.source, dataset, findings)
        for row in rows[rows["count"].between(0, project.publication.hidden_below, "neither")][
            :1
        ].itertuples():
            problem = "the count is below `publication.threshold`, and could be worked out from the draws."
            raise _refusal(f"{table.source}, row {row.row}", problem, "Use wider groups, or give rates.")
    covered = select_ages(settings.ages, dataset.ages, project.outputs.age_groups, f"{place}.ages")
    positions, labels = zip(*(pd.factorize(rows[column]) for column in CELLS), strict=True)
    members = _members(rows, labels, covered, table.source, dataset, project)
    dates, years = pd.factorize(rows["year"], sort=True)
    years = np.asarray(years, dtype=np.int64)

    def by_cell(by_row: Floats) -> Floats:
        """[year, region, sex, age group]: the sum over the rows that cover each cell."""
        by_label = np.zeros((len(years), *map(len, labels)))
        np.add.at(by_label, (dates, *positions), by_row)
        return np.asarray(np.einsum("yijk,ir,js,ka->yrsa", by_label, *members, optimize=True))

    _require_each_once(by_cell(np.ones(len(rows))), covered, years, place, table.source, dataset)
    figures = rows[["lower", "count", "upper"]].to_numpy().T
    if not settings.holds_rates:
        people = dataset.population.sel(year=years).values
        if aside:
            people = people * (1 - np.tensordot(interpolation(years, aside.years), aside.rates[1], 1))
        among = np.einsum("yrsa,ir,js,ka->yijk", people, *members, optimize=True)[dates, *positions]
        for row in rows[(among == 0) & (figures[2] > 0)][:1].itertuples():
            problem = f"the count is {amount(row.count)}, but the population has nobody there."
            raise _refusal(f"{table.source}, row {row.row}", problem, "Use wider age groups, or give rates.")
        figures = ratio(figures, among)
    if (highest := figures[1].max()) > 1 + 1e-9 and (aside is None or settings.multiply is None):
        where = f"{table.source}, row {rows['row'].iloc[figures[1].argmax()]}"
        problem = f"this is {amount(highest)} for each person."
        remedy = f"Set `{place}.multiply` to the unit: 0.01 for per cent, or 1 if that is meant."
        if aside is None:
            raise _refusal(where, f"{problem} No more than everyone can be set aside.", "Check its units.")
        findings.append(Finding("warning", "derived_rates", where, problem, remedy))
    return _Stated(years, np.array([by_cell(figure) for figure in figures]), findings)


def _figures(table: Table, bounds: Sequence[Table]) -> pd.DataFrame:
    """The rows, each with `lower` and `upper`. Where both are blank, the figure is certain."""
    rows, keys = table.frame.assign(lower=np.nan, upper=np.nan), [*CELLS, "year"]
    for name, bound in zip(BOUNDS, bounds, strict=False):
        given = bound.frame.drop_duplicates(keys).set_index(keys)["count"]
        rows[name] = given.reindex(pd.MultiIndex.from_frame(rows[keys])).to_numpy()
    certain = rows[list(BOUNDS)].isna().all(axis=1)
    rows = rows.assign(**{name: rows[name].mask(certain, rows["count"]) for name in BOUNDS})
    low, middle, high = rows["lower"], rows["count"], rows["upper"]
    faults = (
        (middle.isna(), "there is no number.", "Give one, which may be 0."),
        (~middle.between(0, LARGEST), "the number is negative or absurd.", "Correct it."),
        (
            ~((low <= middle) & (middle <= high) & (high <= LARGEST)),
            "`lower` and `upper` do not lie on either side of the number.",
            "Give both, in that order, or leave both blank.",
        ),
        (
            (low <= 0) & (high > low),
            "the interval reaches 0.",
            "Errors are factors, so `lower` must be above 0.",
        ),
    )
    for is_faulty, problem, remedy in faults:
        for number in rows.loc[is_faulty, "row"][:1]:
            raise _refusal(f"{table.source}, row {number}", problem, remedy)
    if rows.empty:
        raise _refusal(table.source, "it has only regions that the project excludes.", "Add the others.")
    return rows


def _up_to_the_base(
    rows: pd.DataFrame, source: str, dataset: Dataset, findings: list[Finding]
) -> pd.DataFrame:
    """Counts need the population of their year, and none after the base year may inform a forecast."""
    dates, later = dataset.population["year"].values, rows["year"] > dataset.base_year
    if later.any() and not later.all():
        problem = f"{counted(int(later.sum()), 'count')} after the base year were left out."
        findings.append(Finding("note", "derived_rates", source, problem))
        rows = rows[~later]
    for row in rows[~rows["year"].isin(dates)][:1].itertuples():
        problem = f"the count is for {row.year}, but the populations are for {listed(dates[::-1])}."
        remedy = "Give rates, or change the year with `rename`."
        raise _refusal(f"{source}, row {row.row}", problem, remedy)
    return rows


def _in_whole_groups(
    rows: pd.DataFrame, source: str, dataset: Dataset, findings: list[Finding]
) -> pd.DataFrame:
    """Counts for parts of one of the population's age groups, added up. Parts that overlap are left alone."""
    given = sorted(age_groups(set(rows["age"]) - {TOTAL}), key=lambda ages: ages.start)
    wider: dict[str, str] = {}
    for group in dataset.ages:
        parts = [
            one
            for one in given
            if group.start <= one.start and (one.stop or np.inf) <= (group.stop or np.inf)
        ]
        if parts != [group] and all(one.stop == after.start for one, after in pairwise(parts)):
            wider |= dict.fromkeys(map(str, parts), str(group))
    if not wider or rows.duplicated([*CELLS, "year"]).any():
        return rows
    problem = f"counts at ages {listed(wider)} were added up within the population's wider age groups."
    findings.append(Finding("note", "derived_rates", source, problem))
    cells = rows.assign(age=rows["age"].astype(str).replace(wider)).groupby([*CELLS, "year"], as_index=False)
    return cells.agg({"row": "min", **dict.fromkeys(("count", *BOUNDS), "sum")})


def _members(
    rows: pd.DataFrame,
    labels: Sequence[Sequence[str]],
    covered: Mask,
    source: str,
    dataset: Dataset,
    project: Project,
) -> list[Floats]:
    """For each of `CELLS`, ones and zeros [label, the population's label]."""
    geography = Geography(dataset.regions, project.outputs.areas)

    def ages(label: str, place: str) -> Mask:
        chosen = select_ages(label, dataset.ages, {}, place)
        if label != TOTAL and (chosen & ~covered).any():
            remedy = "Widen `ages`, or leave the row out with `drop`."
            raise _refusal(place, f"the ages {label} are not within the table's `ages`.", remedy)
        return chosen & covered

    def members(column: str, label: str, row: int) -> Mask:
        if column == "sex":
            return np.array([label in (sex, TOTAL) for sex in SEXES])
        place = f"{source}, row {row}"
        return ages(label, place) if column == "age" else geography.select([label], place)

    return [
        np.array(
            [members(column, *first) for first in zip(own, rows.drop_duplicates(column)["row"], strict=True)],
            float,
        )
        for column, own in zip(CELLS, labels, strict=True)
    ]


def _require_each_once(
    times: Floats, covered: Mask, years: Integers, place: str, source: str, dataset: Dataset
) -> None:
    """`times` [year, region, sex, age group] is the number of rows for each cell."""
    for cells, problem, remedy in (
        (times > 1, "more than one figure", "Keep one row for each region, age, sex and year."),
        ((times == 0) & covered, "no figure", "Give one, which may be 0."),
    ):
        for year, region, sex, age in np.argwhere(cells)[:1]:
            ages = cells[year, region, sex]
            stop = age + int(np.append(ages[age:], False).argmin())
            span = AgeGroup(dataset.ages[age].start, dataset.ages[stop - 1].stop)
            named = [
                (dataset.regions[region], cells[year, :, sex, age].all()),
                (SEXES[sex], cells[year, region, :, age].all()),
                (f"{'age' if str(span).isdigit() else 'ages'} {span}", (ages == covered).all()),
                (years[year], cells[:, region, sex, age].all()),
            ]
            what = ", ".join(str(name) for name, is_general in named if not is_general) or "everyone"
            if times[..., age].max() == 0:
                remedy += f" If the table is for some ages only, name them, as in `{place}.ages: 15+`."
            raise _refusal(source, f"there is {problem} for {what}.", remedy)
