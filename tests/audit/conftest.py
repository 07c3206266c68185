import pytest

from mrpop.audit.signatures import signer
from mrpop.release.manifest import write_manifest
from mrpop.settings.project import Project


@pytest.fixture
def sealed(tmp_path, monkeypatch):
    """Makes a folder with a real manifest and log, round two made-up files."""

    def make(name="release", passed=True, key=None):
        folder = tmp_path / name
        (folder / "tables").mkdir(parents=True)
        (folder / "tables" / "numbers.csv").write_text("a,b\n1,2\n")
        (folder / "report.html").write_text("<p>Ōtautahi</p>", encoding="utf-8")
        checks = {"convergence": {"passed": passed}, "findings": []}
        write_manifest(
            folder,
            "release",
            Project(projection={"base_year": 2020}),
            {},
            checks,
            passed=passed,
            fields={"sign": key and signer(key)},
        )
        return folder

    monkeypatch.setenv("MRPOP_USER", "maker")
    return make
