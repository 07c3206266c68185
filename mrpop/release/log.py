"""A release's log: one JSON line for each event, each with its own hash and that of the one before."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mrpop.machine.locks import locked
from mrpop.machine.provenance import now

LOG = "audit.jsonl"

Event = dict[str, Any]
Sign = Callable[[bytes], dict[str, str]]
"""Gives the public `key` and the `value` of a signature."""


class BrokenLogError(Exception):
    """Its message says where the chain breaks."""


def canonical(event: Mapping[str, Any], *without: str) -> bytes:
    """The one spelling of an event, which is what is hashed and signed."""
    kept = {name: value for name, value in event.items() if name not in without}
    return json.dumps(kept, sort_keys=True, ensure_ascii=False).encode()


def read_log(folder: Path) -> list[Event]:
    """The events in order, if the chain is whole."""
    return _events((folder / LOG).read_bytes())


def _events(log: bytes) -> list[Event]:
    *lines, rest = log.split(b"\n")
    events: list[Event] = []
    for number, line in enumerate(lines, 1):
        try:
            event = json.loads(line)
            whole = canonical(event) == line and event["hash"] == _hash(event) and _is_event(event)
            linked = event["previous"] == (events[-1]["hash"] if events else None)
        except (ValueError, LookupError, AttributeError, TypeError):
            whole = linked = False
        if not whole:
            raise BrokenLogError(f"line {number} was altered")
        if not linked:
            raise BrokenLogError(f"line {number} does not follow from the one before")
        events.append(event)
    if rest or not events:
        raise BrokenLogError(f"line {len(lines) + 1} is incomplete")
    return events


def append(
    folder: Path,
    name: str,
    manifest: str,
    details: Mapping[str, object],
    sign: Sign | None = None,
) -> Event:
    """Add an event about the manifest with the given hash: whole or not at all, and one at a time."""
    with locked(folder / LOG) as file:
        previous = _events(earlier)[-1]["hash"] if (earlier := file.read()) else None
        event: Event = {"event": name, "at": now(), "manifest": manifest, "previous": previous, **details}
        if sign:
            event["signature"] = sign(canonical(event))
        event["hash"] = _hash(event)
        line = canonical(event) + b"\n"
        try:
            while line:
                line = line[file.write(line) :]
            os.fsync(file.fileno())
        except BaseException:
            file.truncate(len(earlier))
            raise
    return event


def _is_event(event: Event) -> bool:
    parts = (event["event"], event["at"], event["manifest"])
    return all(isinstance(part, str) for part in parts) and all(map(_is_event, event.get("endorsements", ())))


def _hash(event: Event) -> str:
    return hashlib.sha256(canonical(event, "hash")).hexdigest()
