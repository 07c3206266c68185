import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mrpop.machine.digests import digest
from mrpop.machine.spool import Spool
from mrpop.runs.cache import DamagedError, keep, recall, trim

VALUE = {"wide": np.arange(60_000.0).reshape(200, -1).T, "name": "Ōtautahi"}


def test_a_value_comes_back_as_it_was(tmp_path):
    assert recall(tmp_path, "key") is None
    keep(tmp_path, "key", VALUE)
    np.testing.assert_equal(recall(tmp_path, "key"), VALUE)
    assert recall(tmp_path, "key")["wide"].flags.writeable


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:9000] + bytes([content[9000] ^ 1]) + content[9001:],
        lambda content: content[:-1],
        lambda content: content + b"\0",
        lambda content: b"",
    ],
)
def test_damage_is_detected_and_the_entry_removed(tmp_path, damage):
    keep(tmp_path, "key", VALUE)
    [entry] = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    with pytest.raises(DamagedError):
        recall(tmp_path, "key")
    assert recall(tmp_path, "key") is None


def test_an_entry_under_another_key_is_damaged(tmp_path):
    keep(tmp_path, "key", VALUE)
    [entry] = tmp_path.iterdir()
    entry.rename(tmp_path / entry.name.replace("key", "other"))
    with pytest.raises(DamagedError):
        recall(tmp_path, "other")


def test_what_was_used_longest_ago_goes_first(tmp_path):
    for age, key in enumerate("abc"):
        keep(tmp_path, key, VALUE)
        os.utime(next(tmp_path.glob(f"{key}.*")), (100 - age, 100 - age))
    recall(tmp_path, "c")
    trim(tmp_path, 2.5 * VALUE["wide"].nbytes)
    assert {path.name[0] for path in tmp_path.iterdir()} == {"a", "c"}


def test_digests_tell_apart_whatever_differs():
    zeros = np.zeros((2, 3))
    values = [
        *(None, "None", 1, "1", 1.0, ["ab", "c"], ["a", "bc"], [["a"], "b"], [["a", "b"]], {"a": "b"}),
        *(zeros, zeros.T, zeros + 1e-300, zeros.astype(int)),
        *(xr.DataArray([1, 2], {"region": labels}) for labels in (["A", "B"], ["B", "A"])),
        *(pd.DataFrame({name: [value]}) for name in "ab" for value in (1, 2)),
    ]
    assert len(set(map(digest, values))) == len(values)
    assert digest(VALUE["wide"]) == digest(VALUE["wide"].copy(order="C"))
    with pytest.raises(TypeError):
        digest(object())


def test_digests_are_the_same_in_another_process():
    value = "{'a': ['b', 1.5, None]}"
    program = f"from mrpop.machine.digests import digest; print(digest({value}))"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.strip() == digest({"a": ["b", 1.5, None]})


def test_spooled_draws_pass_through_the_cache_without_being_held_in_memory(tmp_path):
    spool, random = Spool(), np.random.default_rng(1)
    pieces = [spool.keep(random.bytes(1_000_000 + extra)) for extra in range(40)]
    tracemalloc.start()
    try:
        keep(tmp_path, "key", {"pieces": pieces, "again": pieces[3]})
        found = recall(tmp_path, "key")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8e6
    trim(tmp_path, 0)
    assert list(map(bytes, [*found["pieces"], found["again"]])) == list(map(bytes, [*pieces, pieces[3]]))
