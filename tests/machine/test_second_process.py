import os
import time
from functools import partial

import pytest

from mrpop.machine import second_process as module
from mrpop.machine.second_process import second_process


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(module, "cores", lambda: 2)


def test_work_is_done_elsewhere_by_a_process_that_ends_with_the_block():
    with second_process() as submit:
        noisy, large, where = map(submit, (partial(print, "noise"), partial(bytes, 10**7), os.getpid))
        assert where() != os.getpid()
        assert (noisy(), large()) == (None, bytes(10**7))
    with pytest.raises(ProcessLookupError):
        os.kill(where(), 0)


def test_an_error_reaches_the_caller_and_later_work_is_still_done():
    with second_process() as submit:
        failing, later = submit(partial(int, "many")), submit(os.getpid)
        with pytest.raises(ValueError, match="many"):
            failing()
        assert later() == os.getpid()


def test_when_sharing_work_that_is_not_begun_is_taken_back():
    with second_process(sharing=True) as submit:
        submit(partial(time.sleep, 60))
        assert submit(os.getpid)() == os.getpid()


def test_unless_it_is_wanted_work_is_done_here_and_only_on_demand(tmp_path):
    with second_process(wanted=False) as submit:
        submit((tmp_path / "made").touch)
        assert submit(os.getpid)() == os.getpid()
    assert not (tmp_path / "made").exists()
