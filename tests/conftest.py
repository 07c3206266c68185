import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder of official tables, which the repository does not hold."""
    folder = Path(os.environ.get("MRPOP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"No real data in {folder}; set MRPOP_DATA to their location."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder
