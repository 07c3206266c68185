"""Checking that a release is as it was written."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mrpop.audit.signatures import key_holders, public_key, signing_key
from mrpop.core.findings import GateError, input_error
from mrpop.machine.digests import file_digest
from mrpop.release.folder import is_stray
from mrpop.release.formats import MANIFEST, Manifest, read_manifest
from mrpop.release.log import LOG, BrokenLogError, Event, read_log

ENDORSED = "approved for the public"
"""An event that names no person, in which an approver signs the manifest of the public copy."""


@dataclass(frozen=True)
class Verification:
    folder: Path
    manifest: Manifest
    events: tuple[Event, ...]
    problems: tuple[str, ...]
    """Each names a file, and says what is wrong with it."""
    strays: tuple[str, ...] = ()
    """Files of a file manager or an office suite. They are not the release's, and are never published."""

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def name(self) -> str:
        return str(self.manifest.get("identifier") or self.folder.resolve().name)

    @property
    def approvals(self) -> list[Event]:
        """Those in the log, or in a public copy the signatures that its approvers put to it."""
        carried = [signed for event in self.events for signed in event.get("endorsements", ())]
        return [event for event in (*self.events, *carried) if event["event"] in ("approved", ENDORSED)]

    @property
    def state(self) -> str:
        """`draft`, `approved` or `published`."""
        happened = {event["event"] for event in self.events}
        return next((state for state in ("published", "approved") if state in happened), "draft")


def verify_release(
    folder: Path | str, key: Path | str | None = None, *, trusted_keys: Path | str | None = None
) -> Verification:
    """Compare every file with the manifest, and the manifest with the log. Nothing is changed.

    With the file of a public `key`, an approval signed by that key is needed too. With a file of
    `trusted_keys`, one holder of them must have signed the making, and another an approval.
    """
    wanted, holders = key and public_key(Path(key)), trusted_keys and key_holders(Path(trusted_keys))
    release = _examined(Path(folder))
    problems, signers = list(release.problems), set(map(signing_key, release.approvals))
    if wanted and wanted not in signers:
        problems.append(f"{LOG}: no approval is signed with the key in {key}")
    if holders and (lack := lack_of_trust(release, holders, signers)):
        problems.append(f"{LOG}: {lack} in {trusted_keys}")
    return replace(release, problems=tuple(problems))


def verified(
    folder: Path | str, key: Path | str | None = None, trusted_keys: Path | str | None = None
) -> Verification:
    """Raise `GateError` unless the release passes verification."""
    verification = verify_release(folder, key, trusted_keys=trusted_keys)
    if not verification.passed:
        problems = map(printable, verification.problems)
        raise GateError("\n  ".join([f"{folder} does not pass verification.", *problems]))
    return verification


def lack_of_trust(release: Verification, holders: Mapping[str, str], signers: Iterable[str | None]) -> str:
    """What keeps the maker and the approvers with these keys from being two trusted people, if anything.

    A public copy does not say who made it, so it needs only a trusted approver.
    """
    maker = holders.get(signing_key(release.events[0]) or "", "") if release.events else ""
    if not maker and release.manifest.get("kind") != "publication":
        return "the making is not signed with a key"
    if not any(key in holders and not same_name(holders[key], maker) for key in filter(None, signers)):
        return "no approval is signed with the key of a second person"
    return ""


def same_name(one: str, other: str) -> bool:
    """Whether two names differ only in capitals, accents, spaces and punctuation."""
    first, second = (
        "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) for name in (one, other)
    )
    return first == second


def printable(text: object) -> str:
    """Text from a release, on one line and unable to steer a terminal."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in " ".join(str(text).split()))


def _examined(folder: Path) -> Verification:
    if not (folder / MANIFEST).exists() and not (folder / LOG).exists():
        problem = f"there is no {MANIFEST} here." if folder.is_dir() else "there is no such folder."
        raise input_error("not_a_release", folder, problem, "Name the folder of a release.")
    try:
        manifest = read_manifest(folder)
        expected = {name: record["sha256"] for name, record in manifest["outputs"].items()}
    except FileNotFoundError:
        return Verification(folder, {}, (), (f"{MANIFEST}: missing",))
    except (ValueError, LookupError, TypeError, AttributeError):
        return Verification(folder, {}, (), (f"{MANIFEST}: changed, and no longer readable",))

    present = _files(folder)
    strays = tuple(name for name, path in present.items() if name not in expected and is_stray(path))
    problems, events = list(_file_problems(present, expected, {MANIFEST, LOG, *strays})), []
    try:
        events = read_log(folder)
    except FileNotFoundError:
        problems.append(f"{LOG}: missing")
    except BrokenLogError as error:
        problems.append(f"{LOG}: {error}")
    release = Verification(folder, manifest, tuple(events), (), strays)
    events += [event for event in release.approvals if event not in events]
    if {event.get("manifest") for event in events} - {file_digest(folder / MANIFEST)}:
        problems.append(f"{MANIFEST}: changed")
    false = [event for event in events if "signature" in event and not signing_key(event)]
    problems += [f"{LOG}: the signature of {event.get('by', 'an approver')} is false" for event in false]
    return replace(release, problems=tuple(problems))


def _files(folder: Path) -> dict[str, Path]:
    return {
        path.relative_to(folder).as_posix(): path
        for parent, folders, files in os.walk(folder)
        for name in sorted((*folders, *files))
        if (path := Path(parent, name)).is_symlink() or not path.is_dir()
    }


def _file_problems(present: dict[str, Path], expected: dict[str, str], apart: set[str]) -> Iterator[str]:
    for name in sorted((present.keys() | expected.keys()) - apart):
        if name not in present:
            yield f"{name}: missing"
        elif name not in expected:
            yield f"{name}: added"
        elif present[name].is_symlink() or not present[name].is_file():
            yield f"{name}: replaced by a link or a device"
        elif file_digest(present[name]) != expected[name]:
            yield f"{name}: changed"
