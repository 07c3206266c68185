import json

import pytest

from mrpop.audit.inputs import archived_settings
from mrpop.release.formats import read_manifest
from mrpop.settings.project import Project


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("stated", [None, 0, 5])
def test_what_earlier_versions_stored_is_read_in_todays_form(tmp_path, version, stated):
    archived = {"projection": {"base_year": 2020, "draws": 120}, "sampling": {"method": "langevin"}}
    archived["tables"] = {"deaths": {"path": "data/deaths.csv"}}
    manifest = {
        "format_version": version,
        "kind": "release",
        "settings": archived
        | {"publication": {"threshold": stated or 0}, "tables": {"deaths": {"year_label": "end"}}},
        "inputs": {"deaths": {}},
        "checks": {"findings": [{"severity": "warning", "check": "uneven_dates"}]},
        **({"stand_ins": True, "revision": None, "typesetter": "a hash"} if version == 3 else {}),
    }
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "inputs").mkdir()
    publication = {} if stated is None else {"publication": {"threshold": stated}}
    (tmp_path / "inputs/settings.json").write_text(json.dumps(archived | publication))

    read = read_manifest(tmp_path)
    assert (read["draws"], read["stand_ins"], read["revision"]) == (120, version == 3, None)
    for project in (Project.model_validate(read["settings"]), archived_settings(tmp_path)):
        assert (project.publication.threshold, project.sampling.method) == (stated, "auto")
        assert project.tables.deaths.year_label == "end"
    assert project.checks.severity == {"uneven_dates": "warning"}
