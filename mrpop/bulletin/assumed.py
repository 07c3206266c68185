"""The project's judgement, in sentences for the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from mrpop.core.constants import priors_as_constants
from mrpop.core.messages import listed
from mrpop.release.contents import Contents
from mrpop.release.numbers import percent, stated
from mrpop.release.pages import Table
from mrpop.release.quantities import NATION, QUANTITIES, purpose_of, quantity_of
from mrpop.settings.assumptions import Assumption
from mrpop.settings.constants import Constants
from mrpop.settings.judgement import PRINCIPAL, Change, Judgement, Known, Limit, SpecialPopulation, Target
from mrpop.settings.models import Models
from mrpop.settings.priors import PriorSettings
from mrpop.settings.project import Project
from mrpop.settings.tables import TableSettings

Statement = tuple[str, str]
"""An assumption and its rationale."""

ASSUMED = {
    "fertility": "Births",
    "mortality": "Deaths",
    "internal_migration": "Migration between regions",
    "group_changes": "Changes of group",
    "child_group": "The groups of children",
}
MEASURES = {"rates": "rates", "probabilities": "probabilities", "counts": "numbers", "tfr": "fertility rates"}


def assumptions_in_words(project: Project) -> dict[str, list[Statement]]:
    """What the principal assumes, and what each scenario adds to that or takes away."""
    gap = _priors(
        "the gap in the accounts", dict[str, PriorSettings](project.projection.adjustment_priors.items())
    )
    said = {
        PRINCIPAL: [
            *_statements(project.judgement, project.projection.deterministic),
            *_models(project.models),
            *gap,
            *_constants(project.constants, Constants()),
        ]
    }
    inherited = priors_as_constants(project).constants
    for name, scenario in project.scenarios.items():
        said[name] = [
            *_statements(scenario, project.projection.deterministic),
            *_models(scenario.models),
            *_constants(scenario.constants, inherited),
        ]
        if scenario.without:
            said[name].append((f"Without the principal's {_words(scenario.without)}.", ""))
        if project.judgement.constraint and not scenario.constraint and "constraint" not in scenario.without:
            said[name].append(("It keeps the principal's constraint, which offsets its national effect.", ""))
    return said


def rates_in_words(project: Project) -> list[Statement]:
    """What each derived measure assumes."""
    said = []
    for name, rates in project.outputs.derived.items():
        text = f"{quantity_of(name).title}: the population{f' aged {rates.ages}' if rates.ages else ''}"
        text += f", less those set aside in {_files(rates.set_aside)}," if rates.set_aside else ""
        text += (
            f" times the rates {'found from the counts ' * (rates.measure == 'counts')}in {_files(rates)}."
        )
        if rates.interval and not project.projection.deterministic:
            low, high = map(stated, rates.interval)
            text += f" Future rates are {100 * rates.level:g}% sure to be {low} to {high} times those."
        said.append((text, rates.rationale))
    return said


def other_inputs(contents: Contents) -> list[tuple[str, str, str]]:
    """What each file is for, its name and its hash, apart from the tables that the origin lists as inputs."""
    listed_already = {table["sha256"] for table in contents.origin.inputs.values()}
    return [
        (purpose_of(setting), name, digest)
        for setting, name, digest in contents.origin.files
        if not setting.startswith(("tables.", "publication.", "checks.")) and digest not in listed_already
    ]


def _files(table: TableSettings) -> str:
    return _all([file.path.name for file in table.files or [table] if file.path])


def _statements(judgement: Judgement, is_deterministic: bool) -> Iterator[Statement]:
    yield from ((_assumption(*named), named[1].rationale) for named in judgement.assumptions.items())
    yield from ((_target(target, is_deterministic), target.rationale) for target in judgement.targets)
    yield from ((_change(change, is_deterministic), change.rationale) for change in judgement.changes)
    yield from dict.fromkeys((_known(known), known.rationale) for known in judgement.known)
    yield from ((_special(group), group.rationale) for group in judgement.special_populations)
    yield from ((_limit(limit), limit.rationale) for limit in judgement.limits)
    if constraint := judgement.constraint:
        yield (
            f"The regions add up to the national projection in {constraint.path.name}"
            + (f", until {constraint.last_year}." if constraint.last_year else "."),
            constraint.rationale,
        )
    for shock in judgement.shock_years:
        what = f"{_words(shock.components)} {_where(shock.regions)} in {_all(shock.years)}"
        yield f"Treated as exceptional, and kept out of trends and variances: {what}.", shock.rationale
    for step in judgement.breaks:
        what = f"{_words(step.components)} {_where(step.regions)}"
        yield (
            f"There is a break in {what} from {step.year}; the forecast follows the later level.",
            step.rationale,
        )


def _models(models: Models) -> Iterator[Statement]:
    for name, settings in models:
        if settings.since is not None:
            yield (
                f"The model of {_words([name])} is fitted only to periods from {settings.since}.",
                settings.rationale,
            )
        yield from _priors(_words([name]), settings.priors)


def _priors(model: str, priors: Mapping[str, PriorSettings]) -> Iterator[Statement]:
    for name, prior in priors.items():
        if prior.median is None:
            yield f"For {model}, {name} is set to {stated(prior.value or 0)}.", prior.rationale
        else:
            given = f"median {stated(prior.median)}" + (
                f" and spread {stated(prior.spread)}" if prior.spread else ""
            )
            yield f"For {model}, {name} has a log-normal prior with {given}.", prior.rationale


def _constants(own: Constants, inherited: Constants) -> Iterator[Statement]:
    for name, value in own.model_dump(exclude_unset=True).items():
        if value != (otherwise := getattr(inherited, name)):
            yield f"The constant {name} is {stated(value)}, in place of {stated(otherwise)}.", ""


def _assumption(name: str, table: Assumption) -> str:
    title = ASSUMED.get(name) or quantity_of(name).title
    measure = "shares" if name == "child_group" else MEASURES[table.measure]
    return f"{title}: the office's own {measure}, in {_files(table)}."


def _target(target: Target, is_deterministic: bool) -> str:
    what = f"{QUANTITIES[target.quantity].title}{_part(target)} {_where(target.regions)}"
    text = f"{what} is {stated(target.median)} in {target.year}"
    if is_deterministic:
        return f"{text}."
    if target.interval is None:
        return f"{text}, with the model's own uncertainty."
    low, high = map(stated, target.interval)
    return f"{text}, {100 * target.level:g}% sure between {low} and {high}."


def _change(change: Change, is_deterministic: bool) -> str:
    parts = [_words(change.components).capitalize() + _part(change)]
    parts += [f"of {change.sex.lower()}s"] if change.sex else []
    parts += [f"at ages {change.ages}"] if change.ages else []
    parts += [f"from {_all(change.origins)}"] if change.origins else []
    parts += [f"to {_all(change.destinations)}"] if change.destinations else []
    parts += [_where(change.regions)] if change.regions else []
    parts += ["are" if len(change.components) > 1 else "is", f"multiplied by {stated(change.factor)}"]
    parts += (
        [f"(80% sure between {stated(change.interval[0])} and {stated(change.interval[1])})"]
        if change.interval and not is_deterministic
        else []
    )
    if change.first_year and change.first_year == change.last_year:
        parts.append(f"in {change.first_year}")
    else:
        parts.append(f"from {change.first_year or 'the first projected year'}")
        parts.append(f"to {change.last_year}" if change.last_year else "on")
    text = " ".join(parts) + (f", phased in over {change.phase_in} years" if change.phase_in > 1 else "")
    return text + (
        f", with a probability of {100 * change.probability:g}%." if change.probability < 1 else "."
    )


def _known(known: Known) -> str:
    when = "in" if known.component == "population" else "in the year to"
    return f"{_counted(known)} {when} {known.year}, as counted: see the table of known counts."


def _counted(known: Known) -> str:
    return QUANTITIES[known.component].title + _part(known)


def _part(statement: Target | Change | Known) -> str:
    """Names any population group and stream, in brackets."""
    names = ", ".join(filter(None, (statement.group, statement.stream)))
    return f" ({names})" if names else ""


def known_tables(project: Project) -> dict[str, Table]:
    """For the principal and each scenario that states any: a row for each place and year."""
    tables = {}
    for scenario, judgement in {PRINCIPAL: project.judgement, **project.scenarios}.items():
        counts = defaultdict[tuple[str, int], dict[str, str]](dict)
        for known in sorted(judgement.known, key=lambda known: known.year):
            together = {_all(known.regions) if known.regions else NATION: known.count or 0}
            for place, count in (known.by_region or together).items():
                counts[place, known.year][_counted(known)] = stated(count)
        if counts:
            titles = list(dict.fromkeys(title for row in counts.values() for title in row))
            rows = [
                [place, str(year), *(row.get(title, "") for title in titles)]
                for (place, year), row in counts.items()
            ]
            tables[scenario] = Table(["Region", "Year", *titles], rows)
    return tables


def _special(group: SpecialPopulation) -> str:
    size = stated(group.count or 0) if group.share is None else percent(group.share)
    who = f"{group.sex.lower()}s" if group.sex else "people"
    return (
        f"{size} of the {who} aged {group.ages} {_where(group.regions)} keep their number and age structure."
    )


def _limit(limit: Limit) -> str:
    figures = _all([f"{stated(n)} in {year}" for year, n in sorted((limit.planned or limit.at_most).items())])
    kind = "planned to be" if limit.planned else "at most"
    text = f"{quantity_of(limit.quantity).title} in {limit.region}: {kind} {figures}"
    return text + (
        f", less {stated(100 * limit.vacant)}% for dwellings that stand empty." if limit.vacant else "."
    )


def _where(regions: Sequence[str]) -> str:
    return f"in {_all(regions)}" if regions else "in the whole country"


def _words(names: Sequence[str]) -> str:
    return _all([name.replace("_", " ") for name in names])


def _all(items: Sequence[object]) -> str:
    return listed(items, len(items))
