"""The report's section on population groups."""

from dataclasses import dataclass

from mrpop.bulletin.report_tables import by_region, final_heading
from mrpop.release.contents import Contents
from mrpop.release.pages import Table
from mrpop.release.quantities import GAIN, PEOPLE, QUANTITIES, label, part_of

SHARE = QUANTITIES["share"]
GROUPS_ACROSS = 4
"""As many shares with their intervals as fit across a page."""


@dataclass(frozen=True)
class GroupSection:
    outlooks: list[str]
    sizes: Table
    shares: Table
    sources: Table
    by_region: list[Table]
    """Of the shares in the final year, for a few groups each."""


def group_section(contents: Contents) -> GroupSection | None:
    if not (groups := contents.parts("population")):
        return None
    columns = ["Group", str(contents.base_year), final_heading(contents), *map(label, contents.quoted)]

    def course(name: str) -> Table:
        quantity, keys = QUANTITIES[name], {group: part_of(name, group) for group in groups}
        rows = [
            [
                group,
                quantity.format(contents.base(key)),
                *quantity.estimate(contents.final(key), *contents.quoted),
            ]
            for group, key in keys.items()
        ]
        return Table(columns, rows)

    runs = [groups[first : first + GROUPS_ACROSS] for first in range(0, len(groups), GROUPS_ACROSS)]
    return GroupSection(
        [_outlook(contents, group) for group in groups],
        course("population"),
        course("share"),
        _sources(contents, groups),
        [_shares(contents, run) for run in runs if contents.compared_regions],
    )


def _outlook(contents: Contents, group: str) -> str:
    people, share = part_of("population", group), part_of("share", group)
    final = PEOPLE.in_words(contents.final(people), *contents.quoted, within=contents.final_year)
    return (
        f"{group}: from {PEOPLE.format(contents.base(people))} people in {contents.base_year} to {final}. "
        f"Its share of the population goes from {SHARE.format(contents.base(share))} to "
        f"{SHARE.bracketed(contents.final(share), *contents.quoted)}."
    )


def _shares(contents: Contents, groups: list[str]) -> Table:
    def cells(place: str) -> list[str]:
        return [
            SHARE.bracketed(contents.final(part_of("share", one), place), *contents.quoted) for one in groups
        ]

    return by_region(contents, groups, cells)


def _sources(contents: Contents, groups: list[str]) -> Table:
    """Migration of every kind is taken together, since the data may tell less apart by group than in all."""
    columns = {
        "Natural change": {"births": 1, "deaths": -1},
        "Net migration": {"net_migration": 1}
        if contents.parts("net_migration")
        else {"net_international": 1, "net_internal": 1},
        "Changes of group": {"group_in": 1, "group_out": -1},
    } | ({"Adjustment": {"adjustment": 1}} if contents.is_adjusted else {})

    def mean(signs: dict[str, int], group: str) -> float:
        keys = {part_of(name, group): sign for name, sign in signs.items()}
        return sum(sign * contents.annual_mean(key) for key, sign in keys.items() if contents.has(key))

    means = {group: [mean(signs, group) for signs in columns.values()] for group in groups}
    rows = [[group, *map(GAIN.format, (*own, sum(own)))] for group, own in means.items()]
    return Table(["Group", *columns, "All change"], rows)
