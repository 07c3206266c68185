"""The commands that examine and advance finished releases. Each returns its exit code."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mrpop.audit.approval import approve_release, publish_release
from mrpop.audit.differences import Difference, diff_releases, spelt
from mrpop.audit.verification import verified


def verify(folder: Path, key: Path | None) -> int:
    release = verified(folder, key)
    manifest = release.manifest
    files = len(manifest["outputs"])
    print(f"The {manifest['kind']} {release.name} is intact: {files} files match its manifest.")
    print(f"It {'passed its gates' if manifest['status'] == 'passed' else 'did not pass its gates'}.")
    if earlier := manifest.get("supersedes"):
        print(f"It supersedes {earlier['identifier']}, as a {earlier['kind']}.")
    if not release.events:
        print("It has format 1, with no log, so a change to the manifest itself would not show.")
        return 0
    print(f"State: {release.state}")
    for event in release.events:
        signed = event.get("signature") and f"signed with {event['signature']['key']}"
        parts = [event["at"][:19].replace("T", " ") + " UTC", event["event"], event.get("by")]
        print("", *filter(None, [*parts, event.get("reason"), event.get("to"), signed]), sep="  ")
    print(f"Last hash of the log: {release.events[-1]['hash']}")
    return 0


def approve(folder: Path, by: str | None, reason: str, key: Path | None) -> int:
    event = approve_release(folder, by=by, reason=reason, key=key)
    print(f"Approved{' and signed' if key else ''} by {event['by']}.\nLast hash of the log: {event['hash']}")
    return 0


def publish(folder: Path, out: Path | None, by: str | None, key: Path | None) -> int:
    print(f"Published: {publish_release(folder, out, by=by, key=key)}")
    return 0


def diff(earlier: Path, later: Path) -> int:
    print(*_lines(diff_releases(earlier, later)), sep="\n")
    return 0


def _lines(difference: Difference) -> Iterator[str]:
    yield f"From {difference.earlier} to {difference.later}"
    yield "\nData" if difference.data else "\nData: no change"
    yield from (f"  {name}: {change}" for name, change in difference.data.items())
    if len(difference.counts):
        yield "\n" + _table(difference.counts)
    for heading, changes in (("Assumptions", difference.assumptions), ("Software", difference.software)):
        yield f"\n{heading}" if changes else f"\n{heading}: no change"
        yield from (f"  {key}: {spelt(was)} -> {spelt(now)}" for key, (was, now) in changes.items())
    if difference.years:
        start, end = difference.years
        for scenario, rows in difference.results.groupby("scenario", sort=False):
            if not (rows.loc[:, "change":].abs() > 1e-6).any(axis=None):
                yield f"\nResults, {scenario}: no change from {start} to {end}"
                continue
            yield f"\nResults, {scenario}: the mean population in {end}, and what its change came from"
            yield _table(rows.drop(columns="scenario").rename(columns={"start": f"in {start}"}))
    yield from (f"\n{note}" for note in difference.notes)


def _table(frame: pd.DataFrame) -> str:
    columns = []
    for name, values in frame.items():
        numeric = pd.api.types.is_numeric_dtype(values)
        cells = [name, *(f"{round(value):,}" if numeric else value for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  " + "  ".join(row) for row in zip(*columns, strict=True))
