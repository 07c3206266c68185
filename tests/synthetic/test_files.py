import pandas as pd
import pytest
import yaml

import mrpop
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project
from mrpop.synthetic import simulate_country, write_country


@pytest.mark.parametrize("regions", [1, 3])
def test_the_project_file_is_valid_and_names_every_table(tmp_path, regions):
    country = simulate_country(regions=regions, years=2, last_year=2010)
    path = write_country(country, tmp_path / "new" / "input")
    project = Project.model_validate(yaml.safe_load(path.read_text()))

    assert project.synthetic
    assert project.projection.base_year == 2010
    assert project.tables.model_fields_set == set(country.tables)
    for name, table in country.tables.items():
        written = pd.read_csv(path.parent / getattr(project.tables, name).path, dtype={"age": "str"})
        pd.testing.assert_frame_equal(written, table)


@pytest.mark.parametrize("regions", [1, 3])
def test_the_demo_has_synthetic_households_pupils_and_a_limit_where_it_can(tmp_path, regions):
    country = simulate_country(regions=regions, years=5)
    project = mrpop.load_project(write_country(country, tmp_path, planning=True))
    assert require_judgement(mrpop.prepare_dataset(mrpop.from_frames(country.tables), project), project) == ()
    assert list(project.outputs.derived) == ["households", "pupils"]
    assert len(project.judgement.limits) == (regions > 1)
    stated = (*project.outputs.derived.values(), *project.judgement.limits)
    assert all("synthetic" in item.rationale for item in stated)
