"""A country small enough to work out by hand: every cell of a table has the same count."""

from itertools import product

import pandas as pd

from mrpop.prepare import prepare_dataset
from mrpop.read import from_frames
from mrpop.settings.project import Project

REGIONS = ("North", "South", "East")
AGES = ("0-4", "5-9", "10-14", "15-19", "20+")
SEXES = ("Female", "Male")


def grid(count, years=(2001, 2002), regions=REGIONS, ages=AGES):
    rows = product(regions, ages, SEXES, years, [float(count)])
    return pd.DataFrame(rows, columns=["region", "age", "sex", "year", "count"])


def corridors(count, years=(2001, 2002), ages=AGES, stayers=None):
    frame = grid(count, years, ages=ages).rename(columns={"region": "destination"})
    frame = pd.DataFrame({"origin": REGIONS}).merge(frame, how="cross")
    stays = frame["origin"] == frame["destination"]
    return frame[~stays] if stayers is None else frame.assign(count=frame["count"].mask(stays, stayers))


def country(**changes):
    """The frames of a closed population. A table given as None is left out."""
    frames = {
        "population": grid(101, years=(2000, 2001, 2002)),
        "births": grid(5, ages=["15-19"]),
        "deaths": grid(1),
        "internal_migration": corridors(2),
    }
    return {name: frame for name, frame in (frames | changes).items() if frame is not None}


def project(base_year=2002, regions=None, closed=None, **tables):
    return Project(
        projection={"base_year": base_year, "closed": closed}, regions=regions or {}, tables=tables
    )


def prepared(frames, **settings):
    return prepare_dataset(from_frames(frames), project(**{"closed": True} | settings))


def matching(frame, **labels):
    return (frame[list(labels)] == pd.Series(labels)).all(axis=1)


def changed(frame, count, **labels):
    return frame.assign(count=frame["count"].mask(matching(frame, **labels), count))


def suppressed(frame, **labels):
    return changed(frame, None, **labels).assign(suppressed=matching(frame, **labels))


def without(frame, **labels):
    return frame[~matching(frame, **labels)]


def said(findings, check):
    """The text of the findings of one check."""
    return "\n".join(str(finding) for finding in findings if finding.check == check)
