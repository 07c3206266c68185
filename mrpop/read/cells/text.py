"""From a file to its text."""

import re
from itertools import chain
from pathlib import Path

import chardet

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import did_you_mean, quoted
from mrpop.read.cells.limits import MOST_BYTES, require_size

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CANDIDATES = (*_UNICODE, "ascii", "cp1252")
"""With any other code page to choose, chardet garbles Western names in tables that are mostly digits."""
_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[ÂÃ][^\x00-\x7f]|â€|[a-zA-Z][‚ƒ„†‡ˆ‰‹›˜™¡-¨¬¯±³¹¾¿”Ÿ][a-z]|[a-z][ŠŽŒ]"
)
"""What no name has: a run of accented letters, or a symbol inside a word. It must not reach a release."""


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


def decode(
    content: bytes, source: str, stated: str | None = None, key: str | None = None
) -> tuple[str, list[Finding]]:
    """Text with plain line ends, and a note if its encoding is a guess.

    The setting `key` can state a code page, which is not applied to a file that is in Unicode after all.
    """
    found = chardet.detect(content, max_bytes=MOST_BYTES, include_encodings=_CANDIDATES, compat_names=False)
    encoding = stated if stated and found["encoding"] not in _UNICODE else found["encoding"]
    remedy = "Save it in UTF-8" + (f", or name its encoding with `{key}`, as in `cp1250`." if key else ".")
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a") if encoding else None
    except (UnicodeError, LookupError):
        raise input_error("encoding", source, f"not all of the text is in {encoding}.", remedy) from None
    if text is None or "\0" in text:
        problem = "this is not a text file, nor in another format that mrpop reads."
        raise input_error("encoding", source, problem, "Save it as plain text in UTF-8.")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if stated or encoding in _UNICODE or text.isascii():
        return text, []
    odd = next(chain(_GARBLED.finditer(text), re.finditer(r"[^\x00-\x7f]", text)))
    example = quoted(text[max(odd.start() - 8, 0) : odd.end() + 8])
    problem = f"the file is not in UTF-8, and as Windows-1252 it gives {example}."
    if odd.re is _GARBLED:
        raise input_error("encoding", source, problem, remedy)
    return text, [Finding("note", "encoding", source, problem, f"Is that wrong? {remedy}")]
