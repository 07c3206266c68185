import os
import subprocess
import sys

import pytest

from mrpop.engine.rehearsal import needs_rehearsal, rehearse


@pytest.mark.slow
def test_only_a_machine_without_the_compiled_projection_needs_a_rehearsal(tmp_path):
    rehearse()
    assert not needs_rehearsal()
    ask = [sys.executable, "-c", "from mrpop.engine.rehearsal import *; assert needs_rehearsal()"]
    subprocess.run(ask, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
