"""A few lines and short tables about a data set, fits or results, as text and as HTML."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.messages import counted, listed
from mrpop.core.proportion import is_large
from mrpop.core.results import Diagnostics, Projection
from mrpop.models.rates.interface import Fits
from mrpop.notebook.results import USUAL_INTERVALS, Results
from mrpop.release.contents import Contents
from mrpop.release.numbers import number
from mrpop.release.quantities import GROWTH, PEOPLE, label, place_name
from mrpop.summary.intervals import Interval
from mrpop.summary.tables import Summary

MOST_ROWS, MOST_DOUBTS = 20, 8


@dataclass(frozen=True, repr=False)
class Overview:
    title: str
    parts: Sequence[str | pd.DataFrame]
    """Sentences, and tables of text."""

    def __repr__(self) -> str:
        parts = (
            part if isinstance(part, str) else f"\n{part.to_string(index=False)}\n" for part in self.parts
        )
        return "\n".join([self.title, *parts]).replace("\n\n\n", "\n\n").rstrip()

    @property
    def html(self) -> str:
        parts = (
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part.to_html(index=False, border=0)
            for part in self.parts
        )
        return f"<div><p><strong>{escape(self.title)}</strong></p>{''.join(parts)}</div>"

    def _repr_html_(self) -> str:
        return self.html


def overview(subject: object) -> Overview:
    """What a data set, fits, or a trial, summary or projection shows of itself."""
    match getattr(subject, "contents", subject):
        case Dataset() as dataset:
            return Overview("Data set", [*_of_dataset(dataset), *_doubts(dataset.findings)])
        case Fits() as fits:
            sampled = [fit.diagnostics for fit in fits.values() if fit.diagnostics]
            return Overview("Fits", [f"Models: {listed(fits, len(fits)) or 'none'}.", *_convergence(sampled)])
        case Contents() as contents:
            title = contents.project.title + " (synthetic data)" * contents.project.synthetic
            verdict = [] if contents.passed else ["FAILED: a release of this would not pass its gates."]
            return Overview(
                title, [*verdict, *_of_results(Results.of(contents)), *_doubts(contents.findings)]
            )
        case Summary() as summary:
            return Overview("Summary", list(_of_results(Results(summary))))
        case Projection() as projection:
            return Overview(f"Projection: {projection.scenario}", list(_of_draws(projection)))
    raise TypeError(f"mrpop has no overview of a {type(subject).__name__}")


def _of_dataset(dataset: Dataset) -> Iterator[str | pd.DataFrame]:
    people = dataset.population.sum(["sex", "age"], skipna=False).to_pandas().T
    ages = dataset.ages
    detail = "no ages" if "age" in dataset.lacks else f"{len(ages)} age groups from {ages[0]} to {ages[-1]}"
    dates = f"in {listed(people.columns)}" if people.shape[1] < 4 else f"from {people.columns[0]}"
    yield f"{counted(len(people), 'region')}, with {detail}, {dates}. The base year is {dataset.base_year}."
    if dataset.evidence:
        yield pd.DataFrame(map(vars, dataset.evidence)).rename(columns=str.capitalize)
    people.loc[TOTAL] = people.sum(skipna=False)
    ends = people[list(dict.fromkeys(people.columns[[0, -1]]))]
    yield from _largest(ends.map(PEOPLE.format), people.iloc[:, -1])


def _of_results(results: Results) -> Iterator[str | pd.DataFrame]:
    (base_year, *_, final_year), scenarios = results.years, results.summary.scenarios
    rows = results.yearly["population"].set_index(["scenario", "region"])
    first, last = (rows[rows["year"] == year] for year in (base_year, final_year))
    table = _growth(first["p50"], last, (base_year, final_year), results.intervals)
    yield _span(base_year, final_year, results.summary.draws.data.sizes["draw"])
    yield from _largest(table.xs(scenarios[0]), first["p50"].xs(scenarios[0]))
    if len(scenarios) > 1:
        yield table.xs(TOTAL, level="region").reset_index(names="Scenario")
    yield from _convergence([fit for fit in results.summary.fits if not fit.passed])


def _of_draws(projection: Projection) -> Iterator[str | pd.DataFrame]:
    """From the first and last year alone. A large projection would have to be made again even for those."""
    people = projection.population
    (base_year, *_, final_year), draws = map(int, people["year"].values), people.sizes["draw"]
    yield _span(base_year, final_year, draws)
    if draws and not is_large(draws, people.sizes["region"], final_year - base_year):
        totals = (people.sel(year=year).sum(["sex", "age"]).to_pandas() for year in (base_year, final_year))
        first, last = (each.assign(**{TOTAL: each.sum(axis=1)}) for each in totals)
        intervals = USUAL_INTERVALS if draws > 1 else ()
        bounds = last.quantile([0.1, 0.5, 0.9]).set_axis(["p10", "p50", "p90"]).T
        yield from _largest(
            _growth(first.median(), bounds, (base_year, final_year), intervals), first.median()
        )
    yield from _convergence([fit for fit in projection.diagnostics if not fit.passed])


def _span(base_year: int, final_year: int, draws: int) -> str:
    paths = "on a single path" if draws == 1 else f"as the median of {number(draws)} draws"
    return f"The population from {base_year} to {final_year}, {paths}."


def _growth(
    first: pd.Series, last: pd.DataFrame, years: tuple[int, int], intervals: Sequence[Interval]
) -> pd.DataFrame:
    table = pd.DataFrame({years[0]: first, years[1]: last["p50"]}).map(PEOPLE.format)
    for interval in intervals[:1]:
        table[label(interval)] = last.apply(PEOPLE.interval, axis=1, interval=interval)
    return table.assign(Change=(last["p50"] / first.where(first > 0) - 1).map(GROWTH.format))


def _largest(table: pd.DataFrame, sizes: pd.Series) -> Iterator[str | pd.DataFrame]:
    """The rows of the whole country and of the largest places."""
    places = sizes.drop(TOTAL)
    shown = places.index[places.index.isin(places.nlargest(MOST_ROWS).index)] if len(places) > 1 else []
    yield (
        table.loc[[TOTAL, *shown]]
        .rename(index=place_name)
        .rename_axis(columns=None)
        .reset_index(names="Region")
    )
    if len(places) > MOST_ROWS:
        yield f"These are the {MOST_ROWS} largest of {number(len(places))} places."


def _convergence(fits: Sequence[Diagnostics]) -> Iterator[pd.DataFrame]:
    rows = [
        {
            "Model": fit.model,
            "Converged": "yes" if fit.passed else "NO",
            "Largest R-hat": number(fit.max_rhat, 3),
            "Least effective draws": number(min(fit.min_ess_bulk, fit.min_ess_tail)),
            "Divergences": number(fit.divergences),
        }
        for fit in fits
    ]
    if rows:
        yield pd.DataFrame(rows)


def _doubts(findings: Iterable[Finding]) -> Iterator[str]:
    doubts = sorted((each for each in findings if each.severity != "note"), key=lambda each: each.severity)
    yield from (f"{doubt.severity.capitalize()}: {doubt}" for doubt in doubts[:MOST_DOUBTS])
    if len(doubts) > MOST_DOUBTS:
        yield f"There are {len(doubts) - MOST_DOUBTS} more in `findings`."
