"""`mrpop explain`: why a place's future differs from its past."""

from pathlib import Path

from mrpop.explanation.reading import explain_release


def explain(folder: Path, region: str, scenario: str) -> int:
    print(explain_release(folder, region, scenario))
    return 0
