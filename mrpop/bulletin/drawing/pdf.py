"""Typesetting a report's HTML as PDF."""

import gc
import hashlib
import io
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from functools import cache, partial
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from mrpop.bulletin.drawing.quiet import quiet
from mrpop.core.findings import Finding, input_error
from mrpop.machine.second_process import Submit

if TYPE_CHECKING:  # a process that only typesets starts sooner without it
    import pandas as pd

_FOR_BROWSERS = re.compile(r"<script\b.*?</script>|<a download=.*?</a>|<select\b.*?</select>", re.DOTALL)
_TRAILING_SPACE = re.compile(r"\s+(?=</(?:p|li)>)")
"""If it alone overflows a paragraph's last line, WeasyPrint breaks that line after its first word."""
_LACKING = re.compile(r"\.notdef glyph .*\(U\+([0-9A-F]+)\)$", re.DOTALL)
"""How WeasyPrint warns of a letter that no font has."""
BOXES = "No font was at hand for some letters, so they appear as boxes. The web page, report.html, has them."


def require_pdf_support() -> None:
    """Raise `InputError` if this machine lacks the system libraries that PDF output needs."""
    _weasyprint()


def write_page(folder: Path, html: str, tables: Mapping[str, "pd.DataFrame"]) -> None:
    """A report as HTML and PDF, with `tables` as CSV under their file names."""
    (folder / "report.html").write_text(html, encoding="utf-8", newline="\n")
    (folder / "report.pdf").write_bytes(typeset(html))
    for name, table in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        table.to_csv(folder / name, index=False, lineterminator="\n")


def start_pages(folder: Path, pages: Iterable[tuple[str, str]], submit: Submit) -> Callable[[], None]:
    """Write each page under its path, and have its PDF typeset meanwhile. Gives what writes those PDFs.

    The other process works from the first page on, and whoever is left waiting for it, from the last.
    """
    waiting = []
    for stem, html in pages:
        (folder / stem).parent.mkdir(exist_ok=True)
        (folder / f"{stem}.html").write_text(html, encoding="utf-8", newline="\n")
        waiting.append((folder / f"{stem}.pdf", submit(partial(typeset, _FOR_BROWSERS.sub("", html)))))

    def finish() -> None:
        for path, pdf in reversed(waiting):
            path.write_bytes(pdf())

    return finish


def typeset(html: str) -> bytes:
    """A page as tagged PDF/A, which may use no glyph that its fonts lack. Such letters are set as boxes."""
    html = _TRAILING_SPACE.sub("", _FOR_BROWSERS.sub("", html))
    pdf, lacking = _typeset(html)
    html, boxed = html.replace("</header>", f'<p class="aside">{BOXES}</p></header>', 1), set[str]()
    while not boxed.issuperset(lacking):
        from mrpop.bulletin.drawing.box_font import box_font  # it imports pandas, and is seldom needed

        boxed.update(lacking, " ")  # a space is set in the font of its neighbours
        pdf, lacking = _typeset(html + f"<style>{box_font(boxed)}</style>")
        gc.collect()  # only then does WeasyPrint remove its temporary copy of the font
    return pdf


def letters_without_a_font(text: str) -> list[Finding]:
    """A warning, if the PDF of a text would have boxes for some of its letters."""
    if not (lacking := _typeset(" ".join(sorted(letter for letter in set(text) if not letter.isascii())))[1]):
        return []
    problem = f"no font here has the letters {' '.join(lacking[:10])}, so the PDF shows boxes for them."
    remedy = "Install one, such as Noto, where the release is made and where it is published."
    return [Finding("warning", "missing_font", "report.pdf", problem, remedy)]


def _typeset(html: str) -> tuple[bytes, list[str]]:
    """The PDF, and the letters that no font has. Only `data:` addresses are read: no file and no network."""
    weasyprint = _weasyprint()
    with quiet("weasyprint", "fontTools") as said:
        embedded_only = weasyprint.URLFetcher(allowed_protocols={"data"})
        page = weasyprint.HTML(string=html, url_fetcher=embedded_only)
        pdf = bytes(page.write_pdf(pdf_variant="pdf/a-2a"))
    codes = {code for message in said for code in _LACKING.findall(message)}
    return pdf, sorted(chr(int(code, 16)) for code in codes)


@cache
def typesetter() -> str:
    """The hash of a specimen page. It tells apart machines whose fonts or libraries set a page otherwise."""
    style = files("mrpop.reports").joinpath("base.css").read_text(encoding="utf-8")
    text = "<h1>A 1</h1><p>a 1 <b>a</b> <i>a</i> <code>a</code> \u016b \u0416 \u0639 \u6771</p>"
    return hashlib.sha256(_typeset(f"<style>{style}</style>{text}")[0]).hexdigest()


def _weasyprint() -> ModuleType:
    """WeasyPrint loads Pango as it is imported, and prints advice of its own if that fails."""
    try:
        with quiet("weasyprint"), redirect_stdout(io.StringIO()):
            return import_module("weasyprint")
    except OSError as error:
        raise input_error(
            "pdf_support",
            "report.pdf",
            "The PDF needs the system library Pango, which could not be loaded.",
            "On Debian or Ubuntu: `apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`. "
            "On Fedora: `dnf install pango`. "
            "On macOS: `brew install weasyprint`, and if Pango is still not found, add Homebrew's "
            "/opt/homebrew/lib to DYLD_FALLBACK_LIBRARY_PATH. "
            "On Windows: install MSYS2, run `pacman -S mingw-w64-ucrt-x86_64-pango` in its UCRT64 shell, "
            "and unless it is in C:\\msys64, name its ucrt64\\bin folder in WEASYPRINT_DLL_DIRECTORIES.",
        ) from error
