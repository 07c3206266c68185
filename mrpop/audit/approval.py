"""From draft to approved to published."""

import os
from collections.abc import Sequence
from pathlib import Path

from mrpop.audit.public import obstacles_to, write_public
from mrpop.audit.signatures import key_holders, signer, signing_key
from mrpop.audit.verification import ENDORSED, Verification, lack_of_trust, same_name, verified
from mrpop.core.findings import GateError, InputError, input_error
from mrpop.machine.provenance import now, person, storable
from mrpop.machine.temporary import temporary_folder
from mrpop.release import log
from mrpop.release.folder import staged
from mrpop.release.manifest import seal

TRUSTED_KEYS = "MRPOP_TRUSTED_KEYS"
"""The variable with which an office applies its list of keys to every approval and publication."""
ONE_LOGIN = "This release was made and approved from the same login"


def approve_release(
    folder: Path | str,
    *,
    by: str | None = None,
    reason: str = "",
    key: Path | str | None = None,
    trusted_keys: Path | str | None = None,
    same_login: bool = False,
    small_counts_are_public: bool = False,
) -> log.Event:
    """Record a second person's approval of an intact release that passed its gates.

    `key` is the file of a private key, which signs both the release and its public copy. With a file of
    `trusted_keys`, that key and the maker's must be in it, under different names. The maker's login is
    refused, unless both steps are signed or `same_login` allows it.
    """
    who, sign = person(by), signer(Path(key)) if key else None
    release = _intact(Path(folder))
    making, own_key = release.events[0], sign(b"")["key"] if sign else None
    if release.manifest["status"] != "passed":
        raise GateError(f"{folder} failed the {_failed_gates(release)} gate, so it cannot be approved.")
    is_same_login = who["login"] == making["login"]
    names_nobody = is_same_login and who["by"] == making["by"] == who["login"]
    if same_name(who["by"], making["by"]) and not names_nobody:
        raise GateError(
            f"{who['by']} made this release, so a second person must approve it. "
            "The name comes from --by, MRPOP_USER or the login."
        )
    if own_key and own_key == signing_key(making):
        raise GateError("This key signed the making of the release, so a second person must approve it.")
    trusted_keys = trusted_keys or os.environ.get(TRUSTED_KEYS)
    if trusted_keys and (lack := lack_of_trust(release, key_holders(Path(trusted_keys)), [own_key])):
        raise GateError(f"{folder} cannot be approved: {lack} in {trusted_keys}.")
    if is_same_login and not (same_login or (own_key and signing_key(making))):
        raise GateError(
            f"The login {who['login']} made this release, so nothing would show a second person. "
            "Approve it from another login, sign both steps with different keys, or give --same-login, "
            "which the log and the public copy will then record."
        )
    _require_fit(release, small_counts_are_public)

    details = who | {"reason": storable(reason)}
    details |= _declared(same_login=is_same_login, small_counts_are_public=small_counts_are_public)
    if sign:
        details |= _endorsement(release, sign, details)
    return log.append(release.folder, "approved", making["manifest"], details, sign)


def publish_release(
    folder: Path | str,
    destination: Path | str | None = None,
    *,
    by: str | None = None,
    key: Path | str | None = None,
    trusted_keys: Path | str | None = None,
    small_counts_are_public: bool = False,
) -> Path:
    """Copy the public outputs of an approved release, with a manifest of their own, and say where to.

    The default is `<folder>-public`. `key` and `trusted_keys` ask for signatures, as in `verify_release`.
    """
    release = _intact(Path(folder), key, trusted_keys or os.environ.get(TRUSTED_KEYS))
    home, manifest = release.folder.resolve(), release.manifest
    destination = Path(destination or home.with_name(f"{home.name}-public"))
    if manifest["kind"] != "release":
        problem = f"this is a {manifest['kind']}, and only a projection has a public form."
        raise input_error("not_a_projection", folder, problem, "Review its tables before you share them.")
    if not release.approvals:
        raise GateError(f"{folder} has not been approved. A second person must run `mrpop approve`.")
    _require_fit(release, small_counts_are_public)
    if destination.resolve().is_relative_to(home):
        raise input_error("output_folder", destination, "this is inside the release.", "Choose another.")
    with staged(destination) as staging:
        remark = one_login(release)
        sealed = _sealed_copy(release, staging, remark)
        signed = [event["public"] for event in release.approvals if "public" in event]
        endorsements = [event for event in signed if event["manifest"] == sealed]
        public = _declared(endorsements=endorsements, same_login=bool(remark))
        log.append(staging, "published", sealed, public)
        details = person(by) | {"to": storable(str(destination.resolve())), "publication": sealed}
        details |= _declared(small_counts_are_public=small_counts_are_public)
        log.append(home, "published", release.events[0]["manifest"], details)
    return destination


def one_login(release: Verification, signing: Sequence[log.Event] = ()) -> str:
    """What to say if every approval, with any that someone is now `signing`, came from the maker's login."""
    if release.manifest["kind"] == "publication":
        return str(release.manifest.get("approval", ""))
    making = release.events[0]
    if {event.get("login") for event in (*release.approvals, *signing)} != {making["login"]}:
        return ""
    if signing_key(making) and (signing or any(map(signing_key, release.approvals))):
        return f"{ONE_LOGIN}, and the two steps were signed with different keys."
    return f"{ONE_LOGIN}, so nothing shows that a second person checked it."


def _failed_gates(release: Verification) -> str:
    checks = {name: check for name, check in release.manifest["checks"].items() if isinstance(check, dict)}
    return " and ".join(name for name, check in checks.items() if check.get("passed") is False) or "quality"


def _require_fit(release: Verification, small_counts_are_public: bool) -> None:
    if found := obstacles_to(release.folder, release.manifest, small_counts_are_public):
        raise GateError("\n  ".join([f"{release.folder} is not ready for the public.", *map(str, found)]))


def _declared(**facts: object) -> log.Event:
    return {name: fact for name, fact in facts.items() if fact}


def _sealed_copy(release: Verification, folder: Path, remark: str) -> str:
    """Write the public copy but for its log, and give the hash of its manifest."""
    write_public(release.folder, folder, remark)
    public = {name: release.manifest[name] for name in ("identifier", "title", "synthetic", "status", "code")}
    public |= _declared(same_login=bool(remark), approval=remark)
    return seal(folder, {"kind": "publication", **public, "release": release.events[0]["manifest"]})


def _endorsement(release: Verification, sign: log.Sign, approval: log.Event) -> log.Event:
    """The public copy is the same whenever the same software writes it, so it can be signed beforehand."""
    if release.manifest["kind"] != "release":
        return {}
    try:
        with temporary_folder("approve") as scratch:
            sealed = _sealed_copy(release, scratch, one_login(release, [approval]))
    except InputError:  # a machine that cannot publish can still approve, and `publish` tells of the lack
        return {}
    event = {"event": ENDORSED, "at": now(), "manifest": sealed}
    return {"public": event | {"signature": sign(log.canonical(event))}}


def _intact(
    folder: Path, key: Path | str | None = None, trusted_keys: Path | str | None = None
) -> Verification:
    release = verified(folder, key, trusted_keys)
    if release.manifest["kind"] == "publication":
        raise input_error("not_a_release", folder, "this is a public copy.", "Name the release itself.")
    return release
