"""Reading regions' outlines from GeoJSON, and laying them flat."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.findings import input_error
from mrpop.core.messages import listed
from mrpop.read.cells.text import read_bytes
from mrpop.settings.publication import MapSettings
from mrpop.settings.section import plain_text

GRID = 1200
"""Points are snapped to this many steps along the longer side, which keeps detailed coasts small."""


@dataclass(frozen=True)
class Boundaries:
    outlines: dict[str, list[Floats]]
    """Each feature's rings [point, xy], by name, within the unit square. Holes run clockwise."""
    missing: tuple[str, ...]
    """The regions that have no outline."""


def read_boundaries(settings: MapSettings, regions: Sequence[str]) -> Boundaries:
    source = settings.path.name
    content = read_bytes(settings.path, "publication.map.path")
    try:
        features = [
            (_labels(feature), list(_rings(feature["geometry"])))
            for feature in json.loads(content)["features"]
        ]
        flat = _flattening(np.concatenate([ring for _, rings in features for ring in rings]))
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        remedy = "Save the regions as a FeatureCollection of polygons."
        raise input_error("bad_map", source, "this is not GeoJSON with polygons.", remedy) from None

    matches = Counter(key for labels, _ in features for key, label in labels.items() if label in regions)
    name = settings.name or max(matches, key=matches.__getitem__, default="")
    if not matches[name]:
        what = f"the property `{name}` holds no" if name else "no property holds a"
        remedy = f"The properties are {listed(list(features[0][0]))}. The regions are {listed(regions)}."
        raise input_error("bad_map", source, f"{what} region's name.", remedy)
    outlines: dict[str, list[Floats]] = {}
    for labels, rings in features:
        if rings:
            outlines.setdefault(labels.get(name, ""), []).extend(map(flat, rings))
    return Boundaries(outlines, tuple(region for region in regions if region not in outlines))


def signed_area(ring: Floats) -> float:
    """Positive if the ring runs anticlockwise."""
    x, y = ring.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _labels(feature: Any) -> dict[str, str]:
    properties = {"id": feature.get("id")} | (feature.get("properties") or {})
    return {key: plain_text(str(value)) for key, value in properties.items() if value is not None}


def _rings(geometry: Any) -> Iterator[Floats]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _rings(part)
    elif kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            for position, points in enumerate(polygon):
                ring = np.array([point[:2] for point in points], dtype=float)
                yield ring if (signed_area(ring) > 0) == (position == 0) else ring[::-1]


def _flattening(points: Floats) -> Callable[[Floats], Floats]:
    """Degrees are drawn true to scale at the middle latitude. Other coordinates are taken as flat already."""
    degrees = bool((np.abs(points) <= (360, 90)).all())
    straddles_the_date_line = degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1

    def unwrapped(ring: Floats) -> Floats:
        return np.column_stack([ring[:, 0] % 360, ring[:, 1]]) if straddles_the_date_line else ring

    low, high = unwrapped(points).min(axis=0), unwrapped(points).max(axis=0)
    stretch = np.array([np.cos(np.radians((low[1] + high[1]) / 2)) if degrees else 1, 1])
    if not 0 < (longer := ((high - low) * stretch).max()) < np.inf:
        raise ValueError("no extent")

    def flat(ring: Floats) -> Floats:
        snapped = np.round((unwrapped(ring) - low) * (stretch / longer) * GRID) / GRID
        return np.asarray(snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))])

    return flat
