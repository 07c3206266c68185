import gc
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import mrpop
from mrpop.machine.parallel import SELDOM, reuse_freed_memory
from mrpop.r.bridge import r_installation
from tests.countries import quick_project, run_stages, tiny_project, without_typesetting

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

# Idle BLAS threads spin. With every core busy, they would make small matrices ten times as slow.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)

# As the command does, for speed.
gc.set_threshold(SELDOM)
reuse_freed_memory()


@pytest.fixture(scope="session")
def real_data():
    """The folder of official tables, which the repository does not hold."""
    folder = Path(os.environ.get("MRPOP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"No real data in {folder}; set MRPOP_DATA to their location."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def r():
    """The installed versions of R and JAGS."""
    found = r_installation()
    if found.jags is None:
        reason = f"R and JAGS are needed: {found.problem or 'rjags is not installed.'} Run `make r`."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return found


@pytest.fixture
def no_pdf():
    with without_typesetting():
        yield


@pytest.fixture(scope="session")
def fitted():
    """A synthetic country, fitted to 2024 and projected for five years."""
    country = mrpop.simulate_country(regions=4, years=12, seed=3)
    project = quick_project(2024)
    dataset, fits, projection = run_stages(country.tables, project)
    return SimpleNamespace(
        country=country, project=project, dataset=dataset, fits=fits, projection=projection
    )


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """A tiny project's folder, with a warm cache and the release `first`. Copy it before changing it."""
    from mrpop.runs.products import make
    from mrpop.runs.request import Request

    folder = tiny_project(tmp_path_factory.mktemp("released")).parent
    assert make("release", Request(folder, folder / "first", by="maker", reason="A trial")).passed
    return folder
