"""Writing a cross-check's table and report."""

from pathlib import Path

import numpy as np
import pandas as pd

from mrpop.bulletin.write import DISAGREES
from mrpop.core.arrays import ratio
from mrpop.core.results import Crosscheck
from mrpop.crosscheck.comparison import FALSE_ALARM
from mrpop.release.folder import Release, staged
from mrpop.release.pages import Table, render_page

ENGINES = {"jags": "JAGS", "vars": "R's vars package", "lm": "R's lm", "r": "an R function"}
MOST_LISTED = 30


def write_crosscheck(
    folder: Path | str, crosscheck: Crosscheck, *, title: str, synthetic: bool = False
) -> Release:
    """Write `crosscheck.csv` and `report.html` into `folder`, which must be absent or empty."""
    with staged(folder) as staging:
        crosscheck.rows.to_csv(staging / "crosscheck.csv", index=False, lineterminator="\n")
        page = crosscheck_page(crosscheck, title, synthetic)
        (staging / "report.html").write_text(page, encoding="utf-8", newline="\n")
    return Release(Path(folder), crosscheck.passed, verdicts(crosscheck), DISAGREES)


def verdicts(crosscheck: Crosscheck) -> tuple[str, ...]:
    """A sentence for each model."""
    sentences = []
    for (model, engine), rows in crosscheck.rows.groupby(["model", "engine"], sort=False):
        if wrong := int((~rows["agrees"]).sum()):
            sentences.append(
                f"{model}: DISAGREES with {ENGINES[engine]} on {wrong} of {len(rows)} quantities."
            )
        else:
            sentences.append(f"{model}: agrees with {ENGINES[engine]} on all {len(rows)} quantities.")
    return tuple(sentences)


def crosscheck_page(crosscheck: Crosscheck, title: str, synthetic: bool) -> str:
    rows = crosscheck.rows
    gap = (rows["ours"] - rows["theirs"]).abs().to_numpy()
    rows = rows.assign(used=np.where(gap == 0, 0, ratio(gap, rows["tolerance"].to_numpy(), np.inf)))
    models = [
        (
            model,
            ENGINES[engine],
            f"{len(part):,}",
            f"{(~part['agrees']).sum():,}",
            f"{part['used'].max():.0%}",
        )
        for (model, engine), part in rows.groupby(["model", "engine"], sort=False)
    ]
    return render_page(
        "crosscheck.html",
        title=title,
        synthetic=synthetic,
        passed=crosscheck.passed,
        notes=crosscheck.notes,
        odds=round(1 / FALSE_ALARM),
        models=Table(("Model", "Checked with", "Quantities", "Disagree", "Largest gap"), models),
        furthest=_furthest(rows),
    )


def _furthest(rows: pd.DataFrame) -> Table:
    count = int(np.clip((~rows["agrees"]).sum(), 10, MOST_LISTED))
    listed = rows.sort_values("used", ascending=False, na_position="first").head(count)
    cells = [
        (
            f"{row.model}: {row.quantity}",
            *(f"{value:.5g}" for value in (row.ours, row.theirs)),
            f"{row.tolerance:.2g}",
            "yes" if row.agrees else "NO",
        )
        for row in listed.itertuples()
    ]
    return Table(("Quantity", "mrpop", "R", "Tolerance", "Agrees"), cells)
