"""The smoothers in JAGS, as recursions over age and time."""

from dataclasses import replace

import numpy as np

from mrpop.core.results import Say
from mrpop.crosscheck.comparison import Crosscheck, Labels, by_chain, combined, compare_draws
from mrpop.crosscheck.programs import Program, piece
from mrpop.machine.random_streams import stream
from mrpop.r.jags import run_jags
from mrpop.sampling.sampler import sampled
from mrpop.settings.study import Study
from mrpop.studies.results import jags_options
from mrpop.studies.small_areas.model import AreaModel, AreaTable
from mrpop.studies.small_areas.study import Prepared

MOST_AREAS, MOST_PERIODS, MOST_AGES = 4, 2, 8


def subset(table: AreaTable) -> AreaTable:
    """The first areas, the last periods and the youngest ages, in whole numbers."""
    cells = np.s_[:MOST_AREAS, -MOST_PERIODS:, :MOST_AGES]
    count, people = table.count[cells].round(), table.people[cells]
    kept = AreaTable(count, people, table.areas[cells[0]], table.years[cells[1]], table.ages[cells[2]])
    return replace(kept, count=np.where(people > 0, count, np.nan))


def crosscheck(prepared: Prepared, study: Study, say: Say) -> Crosscheck:
    table, settings, checks = subset(prepared.table), prepared.settings, []
    note = (
        f"The smoothers were checked on the first {len(table.areas)} areas, the first {len(table.ages)} age "
        f"groups and the years from {table.years[0]}."
    )
    cells = [table.areas, list(table.years), table.ages]
    labels: Labels = {"log_rate": cells, "deviation": cells}
    for smoother in dict.fromkeys(settings.smoothers):
        model, random = AreaModel(table, smoother, settings), stream(study.shared, "crosscheck", smoother)
        posterior, _ = sampled(smoother, model.build, study.sampling, random, say)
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
        say(f"{smoother}: sampling in JAGS")
        start = {"scale": 0.2, "schedule": schedule.mean(axis=0), "level": level.mean(axis=0)}
        text = Program(piece("small_areas", "mrpop.studies")).text
        run = run_jags(text, data, list(ours), starts=start, glm=True, **jags_options(study, random, 2))
        chains = {name: by_chain(values, study.sampling.chains) for name, values in ours.items()}
        checks.append(compare_draws(smoother, chains, run.draws, labels=labels, notes=[note]))
    return combined(checks)
