import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from mrpop.bulletin.write import write_contents
from mrpop.release.contents import RESIDUAL_COLUMNS, Contents
from mrpop.release.manifest import Origin
from tests.bulletin import made_up


@pytest.fixture(scope="package")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        reason = "Chromium is needed. `make test` installs it where it can."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture(scope="session")
def arguments(tmp_path_factory):
    """Of a release whose regions have awkward names."""
    dataset = replace(made_up.make_dataset(made_up.NAMES, measure="transitions"), findings=(made_up.WARNING,))
    residual = pd.DataFrame(
        [["=1+1", 2010, 2015, 1000, 50, 30, 20, 0.02], ["=1+1", 2015, 2020, 1050, 10, 52, -42, -0.04]],
        columns=RESIDUAL_COLUMNS,
    )
    boundaries = made_up.write_squares(tmp_path_factory.mktemp("map") / "map.json", made_up.NAMES)
    required = made_up.release_arguments(
        dataset,
        made_up.make_projection(dataset, adjustment=0.001),
        title="</title> & co",
        synthetic=True,
        publication={"map": {"path": boundaries}},
    )
    return required | {
        "findings": (made_up.WARNING,),
        "residual": residual,
        "origin": Origin(inputs=made_up.INPUTS),
    }


@pytest.fixture(scope="session")
def release(arguments, tmp_path_factory):
    return write_contents(tmp_path_factory.mktemp("release"), Contents(**arguments))


@pytest.fixture(scope="session")
def page(release):
    return release.report.read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def final_totals(arguments):
    """The draws of each region's population in the last year, and of the nation's."""
    totals = arguments["projection"].population.values[:, -1].sum(axis=(2, 3))
    return dict(zip(made_up.NAMES, totals.T, strict=True)) | {"Total": totals.sum(axis=1)}
