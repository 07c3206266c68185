"""The counts that the project says are already known."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.judgement.claims import claim_of
from mrpop.judgement.layers import Layers, items
from mrpop.judgement.levers import Claim, contradiction
from mrpop.settings.project import Project

Key = tuple[int, str, str | None, bytes]
"""A year, a component, any stream, and the regions."""


@dataclass(frozen=True)
class Fact:
    year: int
    """Counted from 0, the first projected one."""
    claim: Claim
    counts: Floats
    """[part of the claim]."""


def known_counts(stack: Layers, dataset: Dataset, project: Project) -> list[Fact]:
    """A scenario's own count replaces the principal's for the same year, component and regions."""
    found: dict[Key, Fact] = {}
    for section, judgement in stack.items():
        inherited = set(found)
        for place, item in items({section: judgement}, "known"):
            counts = {(name,): count for name, count in item.by_region.items()} or {item.regions: item.count}
            for names, count in counts.items():
                year, claim = claim_of(
                    place, item.component, names, item.year, [count], dataset, project, item.stream
                )
                key = year, claim.quantity, claim.stream, claim.regions.tobytes()
                if key in found and key not in inherited:
                    raise contradiction(place, f"this count is also given by {found[key].claim.place}.")
                inherited.discard(key)
                found[key] = Fact(year, claim, np.array([count], float))
    return _gathered([*found.values(), *_sums_of_streams(found, dataset)])


def _sums_of_streams(found: Mapping[Key, Fact], dataset: Dataset) -> Iterator[Fact]:
    """Where every stream is known, so is their sum."""
    for (year, quantity, stream, regions), fact in found.items():
        streams = list(dataset.streams.get(quantity, ()))
        keys = [(year, quantity, each, regions) for each in streams]
        if (
            stream in streams[:1]
            and set(keys) <= found.keys()
            and (year, quantity, None, regions) not in found
        ):
            yield Fact(
                year, replace(fact.claim, stream=None), np.sum([found[key].counts for key in keys], axis=0)
            )


def _gathered(facts: list[Fact]) -> list[Fact]:
    """An item's counts for single regions become one claim, so that thousands cost little more than one."""
    single: dict[tuple[str, str, str | None], list[Fact]] = defaultdict(list)
    for fact in facts:
        if fact.claim.regions.sum() == 1:
            single[fact.claim.place, fact.claim.quantity, fact.claim.stream].append(fact)
    gathered = []
    for own in single.values():
        own.sort(key=lambda fact: int(fact.claim.regions.argmax()))
        claim = replace(own[0].claim, regions=np.any([fact.claim.regions for fact in own], axis=0), each=True)
        gathered.append(Fact(own[0].year, claim, np.concatenate([fact.counts for fact in own])))
    return gathered + [fact for fact in facts if fact.claim.regions.sum() > 1]
