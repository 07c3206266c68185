"""The commands that examine and advance finished releases. Each returns its exit code."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mrpop.audit.approval import approve_release, one_login, publish_release
from mrpop.audit.differences import Difference, diff_releases, spelt
from mrpop.audit.public import cautions
from mrpop.audit.signatures import key_holders, signing_key
from mrpop.audit.verification import ENDORSED, printable, verified
from mrpop.release.log import Event, read_log


def verify(folder: Path, key: Path | None, trusted_keys: Path | None) -> int:
    release = verified(folder, key, trusted_keys)
    manifest, holders = release.manifest, key_holders(trusted_keys) if trusted_keys else {}
    files = len(manifest["outputs"])
    print(printable(f"The {manifest['kind']} {release.name} is intact: {files} files match its manifest."))
    print(f"It {'passed its gates' if manifest['status'] == 'passed' else 'did not pass its gates'}.")
    if earlier := manifest.get("supersedes"):
        print(printable(f"It supersedes {earlier['identifier']}, as a {earlier['kind']}."))
    for name in release.strays:
        print(printable(f"Passed over {name}, which another program left. It is never published."))
    print(f"State: {release.state}")
    endorsements = [event for event in release.approvals if event["event"] == ENDORSED]
    for event in (*endorsements, *release.events):
        print(*_event_lines(event, holders), sep="\n")
    if remark := one_login(release):
        print(printable(remark))
    print(f"Last hash of the log: {release.events[-1]['hash']}")
    return 0


def approve(folder: Path, **options: Any) -> int:
    event = approve_release(folder, **options)
    print(f"Approved{' and signed' if options['key'] else ''} by {printable(event['by'])}.")
    if event.get("same_login"):
        print("The log records that it was made and approved from the same login.")
    _warn_of_small_counts(folder)
    print(f"Last hash of the log: {event['hash']}")
    return 0


def publish(folder: Path, out: Path | None, **options: Any) -> int:
    copy = publish_release(folder, out, **options)
    print(f"Published: {copy}")
    _warn_of_small_counts(folder)
    if any(event["event"] == "approved" and "signature" in event for event in read_log(folder)) and (
        "endorsements" not in read_log(copy)[0]
    ):
        print(
            "The copy carries no approver's signature: the copy that was signed had other bytes. "
            "To have one, approve again with --key on this machine, and publish again."
        )
    return 0


def _event_lines(event: Event, holders: Mapping[str, str]) -> Iterator[str]:
    """What mrpop has checked comes first. What people typed is in quotation marks, on lines of its own."""
    key = signing_key(event)
    held = f" (trusted, held by {printable(holders[key])})" if key and key in holders else ""
    time, name = event["at"][:19].replace("T", " "), event["event"]
    name = name if name in ("made", "approved", "published", ENDORSED) else "unknown event"
    yield f"  {printable(time)} UTC  {name}  " + (f"signed with {key}{held}" if key else "NOT SIGNED")
    for field, label in (("by", "name"), ("login", "login"), ("reason", "reason"), ("to", "folder")):
        if event.get(field):
            yield f"      stated {label}: {json.dumps(printable(event[field]), ensure_ascii=False)}"


def _warn_of_small_counts(folder: Path) -> None:
    for caution in cautions(folder):
        print(f"Warning: {caution}")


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
        for (scenario, measure), rows in difference.derived.groupby(["scenario", "measure"], sort=False):
            if (rows["change"].abs() > 1e-6).any():
                yield f"\nResults, {scenario}: the mean of {measure} in {end}"
                yield _table(rows.drop(columns=["scenario", "measure"]))
            else:
                yield f"\nResults, {scenario}: no change in {measure} in {end}"
    yield from (f"\n{note}" for note in difference.notes)


def _table(frame: pd.DataFrame) -> str:
    columns = []
    for name, values in frame.items():
        numeric = pd.api.types.is_numeric_dtype(values)
        cells = [name, *(f"{round(value):,}" if numeric else value for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  " + "  ".join(row) for row in zip(*columns, strict=True))
