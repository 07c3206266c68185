"""From a file to its text."""

import codecs
import re
from pathlib import Path

from mrpop.findings import Finding, input_error
from mrpop.read.messages import did_you_mean, quoted

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What gives other bytes away when they are read as Windows-1252: an unassigned code, a run of accented
# letters where there was another alphabet, or the way that UTF-8 spells accents and dashes.
_NOT_WINDOWS_1252 = re.compile(r"\ufffd|[^\x00-\x7f\xa0]{4}|[ÂÃ][^\x00-\x7f]|â€")
_SAVE_AGAIN = "Save it as plain text in UTF-8 (for a table, CSV UTF-8)."


def read_bytes(path: Path, source: str) -> bytes:
    """The content of a file that messages call `source`."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = [neighbour.name for neighbour in path.parent.glob("*")]
        remedy = did_you_mean(path.name, neighbours) or "Check the path."
        raise input_error("missing_file", source, f"there is no file {path}.", remedy) from None
    except OSError as error:
        raise input_error("unreadable_file", source, f"cannot read {path}: {error.strerror}.") from None


def decode(content: bytes, source: str) -> tuple[str, list[Finding]]:
    """Text with plain line ends, and a note if its encoding had to be assumed."""
    marked = _marked_encoding(content)
    notes = []
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        text = content.decode("cp1252", errors="replace")
        if marked or _NOT_WINDOWS_1252.search(text):
            problem = "this is not text in one of the encodings UTF-8, UTF-16 and Windows-1252."
            raise input_error("encoding", source, problem, _SAVE_AGAIN) from None
        example = quoted(re.findall(r"\w*[^\x00-\x7f]\w*", text[max(error.start - 30, 0) :][:60])[0])
        problem = f"the file is not in UTF-8, so it was read as Windows-1252, which gives {example}."
        notes.append(Finding("note", "encoding", source, problem, "If that is wrong, save it as UTF-8."))
    if "\0" in text:
        raise input_error("encoding", source, "this is not a text file.", _SAVE_AGAIN)
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a"), notes


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that alternating zero bytes give away."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", content) else None
