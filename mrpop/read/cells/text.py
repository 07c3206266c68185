"""From a file to its text."""

import re
from pathlib import Path

import chardet

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import did_you_mean, quoted
from mrpop.read.cells.limits import require_size

_MARKED = ("utf-8-sig", "utf-16", "utf-32")
"""These declare themselves, with a byte-order mark."""
_UNICODE = (*_MARKED, "ascii", "utf-8", "utf-16-le", "utf-16-be")
_WINDOWS = ("cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030")
"""One for each script. Given several Latin ones, chardet reads a Swedish table's `Skåne` as `Skĺne`."""


def read_bytes(path: Path, source: str) -> bytes:
    """The content of a file that messages call `source`."""
    try:
        require_size(path.stat().st_size, source)
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = [neighbour.name for neighbour in path.parent.glob("*")]
        remedy = did_you_mean(path.name, neighbours) or "Check the path."
        raise input_error("missing_file", source, f"there is no file {path}.", remedy) from None
    except OSError as error:
        raise input_error("unreadable_file", source, f"cannot read {path}: {error.strerror}.") from None


def encoding_of(content: bytes) -> str | None:
    """None for what is not text."""
    found = chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=_UNICODE + _WINDOWS, compat_names=False
    )
    return found["encoding"]


def decode(
    content: bytes, source: str, stated: str | None = None, key: str | None = None
) -> tuple[str, list[Finding]]:
    """Text with plain line ends, and a note if its encoding is a guess. The setting `key` can state one."""
    found = encoding_of(content)
    if not (encoding := found if found in _MARKED else stated or found):
        problem = "this is not a text file, nor in another format that mrpop reads."
        raise input_error("encoding", source, problem, "Save it as plain text in UTF-8.")
    remedy = "Save it in UTF-8" + (f", or name its encoding with `{key}`, as in `cp1250`." if key else ".")
    try:
        text = re.sub(r"\r+\n|\r", "\n", content.decode(encoding)).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError):
        raise input_error("encoding", source, f"not all of the text is in {encoding}.", remedy) from None
    if stated or encoding in _UNICODE or not (letter := re.search(r"[^\x00-\x7f]", text)):
        return text, []
    word, *_ = re.findall(r"\w*[^\x00-\x7f]\w*", text[max(letter.start() - 30, 0) : letter.end() + 30])
    problem = f"the file is not in UTF-8, so it was read as {encoding}, which gives {quoted(word)}."
    return text, [Finding("note", "encoding", source, problem, f"Is that wrong? {remedy}")]
