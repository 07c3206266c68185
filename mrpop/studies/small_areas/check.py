"""The smoothers in JAGS, as recursions over age and time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpop.core.results import Crosscheck
from mrpop.crosscheck.comparison import Labels
from mrpop.crosscheck.programs import Program, Twin, piece
from mrpop.settings.study import SmallAreaSettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.small_areas.model import AreaModel, AreaTable

MOST_AREAS, MOST_PERIODS, MOST_AGES = 4, 2, 8


def subset(table: AreaTable) -> AreaTable:
    """The first areas, the last periods and the youngest ages, in whole numbers."""
    cells = np.s_[:MOST_AREAS, -MOST_PERIODS:, :MOST_AGES]
    count, people = table.count[cells].round(), table.people[cells]
    kept = AreaTable(count, people, table.areas[cells[0]], table.years[cells[1]], table.ages[cells[2]])
    return replace(kept, count=np.where(people > 0, count, np.nan))


def checks(whole: AreaTable, inquiry: Inquiry[SmallAreaSettings]) -> Iterator[Crosscheck]:
    table, settings = subset(whole), inquiry.settings
    note = (
        f"The smoothers were checked on the first {len(table.areas)} areas, the first {len(table.ages)} age "
        f"groups and the years from {table.years[0]}."
    )
    cells = [table.areas, list(table.years), table.ages]
    labels: Labels = {"log_rate": cells, "deviation": cells}
    for smoother in dict.fromkeys(settings.smoothers):
        model = AreaModel(table, smoother, settings)
        posterior, diagnostics = inquiry.sample(smoother, model.build, inquiry.stream("crosscheck", smoother))
        schedule, level, deviation = model.effects(posterior)
        ours = {
            "scale": posterior["deviation_scale"].values,
            "deviation": deviation,
            "log_rate": schedule[:, None] + level[..., None, None] + deviation,
        }
        data = dict(zip(("areas", "periods", "ages"), table.count.shape, strict=True)) | {
            "count": table.count,
            "log_people": np.log(np.where(table.people > 0, table.people, 1)),
            "share": (table.events + 0.5) / (table.events + 0.5).sum(),
            "splines": model.splines,
            "knots": model.splines.shape[1],
            "ageing": table.ageing(table.years[-1] - table.years[0]),
            "differences": settings.differences,
            "schedule_mean": settings.schedule.mean,
            "schedule_sd": settings.schedule.sd,
        }
        start = {"scale": 0.2, "schedule": schedule.mean(axis=0), "level": level.mean(axis=0)}
        program = Program(piece("small_areas", "mrpop.studies"), data, start)
        yield inquiry.check(Twin(diagnostics, ours, program, labels, (note,)))
