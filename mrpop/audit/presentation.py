"""Whether a release's report, workbook, charts and exports say what its numbers do.

They are compared with the same files written again from the same numbers. The same software on the same
kind of machine writes the same bytes. Otherwise the files are compared as passages: sentences and rows.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from mrpop.audit.agreement import DIFFERS, IDENTICAL, UNJUDGED, Reproduction
from mrpop.bulletin.drawing.pdf import typeset
from mrpop.machine.digests import file_digest
from mrpop.release.exports import workbook
from mrpop.release.formats import ARCHIVE, MANIFEST, Manifest, read_manifest
from mrpop.release.pages import sources, without_folders

SAME_TEXT, SAME_FIGURES = "the same text and figures", "the same figures, in other words"
PAGE, PDF, SDMX = ".html", ".pdf", "sdmx/data.csv"
WORD_FOR_WORD = ("main-points", "data rows")
"""The parts that must read the same even if another version of mrpop wrote them."""
ABOUT_THE_METHOD = ("", "methods", "data", "convergence", "revision", "notes", "script")
"""The parts whose figures are not results, or are laid out for a script. Another version may change them."""
FITTED_PROFILES = "charts/age-profiles.csv"
"""Its fitted values are in no table, so it cannot be drawn again from a release's own numbers."""
SHOWN = 5
"""How many of each file's unconfirmed passages are quoted."""

_NUMBER = re.compile(r"[-−+]?\d+(?:[.,'’\u00a0\u202f]\d+)*")
_BLOCK = re.compile(r"</?(?:p|li|tr|h\d|div|figcaption|script|nav|header|footer|title)\b[^>]*>")
_NOT_TEXT = re.compile(r'<style>.*?</style>|<script type="module">.*?</script>', re.DOTALL)
_SCRIPT_DATA = re.compile(r'<script type="application/json"[^>]*>([^<]*)</script>')

Passages = Mapping[str, list[str]]
"""By the part of the file that they are in."""


def with_presentation(numbers: Reproduction, stated: Path, rewritten: Path) -> Reproduction:
    """Add a verdict on every output that is not among the files of `numbers`."""
    then, now = read_manifest(stated), read_manifest(rewritten)
    same_code = then["code"].get("sha256") == now["code"]["sha256"]
    same_bytes = same_code and all(then[part] == now[part] for part in ("versions", "machine"))
    names = {*then["outputs"], *(now["outputs"] if same_code else ())} - set(numbers.files)
    shorten = without_folders(sources(then["inputs"]) + sources(now["inputs"]))

    verdicts, unconfirmed = {MANIFEST: IDENTICAL if _claims(then, now) == _claims(now, then) else DIFFERS}, []
    for name in sorted(name for name in names if not name.startswith(f"{ARCHIVE}/")):
        old, new = stated / name, rewritten / name
        if not (old.exists() and new.exists()):
            verdicts[name] = UNJUDGED if name.startswith("charts/") and not same_code else DIFFERS
        elif file_digest(old) == file_digest(new) or (
            name.endswith(PAGE) and _text(old, shorten) == _text(new, shorten)
        ):
            verdicts[name] = IDENTICAL
        elif name.endswith(PDF):
            same_press = same_code and then.get("typesetter") == now["typesetter"]
            is_of_the_page = typeset(_text(old.with_suffix(PAGE))) == old.read_bytes()
            verdicts[name] = SAME_TEXT if is_of_the_page else DIFFERS if same_press else UNJUDGED
        elif name == FITTED_PROFILES and not (same_bytes or (same_code and numbers.identical)):
            verdicts[name] = UNJUDGED
        else:
            verdict, passages = _compared(old, new, name, shorten, same_code)
            verdicts[name] = DIFFERS if same_bytes else verdict
            unconfirmed += [f"{name}: {passage[:200]}" for passage in passages[:SHOWN]]
            unconfirmed += [f"{name}: and {len(passages) - SHOWN:,} more"] * (len(passages) > SHOWN)
    return replace(numbers, presentation=verdicts, unconfirmed=tuple(unconfirmed))


def _claims(manifest: Manifest, other: Manifest) -> object:
    """What approval and publication take from a manifest. Files have other paths in an archive."""
    settings = {
        (section, name): value
        for section in ("outputs", "publication")
        for name, value in manifest["settings"].get(section, {}).items()
        if name in other["settings"].get(section, {})
        and name not in ("logo", "map", "templates", "derived", "questions")
    }
    hashes = {name: table["sha256"] for name, table in manifest["inputs"].items()}
    return [manifest[name] for name in ("kind", "status", "title", "synthetic", "seed")], settings, hashes


def _compared(
    old: Path, new: Path, name: str, shorten: Callable[[str], str], same_code: bool
) -> tuple[str, list[str]]:
    """A verdict, and the passages of `old` that `new` lacks, with any that it contradicts first."""
    try:
        stated, rewritten = (_passages(path, name, shorten) for path in (old, new))
    except (OSError, ValueError, LookupError, CalamineError, ElementTree.ParseError, zipfile.BadZipFile):
        return DIFFERS, []
    if stated is None or rewritten is None:
        return DIFFERS if same_code else UNJUDGED, []
    if stated == rewritten:
        return SAME_TEXT, []
    contradicted, reworded = list[str](), list[str]()
    for part, passages in stated.items():
        known = set(rewritten.get(part, ()))
        figures = {number for passage in known for number in _NUMBER.findall(passage)}
        for passage in passages:
            if passage not in known:
                is_false = part in WORD_FOR_WORD or (
                    part not in ABOUT_THE_METHOD and not figures.issuperset(_NUMBER.findall(passage))
                )
                (contradicted if is_false else reworded).append(passage)
    lost = any(part in rewritten and not stated.get(part) for part in WORD_FOR_WORD)
    return DIFFERS if same_code or contradicted or lost else SAME_FIGURES, contradicted + reworded


def _passages(path: Path, name: str, shorten: Callable[[str], str]) -> Passages | None:
    """None for a file that holds no results."""
    if name.endswith(PAGE):
        found = _of_page(_text(path, shorten))
    elif name == workbook.FILE:
        found = _of_workbook(path)
    elif name == SDMX:
        found = _of_sdmx(path)
    elif name.startswith("charts/"):
        found = (("chart", line.replace(",", " ")) for line in _text(path).splitlines())
    else:
        return None
    parts = defaultdict(list)
    for part, passage in found:
        parts[part].append(passage)
    return parts


def _of_page(page: str) -> Iterator[tuple[str, str]]:
    pieces = ["", *re.split(r'<section id="([^"]*)">|</section>', _NOT_TEXT.sub("", page))]
    for section, content in zip(pieces[::2], pieces[1::2], strict=True):
        scripts = set(_SCRIPT_DATA.findall(content))
        for block in _BLOCK.split(content):
            if text := re.sub(r"[ \n]+", " ", unescape(re.sub("<[^>]*>", " ", block))).strip():
                is_point = section == "main-points" and f"<li>{block}</li>" in content
                part = "beside the points" if section == "main-points" and not is_point else section or ""
                yield "script" if block in scripts else part, text


def _of_workbook(path: Path) -> Iterator[tuple[str, str]]:
    book = CalamineWorkbook.from_path(path)
    for sheet in book.sheet_names:
        for number, row in enumerate(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)):
            is_data = sheet not in ("Cover", "Contents", "Notes") and number >= workbook.HEADER_ROW
            yield "data rows" if is_data else "notes", " ".join([sheet, *map(str, row)])


def _of_sdmx(path: Path) -> Iterator[tuple[str, str]]:
    """Format 2 had other codes, and empty cells, so rows are given with the names in their code lists."""
    table = pd.read_csv(path, dtype=str, na_filter=False).drop(columns="STRUCTURE_ID").replace("NaN", "")
    structure = ElementTree.parse(path.with_name("structure.xml"))
    for dimension in ("SCENARIO", "REF_AREA"):
        codes = structure.iterfind(f".//{{*}}Codelist[@id='CL_{dimension}']/{{*}}Code")
        table[dimension] = table[dimension].map({code.get("id"): code.findtext("{*}Name") for code in codes})
    return (("data rows", " ".join(map(str, row))) for row in table.itertuples(index=False))


def _text(path: Path, shorten: Callable[[str], str] = str) -> str:
    return shorten(path.read_text(encoding="utf-8", errors="replace"))
