"""What a target or a count is about, and the refusal of those that the data or arithmetic rule out."""

from collections.abc import Sequence

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import amount, did_you_mean, listed, quoted
from mrpop.core.selection import Geography
from mrpop.judgement.levers import DRIVERS, MOVES, RATES, Claim, Levers, contradiction
from mrpop.settings.project import Project

WIDEST_SURPRISE = 3
"""A known population is in other units if it is so many times larger or smaller than the base's."""
FEW_PEOPLE = 100
"""Are added to both, since a hamlet may treble."""


def claim_of(
    place: str,
    quantity: str,
    names: Sequence[str],
    year: int,
    values: Sequence[float],
    dataset: Dataset,
    project: Project,
    stream: str | None = None,
) -> tuple[int, Claim]:
    """With its year, counted from 0."""
    require_stream(stream, list(DRIVERS[quantity]), place, dataset)
    first, last = dataset.base_year + 1, dataset.base_year + project.projection.horizon
    if not first <= year <= last:
        problem = f"it is for {year}, but the projection is of {first} to {last}."
        raise input_error("bad_setting", place, problem, "Change the year, or `projection.horizon`.")
    regions = Geography(dataset.regions, project.outputs.areas).select(names, place)
    if quantity == "net_migration" and regions.all():
        quantity = "net_international"
    if quantity == "net_internal":
        _require_internal(place, bool(regions.all()), dataset)
    elif quantity not in ("net_migration", "population"):
        require_modelled(place, [RATES[event] for event in DRIVERS[quantity]], dataset, not regions.all())
    people, largest = float(dataset.population.values[-1, regions].sum()), max(map(abs, values))
    if quantity == "population":
        if not 1 / WIDEST_SURPRISE < (largest + FEW_PEOPLE) / (people + FEW_PEOPLE) < WIDEST_SURPRISE:
            problem = f"{amount(largest)} in {year} is too far from the {amount(people)} of {first - 1}."
            raise input_error("impossible_judgement", place, problem, "Give the whole number of people.")
    elif not quantity.startswith(("tfr", "life")) and largest > people:
        problem = f"{amount(largest)} a year is more than the {amount(people)} people who live there."
        raise input_error("impossible_judgement", place, problem, "Check the figure and its regions.")
    return year - first, Claim(place, quantity, regions, stream=stream)


def require_stream(stream: str | None, components: Sequence[str], place: str, dataset: Dataset) -> None:
    for name in components if stream else ():
        if stream not in (streams := dataset.streams.get(name, {})):
            problem = f"{name.replace('_', ' ')} has no stream {quoted(stream)}."
            others = (
                f"Its streams are {listed(streams)}."
                if streams
                else "Only immigration and emigration can have any."
            )
            raise input_error("unknown_stream", place, problem, did_you_mean(str(stream), streams) or others)


def _require_internal(place: str, is_whole_country: bool, dataset: Dataset) -> None:
    if is_whole_country:
        problem, remedy = "the whole country's net internal migration is always zero.", "Name its `regions`."
    elif "net_internal" in dataset.assumed:
        problem = "the tables do not tell migration within the country from international migration."
        remedy = "State it for `net_migration`."
    else:
        return
    raise input_error("impossible_judgement", place, problem, remedy)


def require_somewhere_to_go(claims: Sequence[Claim], levers: Sequence[Levers], dataset: Dataset) -> None:
    """Moves between regions add up to zero, so they cannot meet a figure for every region."""
    between = [
        claim
        for claim, own in zip(claims, levers, strict=True)
        if own.keys() & MOVES and not (dataset.is_open and own.keys() - MOVES) and "adjustment" not in own
    ]
    if between and np.any([claim.regions for claim in between], axis=0).all():
        problem = (
            "with the others, it fixes every region's net gain from the rest, and those must add up to 0."
        )
        raise input_error("contradictory_judgement", between[-1].place, problem, "Leave one region free.")


def require_parts_fit(figures: Sequence[tuple[Claim, Floats]]) -> None:
    """The counts of separate parts cannot exceed the count of a whole that holds them."""
    for whole, total in figures:
        if whole.each or whole.quantity not in (*RATES, "population"):
            continue
        covered, parts = np.zeros_like(whole.regions), 0.0
        for part, counts in sorted(figures, key=lambda figure: figure[0].precedence, reverse=True):
            free = whole.regions & ~covered
            if part is not whole and (part.quantity, part.stream) == (whole.quantity, whole.stream):
                inside = free[part.regions] if part.each else np.array([free[part.regions].all()])
                covered[part.regions] |= inside
                parts += float(counts @ inside)
        if covered.any() and parts > total[0]:
            problem = (
                f"its {amount(total[0])} is less than the {amount(parts)} stated for some of its regions."
            )
            raise contradiction(whole.place, problem)


def require_modelled(
    place: str, components: Sequence[str], dataset: Dataset, is_partial: bool = False
) -> None:
    """Where migration is known only net, judgement may be about both directions at once and no more. It
    `is_partial` if it is about some origins, destinations or regions alone."""
    absent = set() if dataset.is_open else {"immigration", "emigration"}
    if len(dataset.regions) == (len(dataset.divided) or 1):
        absent.add("internal_migration")
    if missing := absent & set(components):
        problem = f"it needs {min(missing).replace('_', ' ')}, which this project has no table of."
        raise input_error("impossible_judgement", place, problem, "Remove it, or add the table.")
    abroad = {"immigration", "emigration"} & set(components) & dataset.assumed
    if len(abroad) == 1:
        problem = f"it is about {min(abroad)} alone, but international migration is known only net."
        remedy = "State it for `net_international`, or add the tables `immigration` and `emigration`."
    elif abroad and is_partial and "net_international" in dataset.assumed:
        problem = "it is about international migration in some regions, which is known only for the nation."
        remedy = "State it for `net_migration` or the whole country, or add the table `net_international`."
    elif "internal_migration" in components and is_partial and "internal_in" in dataset.assumed:
        problem = "it is about moves from or to some regions, but only their net migration is known."
        remedy = "Use a target for net migration, or add the table `internal_migration`."
    else:
        return
    raise input_error("impossible_judgement", place, problem, remedy)
