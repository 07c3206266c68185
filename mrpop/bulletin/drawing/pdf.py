"""Typesetting a report's HTML as PDF."""

import hashlib
import io
import re
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from types import ModuleType

from mrpop.bulletin.drawing.quiet import quiet
from mrpop.core.findings import input_error

_FOR_BROWSERS = re.compile(r"<script\b.*?</script>|<a download=.*?</a>", re.DOTALL)
_TRAILING_SPACE = re.compile(r"\s+(?=</(?:p|li)>)")
"""If it alone overflows a paragraph's last line, WeasyPrint breaks that line after its first word."""


def require_pdf_support() -> None:
    """Raise `InputError` if this machine lacks the system libraries that PDF output needs."""
    _weasyprint()


def write_pdf(html: str, path: Path) -> None:
    path.write_bytes(typeset(html))


def typeset(html: str) -> bytes:
    """A page as tagged PDF/A. Only `data:` addresses are read: no file and no network."""
    weasyprint = _weasyprint()
    with quiet("weasyprint", "fontTools"):
        embedded_only = weasyprint.URLFetcher(allowed_protocols={"data"})
        html = _TRAILING_SPACE.sub("", _FOR_BROWSERS.sub("", html))
        page = weasyprint.HTML(string=html, url_fetcher=embedded_only)
        return bytes(page.write_pdf(pdf_variant="pdf/a-2a"))


@cache
def typesetter() -> str:
    """The hash of a specimen page. It tells apart machines whose fonts or libraries set a page otherwise."""
    style = files("mrpop.reports").joinpath("base.css").read_text(encoding="utf-8")
    text = "<h1>A 1</h1><p>a 1 <b>a</b> <i>a</i> <code>a</code> \u016b \u0416 \u0639 \u6771</p>"
    return hashlib.sha256(typeset(f"<style>{style}</style>{text}")).hexdigest()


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
            "On Debian or Ubuntu: `apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`; "
            "on Fedora: `dnf install pango`; on macOS: `brew install pango`.",
        ) from error
