"""Streams of immigration and emigration, as shares of those components."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.core.results import OF
from mrpop.engine.step import Rates

DIVIDED = ("immigration", "emigration")


def shares_of(parts: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of the streams of one component. Where it has no events, they are equal."""
    total = np.sum(list(parts.values()), axis=0)
    return {key: ratio(part, total, 1 / len(parts)).astype(part.dtype) for key, part in parts.items()}


def parts_of(rates: Rates, name: str) -> dict[str, Floats]:
    """The rates of each stream of one component."""
    return {
        key: getattr(rates, name) * share for key, share in rates.streams.items() if key.startswith(name + OF)
    }


def with_parts(rates: Rates, name: str, parts: Mapping[str, Floats]) -> Rates:
    total: dict[str, Any] = {name: sum(parts.values())}
    return replace(rates, **total, streams={**rates.streams, **shares_of(parts)})


def of_stream(rates: Rates, stream: str | None) -> Rates:
    """As if there were no other streams."""
    own: dict[str, Any] = {
        name: getattr(rates, name) * rates.streams[key]
        for name in DIVIDED
        if stream and (key := name + OF + stream) in rates.streams
    }
    return replace(rates, **own)


def in_stream(rates: Rates, stream: str | None, change: Callable[[Rates], Rates]) -> Rates:
    """The rates with a `change` made to one stream, or to all if none is named."""
    if stream is None:
        return change(rates)
    changed = change(of_stream(rates, stream))
    for name in DIVIDED:
        if (key := name + OF + stream) in rates.streams:
            rates = with_parts(rates, name, parts_of(rates, name) | {key: getattr(changed, name)})
    return rates


def by_stream(rates: Rates, people: Floats, change: Mapping[str, Floats]) -> dict[str, Floats]:
    """[draw, region]: the migrants of a year's `change`, shared as the rates share them among its `people`.
    Any stream that `change` has already keeps its figure, where that is a number."""
    found: dict[str, Floats] = {}
    for name in DIVIDED:
        weights = people if name == "emigration" else 1
        expected = {key: np.sum(part * weights, axis=(-2, -1)) for key, part in parts_of(rates, name).items()}
        if not expected:
            continue
        stated = np.array([change.get(key, np.full(change[name].shape, np.nan)) for key in expected])
        free = (np.array(list(expected.values())) + 1e-12) * np.isnan(stated)
        left = np.maximum(change[name] - np.nansum(stated, axis=0), 0)
        counts = np.nan_to_num(stated) + left * ratio(free, free.sum(axis=0))
        found |= dict(zip(expected, counts * ratio(change[name], counts.sum(axis=0)), strict=True))
    return found
