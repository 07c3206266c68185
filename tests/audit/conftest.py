import pytest

from mrpop.audit.signatures import signer
from mrpop.machine.provenance import person
from mrpop.release.manifest import Origin, write_manifest
from mrpop.settings.project import Project


@pytest.fixture
def sealed(tmp_path, monkeypatch):
    """Makes a folder with a real manifest and log, round made-up files. It is of another `login`."""

    def make(name="release", passed=True, key=None, login="analyst", draws=100, threshold=0, people=None):
        folder = tmp_path / name
        (folder / "tables").mkdir(parents=True)
        (folder / "tables" / "numbers.csv").write_text("a,b\n1,2\n")
        (folder / "report.html").write_text("<p>Ōtautahi</p>", encoding="utf-8")
        if people is not None:
            rows = f"principal,NA,Female,0+,2020,{people}\nprincipal,NA,Female,0+,2021,1\n"
            (folder / "tables" / "population.csv").write_text("scenario,region,sex,age,year,p50\n" + rows)
        checks = {"convergence": {"passed": passed}, "findings": []}
        project = Project(
            projection={"base_year": 2020, "draws": draws}, publication={"threshold": threshold}
        )
        maker = {"run": person() | {"reason": ""} | ({"login": login} if login else {})}
        origin = Origin(name, record=lambda _: maker, sign=key and signer(key))
        write_manifest(folder, "release", project, origin, passed=passed, checks=checks)
        return folder

    monkeypatch.setenv("MRPOP_USER", "maker")
    return make
