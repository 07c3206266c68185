"""Signing the events of a log with Ed25519 keys, as `ssh-keygen -t ed25519` or OpenSSL writes them."""

import base64
import os
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from mrpop.core.findings import InputError, input_error
from mrpop.read.cells.text import decode, read_bytes
from mrpop.release.log import Event, Sign, canonical

_PURPOSE = b"mrpop audit event\n"
"""Signed with the event, so that the signature is good for nothing else that the key is used for."""


def signer(path: Path) -> Sign:
    """Sign with a private key. `MRPOP_KEY_PASSPHRASE` unlocks it."""
    content, passphrase = read_bytes(path, path.name), os.environb.get(b"MRPOP_KEY_PASSPHRASE") or None
    load = serialization.load_ssh_private_key if b"OPENSSH" in content else serialization.load_pem_private_key
    try:
        key = load(content, passphrase)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise _refusal(path, "private", "If it has a passphrase, and only then, set MRPOP_KEY_PASSPHRASE.")
    return lambda message: {
        "key": _text(key.public_key()),
        "value": base64.b64encode(key.sign(_PURPOSE + message)).decode(),
    }


def public_key(path: Path) -> str:
    """A public key as the log spells it."""
    if key := _spelt(read_bytes(path, path.name)):
        return key
    raise _refusal(path, "public", "Its name usually ends in .pub.")


def key_holders(path: Path) -> dict[str, str]:
    """Each key in an office's list, with its holder. A line is a public key, and then the holder's name."""
    holders: dict[str, str] = {}
    for number, line in enumerate(decode(read_bytes(path, path.name), path.name)[0].splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        key, holder = _spelt(line.strip().encode()), " ".join(line.split()[2:])
        if not key or not holder or key in holders:
            problem = (
                "a key is listed twice." if key in holders else "this is not an Ed25519 key with a name."
            )
            remedy = "Give each key one line, as in `ssh-ed25519 AAAA... NAME`."
            raise input_error("bad_key", f"{path}, line {number}", problem, remedy)
        holders[key] = holder
    if not holders:
        raise input_error("bad_key", path, "the list holds no key.", "Add the lines of the .pub files.")
    return holders


def signing_key(event: Event) -> str | None:
    """The key that an event is truly signed with, if any."""
    with suppress(InvalidSignature, ValueError, LookupError, TypeError, AttributeError, UnsupportedAlgorithm):
        named, signature = event["signature"]["key"], base64.b64decode(event["signature"]["value"])
        key = serialization.load_ssh_public_key(named.encode())
        if isinstance(key, Ed25519PublicKey) and _text(key) == named:
            key.verify(signature, _PURPOSE + canonical(event, "hash", "signature"))
            return str(named)
    return None


def _spelt(content: bytes) -> str | None:
    load = (
        serialization.load_pem_public_key
        if content.lstrip().startswith(b"-----")
        else serialization.load_ssh_public_key
    )
    try:
        key = load(content)
    except (ValueError, UnsupportedAlgorithm):
        return None
    return _text(key) if isinstance(key, Ed25519PublicKey) else None


def _text(key: Ed25519PublicKey) -> str:
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()


def _refusal(path: Path, kind: str, hint: str) -> InputError:
    remedy = f"{hint} To make a pair: `ssh-keygen -t ed25519 -f approver`."
    return input_error("bad_key", path, f"this cannot be read as an Ed25519 {kind} key.", remedy)
