"""Which regions the main report shows, and the further pages that hold the rest of many."""

from collections.abc import Collection
from dataclasses import dataclass

from mrpop.bulletin.template_values import ForScript
from mrpop.release.contents import Contents
from mrpop.release.parents import parent_files

MOST_TOGETHER = 400
"""Regions without parents that one report can hold."""
IN_A_VOLUME = 100
LARGEST_LISTED = 32


@dataclass(frozen=True)
class Volume:
    """A page and a PDF for some of the regions."""

    title: str
    stem: str
    """The path of its files in the release, less their suffix."""
    regions: tuple[str, ...]
    parent: str = ""


def volumes(contents: Contents) -> list[Volume]:
    """One for each parent, or else for each stretch of the alphabet. Few regions need none."""
    parents = contents.dataset.parents
    if stems := parent_files(parents):
        return [Volume(name, stem, parents[name], name) for name, stem in stems.items()]
    if len(contents.compared_regions) <= MOST_TOGETHER:
        return []
    names = sorted(contents.compared_regions, key=str.casefold)
    runs = [tuple(names[first : first + IN_A_VOLUME]) for first in range(0, len(names), IN_A_VOLUME)]
    return [
        Volume(f"{run[0]} to {run[-1]}", f"regions/{number:02}", run) for number, run in enumerate(runs, 1)
    ]


def directory(contents: Contents, regions: Collection[str]) -> ForScript:
    """For a page that can lead to these regions: the regions of each parent, and the page that each is on."""
    wanted = set(regions)
    parents = [
        [name, list(inside)] for name, inside in contents.dataset.parents.items() if wanted >= set(inside)
    ]
    is_main = len(wanted) == len(contents.compared_regions)
    pages = [[f"{volume.stem}.html", list(volume.regions)] for volume in volumes(contents)] if is_main else []
    return ForScript(parents=parents, pages=pages)


def ranked_places(contents: Contents) -> tuple[str, ...]:
    """Those that the main report's charts compare: the parents, if they have volumes."""
    return tuple(parent_files(contents.dataset.parents)) or contents.compared_regions


def listed_places(contents: Contents) -> tuple[str, ...]:
    """Those that have a row in the main report's tables."""
    if len(contents.compared_regions) > MOST_TOGETHER and not parent_files(contents.dataset.parents):
        return contents.largest_regions(LARGEST_LISTED)
    return ranked_places(contents)


def other_areas(contents: Contents) -> tuple[str, ...]:
    """The areas that are not among the `listed_places`."""
    in_volumes = parent_files(contents.dataset.parents)
    return tuple(area for area in contents.projection.outputs.areas if area not in in_volumes)
