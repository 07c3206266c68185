"""The outputs of a finished release that are for the public."""

import re
import shutil
from pathlib import Path

from mrpop.release.folder import staged
from mrpop.release.pdf import write_pdf

INTERNAL = re.compile("<!--internal-->.*?<!--/internal-->", re.DOTALL)
"""What the templates mark as only for the office. Users' text is escaped, so it cannot hold these marks."""


def write_public(release_folder: Path | str, destination: Path | str) -> None:
    """Write the public outputs, without the draft mark, into a folder that is absent or empty."""
    release = Path(release_folder)
    with staged(destination) as staging:
        for folder in ("tables", "draws"):
            shutil.copytree(release / folder, staging / folder)
        html = INTERNAL.sub("", (release / "report.html").read_text(encoding="utf-8"))
        (staging / "report.html").write_text(html, encoding="utf-8", newline="\n")
        write_pdf(html, staging / "report.pdf")
