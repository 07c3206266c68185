"""What a report says has changed since the release that it replaces, in a reader's words.

It is published, so it names no path and no observed count.
"""

from collections.abc import Iterator

from mrpop.audit.differences import Difference
from mrpop.bulletin.assumed import assumptions_in_words, known_tables, rates_in_words
from mrpop.core.arrays import TOTAL
from mrpop.core.messages import listed
from mrpop.core.results import Revision
from mrpop.release.numbers import number, percent, round_people
from mrpop.release.quantities import purpose_of, quantity_of
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project

SOURCES = {
    "births": "births",
    "deaths": "deaths",
    "international": "international migration",
    "internal": "migration between regions",
    "migration": "migration",
    "adjustment": "the adjustment",
}
"""Of a change in the projected population, by their columns in `Difference.results`."""
METHOD = "The way in which the future is worked out from the past has been adjusted."
DATA = "The way in which the data are read or checked has changed."
SETTINGS = {
    "projection.base_year": "The projection now starts from {1}, and not from {0}.",
    "projection.horizon": "It now looks {1} years ahead, and not {0}.",
    "projection.draws": "It now simulates {1} futures, and not {0}. That alone moves the figures a little.",
    "projection.seed": "The futures were simulated afresh. That alone moves the figures a little.",
    "projection.last_census": "Error in the estimates since the last census is allowed for differently.",
    "outputs": "The areas, age groups, measures or questions that are reported have changed.",
    "regions": "The regions, or the areas that they belong to, have changed.",
    "geography": "The regions, or the areas that they belong to, have changed.",
    "judgement": "The details of the office's assumptions have changed.",
    "scenarios": "The details of the scenarios have changed.",
    **dict.fromkeys(("projection", "models", "own_models", "constants", "sampling"), METHOD),
    **dict.fromkeys(("tables", "covariates", "checks"), DATA),
    **dict.fromkeys(("backtest", "crosscheck"), "The tests of the method have changed."),
}
"""What a change means to a reader, by its setting or else by its section."""
PRESENTATION = "The title, look or wording of the report has changed."


def revision_of(difference: Difference, kind: str, reason: str) -> Revision:
    sentences = [*_data(difference), *_settings(difference)]
    sentences += ["It was made with another version of the software."] * bool(difference.software)
    sentences = sentences or ["The data, settings and software are the same."]
    if difference.years is None:
        return Revision(kind, difference.earlier, reason, (*sentences, *difference.notes))

    start, end = difference.years
    table = difference.results[difference.results["scenario"] == PRINCIPAL].drop(columns="scenario")
    nation = table.set_index("region").loc[TOTAL]
    sources = {"start": f"the population in {start}"} | {
        name: SOURCES[name] for name in table if name in SOURCES
    }
    result = f"The population of the whole country in {end} is {_moved(nation['change'])}"
    if round_people(nation["change"]):
        main = (nation[list(sources)] * nation["change"]).idxmax()
        result += (
            f" than was projected before ({percent(nation['change'] / nation['earlier'], 2, signed=True)}). "
            f"The largest part of that comes from {sources[main]}"
        )
    measures = [
        f"{quantity_of(row.measure).title}: the whole country's number in {end} is {_moved(row.change)}."
        for row in difference.derived.itertuples()
        if (row.scenario, row.region) == (PRINCIPAL, TOTAL)
    ]
    headings = {"earlier": f"{end}, as it was", "later": f"{end}, now"}
    headings |= {name: f"From {words}" for name, words in sources.items()}
    table = table.rename(columns=lambda name: headings.get(name, name.capitalize()))
    return Revision(
        kind, difference.earlier, reason, (f"{result}.", *measures, *sentences, *difference.notes), table
    )


def _moved(change: float) -> str:
    change = round_people(change)
    return f"{number(abs(change))} {'higher' if change > 0 else 'lower'}" if change else "unchanged"


def _data(difference: Difference) -> Iterator[str]:
    cells = difference.counts.groupby("table")[["revised", "added", "removed"]].sum()
    named: dict[str, list[str]] = {}
    for name, what in difference.data.items():
        if name in cells.index:
            forms = (
                "Earlier figures for {} have been revised.",
                "There are new figures for {}.",
                "Some figures for {} are no longer used.",
            )
            own = [form for form, count in zip(forms, cells.loc[name], strict=True) if count]
        else:
            own = {
                "added": ["It now uses data on {}."],
                "removed": ["It no longer uses data on {}."],
                "changed": ["The table of {} has changed."],
            }.get(what, ["The files of {} were replaced, but their figures are the same."])
        for form in own:
            named.setdefault(form, []).append(purpose_of(name))
    return (form.format(listed(dict.fromkeys(names), len(names))) for form, names in named.items())


def _settings(difference: Difference) -> list[str]:
    """Assumptions are quoted as the reports state them. Their sections then need no sentence of their own."""
    said, changed = list[str](), dict(difference.assumptions)
    if difference.projects:
        was, now = difference.projects
        quoted = {"judgement": list(_assumed(was, now, PRINCIPAL)), "scenarios": list(_scenarios(was, now))}
        said = [sentence for sentences in quoted.values() for sentence in sentences]
        changed = {key: values for key, values in changed.items() if not quoted.get(key.split(".")[0])}
        if changed.pop("projection.deterministic", None):
            changed = {
                key: values
                for key, values in changed.items()
                if key not in ("projection.draws", "projection.chance")
            }
            said.append(
                "It now follows one path."
                if now.projection.deterministic
                else "It now shows how uncertain the future is."
            )
    forms = {key: SETTINGS.get(key) or SETTINGS.get(key.split(".")[0], PRESENTATION) for key in changed}
    return list(dict.fromkeys([*said, *(form.format(*changed[key]) for key, form in forms.items())]))


def _assumed(was: Project, now: Project, scenario: str) -> Iterator[str]:
    def statements(project: Project) -> list[str]:
        rates = rates_in_words(project) if scenario == PRINCIPAL else []
        return [text for text, _ in (*assumptions_in_words(project)[scenario], *rates)]

    old, new, where = statements(was), statements(now), "" if scenario == PRINCIPAL else f" in {scenario}"
    yield from (f"Now assumed{where}: {text}" for text in new if text not in old)
    yield from (f"No longer assumed{where}: {text}" for text in old if text not in new)
    if old == new and known_tables(was).get(scenario) != known_tables(now).get(scenario):
        yield f"The known counts{where} have been updated."


def _scenarios(was: Project, now: Project) -> Iterator[str]:
    for name in {**now.scenarios, **was.scenarios}:
        if name not in was.scenarios:
            yield f"The scenario {name} is new."
        elif name not in now.scenarios:
            yield f"The scenario {name} has been dropped."
        else:
            yield from _assumed(was, now, name)
