import pandas as pd
import pytest
import yaml

from mrpop.settings import Project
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
