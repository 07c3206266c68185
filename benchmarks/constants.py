"""Whether every declared constant matters: changing any one must change a baseline forecast.

    python -m benchmarks.constants [PREFIX ...]

It takes some minutes, and exits with 1 if a constant changes nothing. Prefixes choose some of the constants.
"""

import sys
from collections import Counter

from mrpop.settings.constants import Constants
from tests.baselines.sensitivity import moved_by

if __name__ == "__main__":
    names = [name for name in Constants.model_fields if name.startswith(tuple(sys.argv[1:]) or "")]
    moved = {name: moved_by(name) for name in names}
    idle = [name for name, case in moved.items() if case is None]
    print(f"{len(names) - len(idle)} of {len(names)} change a baseline. The first that each changed:")
    print(
        dict(Counter(filter(None, moved.values()))), *(f"{name} changes nothing." for name in idle), sep="\n"
    )
    sys.exit(bool(idle))
