from types import SimpleNamespace

import pytest

from tests.countries import quick_project, run_stages
from tests.groups.grouped import grouped_tables


@pytest.fixture(scope="package")
def grouped():
    tables = grouped_tables()
    dataset, fits, projection = run_stages(tables, quick_project(2024, draws=100))
    return SimpleNamespace(tables=tables, dataset=dataset, fits=fits, projection=projection)
