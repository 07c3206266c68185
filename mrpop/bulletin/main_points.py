"""The results in plain words. Figures are medians, and ranges are the office's first interval."""

import math

from mrpop.core.arrays import TOTAL
from mrpop.core.messages import listed
from mrpop.release.contents import Contents
from mrpop.release.numbers import about, chance, figures_to_tell_apart, percent, stated
from mrpop.release.quantities import GROWTH, PEOPLE, QUANTITIES, label


def headlines(contents: Contents) -> tuple[str, ...]:
    """The nation's outlook. These sentences hold none of the user's text."""
    people = contents.population()
    lower, upper = contents.interval.columns
    counts = people["p50"].iloc[0], *people[[lower, "p50", upper]].iloc[-1]
    level = stated(contents.interval.level)
    article = "an" if level.startswith(("8", "11", "18")) else "a"
    base, low, median, high = (about(count, figures_to_tell_apart(*counts[1:])) for count in counts)
    return (
        f"The population is projected to {_change(contents.growth()['p50'])}, from {base} in "
        f"{contents.base_year} to {median} in {contents.final_year}.",
        f"There is {article} {level}% chance that it will then be between {low} and {high}. The chance that "
        f"it will be larger than in {contents.base_year} is {chance(contents.chance_of_growth())}.",
    )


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


def regional_outlook(contents: Contents, region: str) -> str:
    """What opens a region's profile."""
    if region in contents.protection.withheld:
        return "These figures are withheld, so that no small count can be worked out."
    people, growth = contents.population(region), contents.growth(region)["p50"]
    base, final = people["p50"].iloc[0], people.iloc[-1]
    return (
        f"The population is projected to {_change(growth) + ',' if base else 'go'} from "
        f"{PEOPLE.format(base)} in {contents.base_year} to {PEOPLE.format(final['p50'])} in "
        f"{contents.final_year} ({label(contents.interval)} {PEOPLE.interval(final, contents.interval)}). "
        f"The chance of growth is {chance(contents.chance_of_growth(region))}."
    )


def _change(growth: float) -> str:
    if not abs(growth) >= 0.0005:
        return "stay about the same"
    return f"{'grow' if growth > 0 else 'fall'} by {percent(abs(growth), 1)}"


def _regions(contents: Contents) -> str:
    growth = {region: contents.growth(region) for region in contents.largest_regions()}
    ranked = [region for region in growth if math.isfinite(growth[region]["p50"])]
    ranked.sort(key=lambda region: growth[region]["p50"])
    if len(ranked) < 2:
        return ""

    def outlook(region: str) -> str:
        interval = f"{label(contents.interval)} {GROWTH.interval(growth[region], contents.interval)}"
        return f"{GROWTH.format(growth[region]['p50'])} in {region} ({interval})"

    growing = sum(contents.chance_of_growth(region) > 0.5 for region in growth)
    share = "none" if growing == 0 else "each" if growing == len(growth) else f"{growing:,}"
    return (
        f"Growth is more likely than not in {share} of the {len(growth):,} regions. Change by "
        f"{contents.final_year} ranges from {outlook(ranked[-1])} to {outlook(ranked[0])}."
    )


def _ageing(contents: Contents) -> str:
    subjects = {"share_65_plus": "The share of people aged 65 and over", "median_age": "The median age"}

    def course(name: str) -> str:
        base = contents.series(name)["p50"].iloc[0]
        start = f"goes from {QUANTITIES[name].format(base)} in {contents.base_year} to"
        return f"{'is' if math.isnan(base) else start} {outcome(contents, name)} in {contents.final_year}"

    return " ".join(f"{subject} {course(name)}." for name, subject in subjects.items() if contents.has(name))


def _sources_of_change(contents: Contents) -> str:
    def effect(component: str) -> str:
        mean = contents.annual_mean(component)
        return f"{'adds' if mean >= 0 else 'takes away'} {about(abs(mean))}"

    effects = [f"natural change (births less deaths) {effect('natural_change')} people"]
    if contents.is_open:
        name = "net_migration" if "net_migration" in contents.dataset.net else "net_international"
        effects.append(f"net international migration {effect(name)}")
    if contents.is_adjusted:
        effects.append(f"the adjustment for unexplained change {effect('adjustment')}")
    shrinking = contents.last_year_of("deaths") > contents.last_year_of("births")
    return (
        f"In an average projected year, {listed(effects)}. The chance that deaths outnumber births in "
        f"{contents.final_year} is {chance(float(shrinking.mean()))}."
    )


def _vital_rates(contents: Contents) -> str:
    return (
        f"In {contents.final_year} the total fertility rate is "
        f"{outcome(contents, 'tfr', unit=' children per woman')}. Life expectancy at birth is "
        f"{outcome(contents, 'life_expectancy_female', unit=' years for females')} and "
        f"{outcome(contents, 'life_expectancy_male', unit=' for males')}."
    )


def outcome(contents: Contents, name: str, region: str = TOTAL, unit: str = "") -> str:
    """The median in the final year, with its interval in brackets."""
    median, bounds = QUANTITIES[name].estimate(contents.final(name, region), contents.interval)
    return f"{median}{unit} ({bounds})"
