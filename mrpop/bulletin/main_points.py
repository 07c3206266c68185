"""The results in plain words. Figures are medians, and ranges are the office's first interval."""

import math

from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import is_given
from mrpop.core.messages import listed
from mrpop.release.contents import Contents
from mrpop.release.numbers import about, chance, figures_to_tell_apart, percent, stated
from mrpop.release.quantities import DECLINE_EVENT, GROWTH, GROWTH_EVENT, PEOPLE, QUANTITIES, label

STEADY = 0.0005
"""Growth that rounds to nothing."""


def headlines(contents: Contents) -> tuple[str, ...]:
    """The nation's outlook. These sentences hold none of the user's text."""
    lower, upper = contents.interval.columns
    counts = (
        contents.base("population"),
        *map(contents.final("population").__getitem__, (lower, "p50", upper)),
    )
    level = stated(contents.interval.level)
    article = "an" if level.startswith(("8", "11", "18")) else "a"
    base, low, median, high = (about(count, figures_to_tell_apart(*counts[1:])) for count in counts)
    outlook = (
        f"The population is projected to {_change(contents.growth()['p50'])}, from {base} in "
        f"{contents.base_year} to {median} in {contents.final_year}."
    )
    if contents.is_deterministic:
        return (
            outlook,
            "This is one path, which follows from the assumptions. It does not say how likely they are.",
        )
    given = contents.projection.constrained
    subject = f"the population of {contents.final_year} will be" if given else "it will then be"
    odds = (
        f"there is {article} {level}% chance that {subject} between {low} and {high}. The chance "
        f"that it will be larger than in {contents.base_year} is {chance(contents.chance(GROWTH_EVENT))}."
    )
    if given is None:
        return outlook, odds[0].upper() + odds[1:]
    what = "The national total is" if given.is_whole else "Some of the nation's components of change are"
    source = f"{what} given by the national projection until {given.last_year}, and not forecast here."
    if given.has_draws:
        return outlook, f"{source} With that projection's own uncertainty, {odds}"
    if given.is_whole and given.last_year >= contents.final_year:
        return outlook, f"{source} That projection is uncertain, and no interval here shows by how much."
    return outlook, f"{source} That projection is itself uncertain. If it holds that far, {odds}"


def main_points(contents: Contents) -> list[str]:
    """The headlines, then a point each on regions, ageing, the sources of change and vital rates."""
    points = (
        " ".join(headlines(contents)),
        _regions(contents),
        _ageing(contents),
        _sources_of_change(contents),
        _vital_rates(contents),
    )
    return [point for point in points if point]


def outlook_forms(contents: Contents) -> list[str]:
    """The sentences that can open a region's profile, with numbered gaps for what `outlooks` gives."""
    rest = f"from {{0}} in {contents.base_year} to {{2}} in {{1}}"
    if not contents.is_deterministic:
        rest += f" ({label(contents.interval)} {{5}} to {{6}}). The chance of growth is {{4}}"
    changes = ("stay about the same,", "grow by {3},", "fall by {3},", "go")
    return [
        *(f"The population is projected to {change} {rest}." for change in changes),
        "The population was {0} in {1}.",
        "These figures are withheld, so that no small count can be worked out.",
    ]


def outlooks(contents: Contents, region: str) -> list[tuple[int, list[str]]]:
    """For each year, one of the `outlook_forms` by its position, and what fills its gaps."""
    steady, growing, falling, from_nobody, observed, withheld = range(6)
    if region in contents.protection.withheld:
        return [(withheld, [])] * len(contents.years)
    base = contents.base("population", region)
    start = PEOPLE.format(base)
    said = [(observed, [start, str(contents.base_year)])]
    rows = contents.figures("population", "p50", *contents.interval.columns, place=region)[1:].tolist()
    for year, (median, *bounds) in zip(contents.years[1:], rows, strict=True):
        growth = median / base - 1 if base else math.nan
        form = steady if abs(growth) < STEADY else growing if growth > 0 else falling if base else from_nobody
        gaps = [start, str(year), PEOPLE.format(median), percent(abs(growth), 1)]
        if not contents.is_deterministic:
            gaps += [chance(contents.chance(GROWTH_EVENT, region, year)), *map(PEOPLE.format, bounds)]
        said.append((form, gaps))
    return said


def _change(growth: float) -> str:
    if not abs(growth) >= STEADY:
        return "stay about the same"
    return f"{'grow' if growth > 0 else 'fall'} by {percent(abs(growth), 1)}"


def _regions(contents: Contents) -> str:
    growth = {region: contents.growth(region) for region in contents.largest_regions()}
    ranked = [region for region in growth if math.isfinite(growth[region]["p50"])]
    ranked.sort(key=lambda region: growth[region]["p50"])
    if len(ranked) < 2:
        return ""
    most, least = (
        GROWTH.in_words(growth[ranked[end]], *contents.quoted, within=ranked[end]) for end in (-1, 0)
    )
    if contents.is_deterministic:
        subject, growing = "The population grows", sum(one["p50"] > 0 for one in growth.values())
    else:
        subject = "Growth is more likely than not"
        growing = sum(contents.chance(GROWTH_EVENT, region) > 0.5 for region in growth)
    share = "none" if growing == 0 else "each" if growing == len(growth) else f"{growing:,}"
    return (
        f"{subject} in {share} of the {len(growth):,} regions. Change by {contents.final_year} ranges from "
        f"{most} to {least}."
    )


def _ageing(contents: Contents) -> str:
    subjects = {"share_65_plus": "The share of people aged 65 and over", "median_age": "The median age"}

    def course(name: str) -> str:
        base = contents.base(name)
        start = f"goes from {QUANTITIES[name].format(base)} in {contents.base_year} to"
        return f"{'is' if math.isnan(base) else start} {outcome(contents, name)} in {contents.final_year}"

    return " ".join(f"{subject} {course(name)}." for name, subject in subjects.items() if contents.has(name))


def has_vital_counts(contents: Contents) -> bool:
    """Whether births and deaths were counted or stated, or could be inferred from ages."""
    dataset = contents.dataset
    is_counted = any(
        is_given(dataset.events[name], "yearly count").any()
        for name in {"births", "deaths"} & set(dataset.events)
    )
    return is_counted or "age" not in dataset.lacks or bool(dataset.stated & {"fertility", "mortality"})


def _sources_of_change(contents: Contents) -> str:
    if not has_vital_counts(contents):
        return "The data do not say how much of this change comes from births, deaths or migration."

    def effect(component: str) -> str:
        mean = contents.annual_mean(component)
        return f"{'adds' if mean >= 0 else 'takes away'} {about(abs(mean))}"

    effects = [f"natural change (births less deaths) {effect('natural_change')} people"]
    if contents.is_open:
        name = "net_migration" if contents.has("net_migration") else "net_international"
        effects.append(f"net international migration {effect(name)}")
    if contents.is_adjusted:
        effects.append(f"the adjustment for unexplained change {effect('adjustment')}")
    sentence = f"In an average projected year, {listed(effects)}."
    if contents.is_deterministic:
        return sentence
    shrinking = chance(contents.chance(DECLINE_EVENT))
    return f"{sentence} The chance that deaths outnumber births in {contents.final_year} is {shrinking}."


def _vital_rates(contents: Contents) -> str:
    sentences = []
    if contents.has("tfr"):
        fertility = outcome(contents, "tfr", unit=" children per woman")
        sentences.append(f"In {contents.final_year} the total fertility rate is {fertility}.")
    if contents.has("life_expectancy_female"):
        female = outcome(contents, "life_expectancy_female", unit=" years for females")
        male = outcome(contents, "life_expectancy_male", unit=" for males")
        sentences.append(f"Life expectancy at birth is {female} and {male}.")
    return " ".join(sentences)


def outcome(contents: Contents, name: str, region: str = TOTAL, unit: str = "") -> str:
    """The median in the final year, with its interval in brackets."""
    return QUANTITIES[name].bracketed(contents.final(name, region), *contents.quoted, unit=unit)
