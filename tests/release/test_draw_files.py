import h5py
import numpy as np
import xarray as xr

from mrpop.release import draw_files


def test_draws_come_back_whole_from_chunks_that_do_not_divide_the_places(monkeypatch, tmp_path):
    monkeypatch.setattr(draw_files, "MOST_IN_A_CHUNK", 30)
    people = np.random.default_rng(1).random((2, 5, 3, 7, 2), np.float32)
    people[1, :, 2, 3:6] = np.nan
    dimensions = "scenario", "draw", "year", "region", "sex"
    labels = dict(zip(dimensions, map(np.arange, people.shape), strict=True))
    draws = xr.Dataset({"population": (dimensions, people)}, labels)
    draw_files.write_draws(draws, path := tmp_path / "draws.nc")
    with h5py.File(path) as file:
        assert file["population"].chunks == (1, 5, 1, 3, 2)
        assert file["population"].id.get_num_chunks() == 2 * 3 * 3 - 1
        np.testing.assert_array_equal(file["population"][:], people)
