import json

import pandas as pd
from pypdf import PdfReader

from mrpop.audit.public import write_public
from mrpop.bulletin.write import write_contents
from mrpop.core.results import Revision
from mrpop.release.contents import Contents
from mrpop.release.manifest import Origin
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments


def test_a_revised_draft_is_published_without_its_mark(tmp_path):
    dataset = make_dataset(regions=["Island"], closed=True)
    changes = pd.DataFrame({"region": ["Island"], "change": [-1234.4], "share": [-0.01]})

    def extras(folder):
        (folder / "inputs").mkdir()
        (folder / "inputs" / "deaths.csv").write_text("count\n1\n")
        return {"author": "someone"}

    revision = Revision("correction", "R-1", "Late <deaths>.", ("Deaths rose.",), changes)
    given = release_arguments(dataset, make_projection(dataset, horizon=1))
    write_contents(tmp_path / "release", Contents(**given, origin=Origin("R-2", {}, revision, extras)))
    write_public(tmp_path / "release", tmp_path / "public")
    manifest = json.loads((tmp_path / "release/manifest.json").read_bytes())
    assert (manifest["identifier"], manifest["author"]) == ("R-2", "someone")
    assert "inputs/deaths.csv" in manifest["outputs"]
    assert not (tmp_path / "public/inputs").exists()
    for folder in ("release", "public"):
        pages = [page.extract_text() for page in PdfReader(tmp_path / folder / "report.pdf").pages]
        assert all("Release R-2" in text and ("DRAFT" in text) == (folder == "release") for text in pages)
    page = (tmp_path / "public/report.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("supersedes release R-1", "Late &lt;deaths&gt;.", "−1,234", "−1.00%")
    )
