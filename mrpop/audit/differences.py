"""What changed between two releases, in data, assumptions and results."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from mrpop.audit.inputs import DATA_SECTIONS, PLACES, archived_settings
from mrpop.audit.verification import verified
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import InputError
from mrpop.core.tables import Table
from mrpop.read.sources import read_what_can_be
from mrpop.release.formats import ARCHIVE, Manifest
from mrpop.release.table_files import LABELS, read_table
from mrpop.settings.project import Project

CONTRIBUTIONS = {
    "births": ("births", 1),
    "deaths": ("deaths", -1),
    "international": ("net_international", 1),
    "internal": ("net_internal", 1),
    "adjustment": ("adjustment", 1),
}
"""Each column of a change in population, with its component and the sign of that component's effect."""
_FILE_KEYS = ("path", "jags", "script")
_NO_CELLS = pd.DataFrame(columns=["table", "region", "revised", "added", "removed", "net revision"])


@dataclass(frozen=True)
class Side:
    """What is compared of one release, whether or not it has been written yet."""

    name: str
    manifest: Manifest
    """At least `settings`, `inputs`, `input_files`, `code` and `versions`."""
    tables: Mapping[str, Table]
    """The input tables, if they can be had."""
    results: Mapping[str, pd.DataFrame]
    """Of a projection: the means of `population`, `components` and any `derived`."""


@dataclass(frozen=True)
class Difference:
    earlier: str
    later: str
    data: Mapping[str, str]
    """What happened to each input that is not the same."""
    counts: pd.DataFrame
    """By `table` and `region`: cells `revised`, `added` and `removed`, and the `net revision`."""
    assumptions: Mapping[str, tuple[Any, Any]]
    """Each setting that differs, with both values."""
    software: Mapping[str, tuple[Any, Any]]
    results: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `scenario` and `region`: the mean population in `year`, `earlier` and `later`, and its `change`.
    That is the sum of the change at `start` and of `CONTRIBUTIONS` from then to `year`."""
    years: tuple[int, int] | None = None
    """The first and last years that both project."""
    notes: tuple[str, ...] = ()
    derived: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `scenario`, `measure` and `region`: each derived measure's mean in the last of `years`, `earlier`
    and `later`, and its `change`."""
    projects: tuple[Project, ...] = field(default=(), repr=False)
    """The earlier and the later, if both can be had."""


def diff_releases(earlier: Path | str, later: Path | str) -> Difference:
    """Compare two releases. Raises `GateError` unless both pass verification."""
    folders = Path(earlier), Path(later)
    old, new = (read_side(folder, with_tables=False) for folder in folders)
    if _reading(old.manifest) != _reading(new.manifest):
        old, new = (
            replace(old, tables=_archived_tables(folders[0])),
            replace(new, tables=_archived_tables(folders[1])),
        )
    return compare(old, new)


def _reading(manifest: Manifest) -> object:
    """All that decides what a release's tables hold."""
    return _hashes(manifest), [manifest.get("settings", {}).get(name) for name in DATA_SECTIONS]


def _archived_tables(folder: Path) -> dict[str, Table]:
    with suppress(InputError):  # without an archive that can be read, the hashes still say what changed
        return read_what_can_be(archived_settings(folder))[0]
    return {}


def read_side(folder: Path, *, with_tables: bool = True) -> Side:
    release, results = verified(folder), {}
    tables = _archived_tables(folder) if with_tables else {}
    if release.manifest["kind"] in ("release", "publication"):
        paths = (folder / "tables" / f"{name}.csv" for name in ("population", "components", "derived"))
        results = {path.stem: read_table(path, [*LABELS, "mean"]) for path in paths if path.exists()}
    return Side(release.name, release.manifest, tables, results)


def compare(old: Side, new: Side) -> Difference:
    results, years, notes = _results(old, new)
    if "settings" not in old.manifest or "settings" not in new.manifest:
        notes = ("A public copy holds neither inputs nor settings, so only results are compared.", *notes)
        return Difference(
            old.name, new.name, {}, _NO_CELLS, {}, {}, results, years, notes, _derived(old, new)
        )
    projects = _projects(old.manifest, new.manifest)
    settings = _changes(*_assumptions(projects, old.manifest, new.manifest))
    software = _changes(_software(old.manifest), _software(new.manifest))
    return Difference(
        old.name,
        new.name,
        *_data(old, new),
        settings,
        software,
        results,
        years,
        notes,
        _derived(old, new),
        projects,
    )


def _projects(*manifests: Manifest) -> tuple[Project, ...]:
    """Empty, unless all are of projections whose settings today's software can read."""
    try:
        return tuple(Project.model_validate(manifest["settings"]) for manifest in manifests)
    except ValidationError:
        return ()


def _assumptions(projects: Sequence[Project], *manifests: Manifest) -> list[object]:
    """A setting that a release's software lacked takes its default, and so is no change."""
    stated = [one.model_dump(mode="json") for one in projects] or [dict(one["settings"]) for one in manifests]
    if all("constants" in manifest for manifest in manifests):  # so that a changed default shows too
        for one, manifest in zip(stated, manifests, strict=True):
            one["constants"] = manifest["constants"]
    return [{name: value for name, value in one.items() if name not in PLACES} for one in stated]


def _software(manifest: Manifest) -> object:
    return {**manifest.get("versions", {}), "mrpop's source": manifest["code"].get("sha256", "")[:12]}


def _has_parts(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(v, dict) for v in value))


def _leaves(value: Any, key: str) -> Iterator[tuple[str, object]]:
    """Settings by their dotted keys. Files are compared by content, so their places are left out."""
    if _has_parts(value):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            if name not in _FILE_KEYS or not isinstance(item, str):
                yield from _leaves(item, f"{key}.{name}" if key else str(name))
    if key:
        yield key, value


def _changes(earlier: object, later: object) -> dict[str, tuple[Any, Any]]:
    """A section that only one side has is given once, whole."""
    old, new = dict(_leaves(earlier, "")), dict(_leaves(later, ""))
    changes: dict[str, tuple[Any, Any]] = {}
    for key in sorted(old | new):
        was, now = old.get(key), new.get(key)
        inside = any(key.startswith(f"{section}.") for section in changes)
        is_unset = all(value in (None, [], {}) for value in (was, now))  # an older mrpop may lack the key
        if was != now and not (inside or is_unset or (_has_parts(was) and _has_parts(now))):
            changes[key] = was, now
    return changes


def _data(old: Side, new: Side) -> tuple[dict[str, str], pd.DataFrame]:
    was, now = (_hashes(side.manifest) for side in (old, new))
    data, parts = {}, []
    for name in was | now:
        if name not in was or name not in now:
            data[name] = "added" if name in now else "removed"
        elif name in old.tables and name in new.tables:
            if len(cells := _cells(old.tables[name], new.tables[name])):
                parts.append(cells.assign(table=name))
                totals = cells[["revised", "added", "removed"]].sum()
                data[name] = "cells " + ", ".join(f"{kind}: {n:,}" for kind, n in totals.items() if n)
            elif was[name] != now[name]:
                data[name] = "the file changed, but not its counts"
        elif was[name] != now[name]:
            data[name] = "changed"
    return data, pd.concat(parts, ignore_index=True)[list(_NO_CELLS)] if parts else _NO_CELLS


def _hashes(manifest: Manifest) -> dict[str, str]:
    """Of each table, and of each other file by its setting."""
    inputs = manifest.get("inputs", {})
    hashes = {name: record["sha256"] for name, record in inputs.items() if "vintage" in record}
    for file in manifest.get("input_files", ()):
        if not file["setting"].startswith(DATA_SECTIONS[:2]):
            hashes[file["setting"]] = hashes.get(file["setting"], "") + file["sha256"]
    return hashes


def _cells(old: Table, new: Table) -> pd.DataFrame:
    """By region, or origin. Only regions with a change have a row."""
    old, new = (replace(table, frame=table.finest) for table in (old, new))
    if old.frame.equals(new.frame):
        return pd.DataFrame()
    keys = [name for name in old.label_columns if name in new.label_columns]
    was, now = (table.frame.groupby(keys)["count"].sum(min_count=1).reset_index() for table in (old, new))
    both = was.merge(now, how="outer", on=keys, indicator=True)
    same = (both["count_x"] == both["count_y"]) | both[["count_x", "count_y"]].isna().all(axis=1)
    cells = pd.DataFrame(
        {
            "region": both[keys[0]].astype("str"),
            "revised": (both["_merge"] == "both") & ~same,
            "added": both["_merge"] == "right_only",
            "removed": both["_merge"] == "left_only",
            "net revision": both["count_y"] - both["count_x"],
        }
    )
    return cells[cells[["revised", "added", "removed"]].any(axis=1)].groupby("region", as_index=False).sum()


def _results(old: Side, new: Side) -> tuple[pd.DataFrame, tuple[int, int] | None, tuple[str, ...]]:
    if not (old.results and new.results):
        was, now = (side.manifest["outputs"] for side in (old, new))
        tables = [name for name in was | now if name.endswith(".csv") and not name.startswith(ARCHIVE)]
        changed = [name for name in tables if was.get(name) != now.get(name) and "diagnostics" not in name]
        return pd.DataFrame(), None, (f"Tables that differ: {', '.join(changed) or 'none'}.",)
    years = sorted(set(old.results["population"]["year"]) & set(new.results["population"]["year"]))
    if not years:
        return pd.DataFrame(), None, ("The two releases have no year in common.",)
    start, end = int(years[0]), int(years[-1])
    is_summed = any((side.results["components"]["component"] == "net_migration").any() for side in (old, new))
    before, after = (_account(side, start, end, is_summed) for side in (old, new))
    notes = [
        f"Only the {which} release has the {level}s {', '.join(only)}."
        for level in ("scenario", "region")
        for which, one, other in (("earlier", before, after), ("later", after, before))
        if (only := [name for name in one.index.unique(level) if name not in other.index.unique(level)])
    ]
    before, after = before.align(after, join="inner", axis=0)
    table = pd.DataFrame({"earlier": before["end"], "later": after["end"]})
    table = table.join((after - before).rename(columns={"end": "change"}))
    return table.reset_index(), (start, end), tuple(notes)


def _derived(old: Side, new: Side) -> pd.DataFrame:
    """For the measures and places that both releases have."""
    keys = ["scenario", "measure", "region"]
    if "derived" not in old.results or "derived" not in new.results:
        return pd.DataFrame(columns=[*keys, "earlier", "later", "change"])
    both = old.results["derived"].merge(new.results["derived"], on=[*keys, "year"])
    both = both.rename(columns={"mean_x": "earlier", "mean_y": "later"})
    last = both.loc[both["year"] == both["year"].max(), [*keys, "earlier", "later"]].dropna()
    return last.assign(change=last["later"] - last["earlier"]).sort_values(
        "measure", kind="stable", ignore_index=True
    )


def _account(side: Side, start: int, end: int, is_summed: bool) -> pd.DataFrame:
    """Means add up: `end` is `start` and the contributions. If either release has only net migration of both
    kinds together, it `is_summed` in both."""
    keys = ["scenario", "region"]
    population, components = side.results["population"], side.results["components"]
    people = population[(population["sex"] == TOTAL) & (population["age"] == TOTAL)]
    flows = components[components["year"].between(start + 1, end)]

    def total(rows: pd.DataFrame) -> pd.Series:
        return rows.astype(dict.fromkeys(keys, "str")).groupby(keys, sort=False)["mean"].sum(min_count=1)

    table = pd.DataFrame({"end": total(people[people["year"] == end])})
    table["start"] = total(people[people["year"] == start])
    for name, (component, sign) in CONTRIBUTIONS.items():
        table[name] = sign * total(flows[flows["component"] == component])
    if is_summed:
        net = flows["component"].isin(["net_migration", "net_international", "net_internal"])
        table = table.drop(columns="internal").rename(columns={"international": "migration"})
        table["migration"] = total(flows[net])
    return table.dropna(subset=["start", "end"]).fillna(0.0)  # a public copy may withhold a region


def spelt(value: object) -> str:
    """A setting's value for a reader, without the keys that say nothing."""

    def brief(item: object) -> object:
        if isinstance(item, dict):
            shorter = {name: brief(part) for name, part in item.items()}
            return {name: part for name, part in shorter.items() if part not in (None, "", "default", [], {})}
        return [brief(part) for part in item] if isinstance(item, list) else item

    return "none" if value in (None, []) else json.dumps(brief(value), ensure_ascii=False)
