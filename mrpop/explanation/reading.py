"""One place's explanation, from a finished release."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.results import COMPARED_YEARS
from mrpop.explanation import words
from mrpop.explanation.words import FUTURE, GROWTH, PAST
from mrpop.release.numbers import number
from mrpop.settings.judgement import PRINCIPAL

TITLES = {
    GROWTH: "Growth",
    "internal_in": "Arrivals from other regions",
    "internal_out": "Departures to other regions",
    **{name: title.capitalize() for name, title in words.QUANTITIES.items()},
}
OWN_COLUMNS = {"explained": ("scenario", "part"), "history": ("year", "source")}
WIDTH = 100


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why a place's first projected years differ from its last. It prints as `mrpop explain` does."""

    region: str
    scenario: str
    sentence: str
    figures: pd.DataFrame
    """People a year, with a row for `past`, each cause and `future`, and a column for `growth` and each
    component. They are NaN where a public copy withholds them."""
    history: pd.DataFrame
    """Its rows of `history.csv`."""

    def causes(self, component: str = GROWTH) -> pd.Series:
        """The main one first: the largest in the direction of the difference. The others follow by size."""
        own = self.figures[component]
        causes = own.drop([PAST, FUTURE]).dropna().sort_values(key=abs, ascending=False)
        main = causes.index[causes * (own[FUTURE] - own[PAST]) > 0][:1]
        return causes[[*main, *causes.index.drop(main)]]

    def __repr__(self) -> str:
        place = "The whole country" if self.region == TOTAL else self.region
        lines = [place if self.scenario == PRINCIPAL else f"{place}, in the scenario {self.scenario}", ""]
        lines += [textwrap.fill(self.sentence, WIDTH), "", *self._comparison()]
        for component in (name for name in (GROWTH, *words.THROUGH) if name in self.figures):
            causes = self.causes(component)
            if len(shown := causes[causes.abs() >= 0.5]):
                change = self.figures[component][FUTURE] - self.figures[component][PAST]
                lines += ["", f"{_title(component)}: {_signed(change)} a year, from"]
                lines += [f"{_signed(value):>12}  {cause}" for cause, value in shown.items()]
        return "\n".join(lines)

    def _comparison(self) -> list[str]:
        base_year = self.history["year"].max()
        lately = self.history[self.history["year"] > base_year - COMPARED_YEARS]
        inferred = set(lately.loc[lately["source"] == "inferred", "component"])
        headings = f"{lately['year'].min()} to {base_year}", f"from {base_year + 1}", "difference"
        lines = [f"{'People a year':<30}" + "".join(f"{heading:>14}" for heading in headings)]
        for component, own in self.figures.loc[[PAST, FUTURE]].items():
            if own.any():
                cells = number(own[PAST]), number(own[FUTURE]), _signed(own[FUTURE] - own[PAST])
                title = _title(str(component)) + " *" * (component in inferred)
                lines.append(f"{title:<30}" + "".join(f"{cell:>14}" for cell in cells))
        notes = [f"The future is the mean over all draws of up to {COMPARED_YEARS} years."]
        notes += ["* Some or all of the past was inferred."] * any(" *" in line for line in lines)
        notes += ["Growth leaves out the base correction."] * (words.CORRECTION in self.figures.index)
        return [*lines, "", *notes]


def explain_release(folder: Path | str, region: str = TOTAL, scenario: str = PRINCIPAL) -> Explanation:
    """Of a region, an area or the whole country. Only `explained.csv` and `history.csv` are read."""
    explained, history = (_table(Path(folder), name) for name in ("explained", "history"))
    for column, name in (("scenario", scenario), ("region", region)):
        if name not in (known := list(explained[column].unique())):
            remedy = did_you_mean(name, known) or f"The {column}s are {listed(known, 10)}."
            raise input_error(f"unknown_{column}", folder, f"there is no {column} {quoted(name)}.", remedy)
    rows = explained[(explained["scenario"] == scenario) & (explained["region"] == region)]
    rows = rows.astype(dict.fromkeys(("region", "component", "part"), str))
    figures = rows.pivot(index="part", columns="component", values="value")
    causes = [part for part in rows["part"].unique() if part not in (PAST, FUTURE)]
    figures = figures.loc[[PAST, *causes, FUTURE], rows["component"].unique()]
    if figures.loc[PAST].notna().all():
        figures = figures.fillna(0)
    figures.insert(0, GROWTH, words.towards_growth(rows).sum(axis=1, min_count=1).droplevel("region"))
    withheld = "Its past is withheld, so that no small count can be worked out."
    sentence = words.main_causes(rows, scenario).get(region, withheld)
    return Explanation(region, scenario, sentence, figures, history[history["region"] == region])


def _table(folder: Path, name: str) -> pd.DataFrame:
    if (path := folder / "tables" / f"{name}.csv").is_file():
        labels = dict.fromkeys(("scenario", "region", "component", "part", "source"), "category")
        try:
            table = pd.read_csv(path, dtype=labels | {"value": float}, keep_default_na=False, na_values=[""])
            return table[["region", "component", "value", *OWN_COLUMNS[name]]]
        except (ValueError, KeyError) as error:
            raise input_error(
                "damaged_release", path, "it is not as mrpop wrote it.", "Run `mrpop verify`."
            ) from error
    if not (folder / "tables" / "population.csv").is_file():
        remedy = "Name the folder that `mrpop run` or `mrpop publish` wrote."
        raise input_error("not_a_release", folder, "this is not the release of a projection.", remedy)
    problem = "it has no explanations: an earlier version of mrpop made it, or its population has no past."
    remedy = "Run its project again, with `--as-of` this release to keep its data."
    raise input_error("no_explanation", folder, problem, remedy)


def _title(component: str) -> str:
    return TITLES.get(component, component.replace("_", " ").capitalize())


def _signed(value: float) -> str:
    return number(value, signed=True)
