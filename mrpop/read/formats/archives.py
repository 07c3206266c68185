"""Compressed files and zip archives."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.read.cells.limits import require_size

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.)|/$")
_DOCUMENTATION = re.compile(r"read.?me|licen[cs]e|metadata|\.(pdf|html?|docx?|md|xml)$", re.IGNORECASE)
_CHUNK = 1 << 24


def decompressed(content: bytes, source: str) -> bytes:
    """What gzip, bzip2 or xz packed. Its size is measured before any of it is kept."""
    for signature, opener in _OPENERS.items():
        if re.match(signature, content):
            with _unpacking(source), opener(io.BytesIO(content)) as stream:
                size = 0
                while chunk := stream.read(_CHUNK):
                    require_size(size := size + len(chunk), source, unpacked=True)
                stream.seek(0)
                return bytes(stream.read(size))
    return content


def open_zip(content: bytes, source: str) -> zipfile.ZipFile:
    with _unpacking(source):
        archive = zipfile.ZipFile(io.BytesIO(content))
    require_size(sum(entry.file_size for entry in archive.infolist()), source, unpacked=True)
    return archive


def member_content(archive: zipfile.ZipFile, name: str, source: str) -> bytes:
    with _unpacking(source):
        return archive.read(name)


def data_members(archive: zipfile.ZipFile, wanted: str | None, source: str, key: str) -> list[str]:
    """The members that `wanted` names, or else the only one that is not documentation."""
    names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
    if wanted is not None:
        return matching(wanted, names, source, "member")
    tables = [name for name in names if not is_documentation(name)] or names
    if len(tables) != 1:
        problem = f"the archive holds {listed(map(quoted, tables), 8) or 'no files'}."
        raise input_error("ambiguous_member", source, problem, f"Choose with `{key}`; `*` matches any text.")
    return tables


def is_documentation(name: str) -> bool:
    return bool(_DOCUMENTATION.search(name))


def matching(wanted: str, names: Sequence[str], source: str, kind: str) -> list[str]:
    """The name itself, or else those that match it as a pattern."""
    folded = {name: " ".join(name.casefold().split()) for name in names}
    found = [name for name in names if folded[name] == wanted.casefold()]
    found = found or [name for name in names if fnmatchcase(folded[name], wanted.casefold())]
    if not found:
        remedy = did_you_mean(wanted, names) or f"It has {listed(map(quoted, names), 12)}."
        raise input_error(f"missing_{kind}", source, f"the file has no {kind} {quoted(wanted)}.", remedy)
    return found


@contextmanager
def undamaged(source: str, problem: str, remedy: str) -> Iterator[None]:
    """Blames the file for whatever a library raises on reading it. Their errors have no common type."""
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise input_error("damaged_file", source, f"{problem}: {cause}.", remedy) from None


_unpacking = partial(
    undamaged,
    problem="the file cannot be unpacked",
    remedy="Download it again, or unpack it if it has a password.",
)
