import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mrpop import InputError
from mrpop.machine import disk_array
from mrpop.machine.disk_array import DiskArray, room, stacked, viewed
from tests.disks import files_limited_to

VALUES = np.random.default_rng(1).normal(size=(4, 5, 3, 6))
KEYS = st.tuples(*(st.integers(-size, size - 1) | st.slices(size) for size in VALUES.shape))


def shelved():
    stored = room(VALUES.shape, largest=0)
    stored[:, :2], stored[:3, 2:], stored[3, 2:] = VALUES[:, :2], VALUES[:3, 2:], VALUES[3, 2:]
    assert isinstance(stored, DiskArray)
    return stored


@given(KEYS, st.sampled_from([1, 200, 10**6]))
def test_a_shelf_is_indexed_like_an_array(key, smallest_read):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(disk_array, "SMALLEST_READ", smallest_read)
        np.testing.assert_array_equal(shelved()[key], VALUES[key], strict=True)


@given(st.permutations(range(4)), st.sampled_from("abcd"), st.sampled_from([1, slice(1, None), [2, 0]]))
def test_xarray_reads_it_in_any_order(axes, dimension, selection):
    lazy, plain = (xr.DataArray(viewed(store, axes), dims=list("abcd")) for store in (shelved(), VALUES))
    xr.testing.assert_equal(lazy.isel({dimension: selection}), plain.isel({dimension: selection}))
    xr.testing.assert_equal(pickle.loads(pickle.dumps(lazy)), plain)
    both = xr.DataArray(stacked([lazy.data, -plain.data]), dims=list("sabcd"))
    xr.testing.assert_equal(both.isel(b=1), xr.concat([plain, -plain], "s").isel(b=1))
    changed = both.copy()
    changed[1] = 0
    assert not changed[1].any()
    xr.testing.assert_equal(both.isel(s=1), -plain)


@given(KEYS, st.permutations(range(4)))
def test_a_view_is_sliced_without_being_read(key, axes):
    store, key = shelved(), tuple(key[axis] for axis in axes)
    with pytest.MonkeyPatch.context() as patch:
        if any(isinstance(part, slice) for part in key):
            patch.delattr(DiskArray, "__getitem__")
        part = xr.DataArray(viewed(store, range(4)), dims=list("abcd")).transpose(*("abcd"[a] for a in axes))[
            key
        ]
        assert repr(part) and part.copy().nbytes == VALUES.transpose(axes)[key].nbytes
    np.testing.assert_array_equal(part.values, VALUES.transpose(axes)[key], strict=True)


@pytest.mark.parametrize(
    "use",
    [
        lambda array: array.sum("a") / array.isel(a=0),
        lambda array: array.quantile([0.1, 0.9], "b"),
        lambda array: array.where(array > 0).astype("float32").round(2),
        lambda array: array.expand_dims(e=2).stack(cell=["c", "d"]),
        lambda array: array.isel(a=[3, 1], b=2, c=[True, False, True]),
        lambda array: xr.concat([array, array], "a").median("d").cumsum("a"),
        lambda array: array.to_series().to_xarray(),
        lambda array: xr.load_dataarray(array.to_netcdf(engine="h5netcdf")),
    ],
)
def test_xarray_computes_with_it_as_with_an_array(use):
    lazy, plain = (
        xr.DataArray(viewed(store, (1, 0, 2, 3)), dims=list("bacd")) for store in (shelved(), VALUES)
    )
    xr.testing.assert_allclose(use(lazy), use(plain))


def test_a_full_disk_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_array, "scratch_folder", lambda: str(tmp_path))
    with files_limited_to(1000), pytest.raises(InputError, match="TMPDIR"):
        shelved()
    assert not list(tmp_path.iterdir())
