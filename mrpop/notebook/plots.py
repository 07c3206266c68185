"""Fans, pyramids and fitted rates."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from mrpop.bulletin.age_profiles import profile_panels
from mrpop.bulletin.drawing.charts import fan_chart, pyramid
from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.drawing.svg import HALF
from mrpop.bulletin.history import national_history
from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import listed
from mrpop.core.results import Projection
from mrpop.models.age_profiles import LATEST_YEARS, age_profile, age_profiles
from mrpop.models.rates.interface import Fits
from mrpop.notebook.charts import Charts
from mrpop.notebook.results import Results, require_among
from mrpop.release.contents import Contents
from mrpop.release.pages import Panel
from mrpop.release.quantities import place_name, quantity_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.publication import Colours
from mrpop.summary.tables import Summary

PYRAMID, RATES = "pyramid", "rates"
USUAL = ("population", PYRAMID)
MOST_PANELS = 64
NO_HISTORY = pd.Series(dtype=float)
NO_BANDS = Palette.of(Colours(), ())

Names = str | Sequence[str]


def plot(
    subject: object, *what: str, region: Names = TOTAL, scenario: Names | None = None, year: int | None = None
) -> Charts:
    """Charts of a data set, of fits, or of a trial, summary or projection.

    `what` names any of `population`, `pyramid`, `rates`, a component, an indicator and a derived measure; or
    for fits, models. Each has a chart for each `region` and `scenario`. `year` is that of the pyramids.
    """
    subject, regions = getattr(subject, "contents", subject), _as_list(region)
    if isinstance(subject, Dataset):
        return _of_dataset(subject, what, regions, year)
    if isinstance(subject, Contents | Summary | Projection):
        return _of_results(Results.of(subject), what, regions, scenario, year)
    if regions != [TOTAL] or scenario or year:
        problem = "fitted rates are drawn for the whole country, in the latest years."
        raise input_error("bad_request", "plot", problem, "Leave out `region`, `scenario` and `year`.")
    if isinstance(subject, Fits):
        require_among(what, subject, "plot")
        chosen = {name: subject[name] for name in what or subject}
        return _fitted(age_profiles(chosen, subject.dataset), subject.dataset)
    if hasattr(subject, "past") and hasattr(subject, "diagnostics"):
        past = subject.past()
        every = past and age_profile(subject.diagnostics.model, past, np.isfinite(past.ends))
        return _fitted(pd.DataFrame(every))
    raise TypeError(f"mrpop cannot plot a {type(subject).__name__}")


def _fitted(profiles: pd.DataFrame, dataset: Dataset | None = None) -> Charts:
    if profiles.empty:
        raise input_error("bad_request", "plot", "no model here was fitted to counts by sex and age.")
    note = (
        f"Circles: observed. Line: fitted. For the whole country, in the last {LATEST_YEARS} years of data."
    )
    return Charts(tuple(profile_panels(profiles, dataset, HALF, NO_BANDS)), (note,))


def _of_dataset(dataset: Dataset, what: Sequence[str], regions: Sequence[str], year: int | None) -> Charts:
    people, years = dataset.population, list(map(int, dataset.population["year"]))
    require_among([year := year or dataset.base_year], years, "year")
    places = {region: [region] for region in dataset.regions} | {**dataset.parents, TOTAL: dataset.regions}
    require_among(regions, places, "region")
    pyramids = [] if dataset.lacks else [PYRAMID]
    usual = ["population"] * (len(years) > 1 or not pyramids) + pyramids
    panels, notes = [], []
    for region in regions:
        past = _past(dataset, region, dataset.parents)
        require_among(what, [*past, *pyramids], "plot")
        for name in what or usual:
            title = _title(name, region, PRINCIPAL, year)
            if name == PYRAMID:
                own = people.sel(region=list(places[region])).sum("region", skipna=False)
                first, last = (own.sel(year=each).to_pandas().T for each in (years[0], year))
                final = {sex: last[sex].to_frame("p50") for sex in SEXES}
                panels.append(_pyramid(title, dict(first.items()), final, NO_BANDS))
                notes = [f"Dashed in a pyramid: {years[0]}."] * (year != years[0])
            else:
                panels.append(_fan(title, name, past[name].to_frame("p50"), past[name], None, NO_BANDS))
    return Charts(tuple(panels), tuple(notes))


def _of_results(
    results: Results, what: Sequence[str], regions: Sequence[str], scenario: Names | None, year: int | None
) -> Charts:
    contents, every = results.contents, results.summary.scenarios
    scenarios = every if scenario is None else _as_list(scenario)
    has_pyramids = not results.by_age(TOTAL, SEXES[0], results.years[0], every[0]).empty
    choices = [*results.yearly, *[PYRAMID] * has_pyramids, *[RATES] * bool(contents)]
    what, year = what or [name for name in USUAL if name in choices], year or results.years[-1]
    require_among(what, choices, "plot")
    require_among(regions, results.regions, "region")
    require_among(scenarios, every, "scenario")
    require_among([year], results.years, "year")
    wanted = list(product(regions, scenarios, [name for name in what if name != RATES]))
    if len(wanted) > MOST_PANELS:
        problem = f"that would be {len(wanted)} charts, and at most {MOST_PANELS} are drawn at once."
        raise input_error("bad_request", "plot", problem, "Choose fewer regions or scenarios.")
    palette = Palette.of(contents.project.publication.colours if contents else Colours(), results.intervals)
    panels = [_projected(results, name, region, each, year, palette) for region, each, name in wanted]
    notes = list(_key(results, what, scenarios)) if wanted else []
    if contents and RATES in what:
        fitted = _fitted(contents.projection.age_profiles, contents.dataset)
        panels, notes = [*panels, *fitted.panels], [*notes, *fitted.notes]
    return Charts(tuple(panels), tuple(notes))


def _projected(results: Results, name: str, region: str, scenario: str, year: int, palette: Palette) -> Panel:
    title, base_year, principal = _title(name, region, scenario, year), results.years[0], None
    if name == PYRAMID:
        base = {sex: results.by_age(region, sex, base_year, scenario)["p50"] for sex in SEXES}
        final = {sex: results.by_age(region, sex, year, scenario) for sex in SEXES}
        _require_figures(final[SEXES[0]], title)
        return _pyramid(title, base, final, palette)
    _require_figures(projected := results.series(name, region, scenario), title)
    if scenario != results.summary.scenarios[0]:
        principal = results.series(name, region, results.summary.scenarios[0])["p50"]
    contents = results.contents
    past = _past(contents.dataset, region, contents.project.outputs.areas) if contents else {}
    return _fan(title, name, projected, past.get(name, NO_HISTORY), base_year, palette, principal)


def _require_figures(statistics: pd.DataFrame, title: str) -> None:
    if statistics.empty:
        raise input_error("bad_request", title, "the tables have no such figures.", "Choose others.")


def _key(results: Results, what: Sequence[str], scenarios: Sequence[str]) -> Iterator[str]:
    levels = listed(f"{interval.level:g}%" for interval in sorted(results.intervals))
    lines = f"Line: median. Bands: intervals of {levels}." if levels else "Line: projected."
    yield lines + " Dots: observed." * bool(results.contents)
    if set(scenarios) - {results.summary.scenarios[0]} and set(what) - {PYRAMID, RATES}:
        yield "Dashed in a scenario's fan: the principal's median."
    if PYRAMID in what:
        yield f"Dashed in a pyramid: {results.years[0]}."


def _past(dataset: Dataset, region: str, areas: Mapping[str, Sequence[str]]) -> dict[str, pd.Series]:
    """The observed population of a place. The whole country has its components and indicators too."""
    people = dataset.population.sum(["sex", "age"], skipna=False).to_pandas()
    if region == TOTAL:
        return national_history(dataset) | {"population": people.sum(axis=1, skipna=False)}
    members = list(dict.fromkeys(areas.get(region, [region])))
    return {"population": people[members].sum(axis=1, skipna=False)}


def _title(name: str, region: str, scenario: str, year: int) -> str:
    subject = f"Ages in {year}" if name == PYRAMID else quantity_of(name).title
    return f"{subject}: {place_name(region)}" + ("" if scenario == PRINCIPAL else f" ({scenario})")


def _fan(
    title: str,
    name: str,
    projected: pd.DataFrame,
    observed: pd.Series,
    base_year: int | None,
    palette: Palette,
    reference: pd.Series | None = None,
) -> Panel:
    quantity = quantity_of(name)
    image = fan_chart(
        projected, observed, base_year, HALF, palette, percentages=quantity.percentage, reference=reference
    )
    parts = [observed.to_frame("observed"), *[projected] * (base_year is not None)]
    data = pd.concat([part.rename(index=float) for part in parts], axis=1).sort_index()
    return Panel(title, quantity.unit, image, f"Chart by year. {title}.", data.reset_index(names="year"))


def _pyramid(
    title: str, base: Mapping[str, pd.Series], final: Mapping[str, pd.DataFrame], palette: Palette
) -> Panel:
    image = pyramid(base, final, age_groups(base[SEXES[0]].index), HALF, palette, SEXES)
    data = pd.concat({sex: final[sex].assign(observed=base[sex]) for sex in SEXES}, names=["sex", "age"])
    unit = "Age, against people per year of age"
    return Panel(title, unit, image, f"Population pyramid. {title}.", data.reset_index())


def _as_list(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
