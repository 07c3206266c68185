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
from itertools import filterfalse
from typing import Any

from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.read.cells.limits import MOST_BYTES, require_size
from mrpop.read.cells.sheet import Request

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.)|/$")
DOCUMENTATION = re.compile(r"read.?me|licen[cs]e|metadata|\.(pdf|html?|docx?|md|xml)$", re.IGNORECASE)


def members_of(content: bytes, source: str, request: Request) -> dict[str, tuple[str, bytes]]:
    """By name, the place and content of each file that is wanted from an archive; or the file itself."""
    remedy = "Download it again, or unpack it if it has a password."
    with undamaged(source, "the file cannot be unpacked", remedy):
        content = _decompressed(content, source)
        if not content.startswith((b"PK\3\4", b"PK\5\6")) or is_workbook(
            archive := open_zip(content, source)
        ):
            return {"": (source, content)}
        wanted, names = request.settings.member, list(filterfalse(_CLUTTER.search, archive.namelist()))
        names = matching(wanted, names, source, "member") if wanted else names
        names = list(filterfalse(DOCUMENTATION.search, names)) or names
        if len(names) != 1 and not wanted:
            problem = f"the archive holds {listed(map(quoted, names), 8) or 'no files'}."
            remedy = f"Choose with `{request.key('member')}`; `*` matches any text."
            raise input_error("ambiguous_member", source, problem, remedy)
        return {name: (f"{source}/{name}", _decompressed(archive.read(name), source)) for name in names}


def _decompressed(content: bytes, source: str) -> bytes:
    """What gzip, bzip2 or xz packed. Its size is measured before any of it is kept."""
    for signature, opener in _OPENERS.items():
        if re.match(signature, content):
            with opener(io.BytesIO(content)) as stream:
                require_size(size := stream.seek(MOST_BYTES + 1), source, unpacked=True)
                stream.seek(0)
                return bytes(stream.read(size))
    return content


def open_zip(content: bytes, source: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    require_size(sum(entry.file_size for entry in archive.infolist()), source, unpacked=True)
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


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
