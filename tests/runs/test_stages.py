from unittest.mock import patch

import pytest
import xarray as xr

import mrpop
from mrpop.runs import stages
from mrpop.runs.run import Run
from tests.countries import QUICK, tiny_project


@pytest.mark.slow
def test_fits_that_a_second_process_makes_are_the_same(tmp_path, monkeypatch):
    project = mrpop.load_project(tiny_project(tmp_path))
    project = project.model_copy(update={"sampling": project.sampling.model_copy(update=QUICK)})
    dataset = mrpop.prepare_dataset(mrpop.read_tables(project), project)
    alone = mrpop.fit_models(dataset, project)

    monkeypatch.setattr(stages, "FEWEST_SHARED_CELLS", 0)
    monkeypatch.setattr(stages, "needs_rehearsal", lambda: False)
    with patch.object(stages, "_awaited", wraps=stages._awaited) as awaited:
        shared = stages.start_fits(Run(), dataset, project)
    assert awaited.call_count == 2 and len(shared) == 3
    for (_, name), fitting in shared.items():
        xr.testing.assert_identical(fitting.result().posterior, alone[name].posterior)
