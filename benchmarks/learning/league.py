"""The league's own scores of the whole product, each set with the constants learnt without its country.

    python -m benchmarks.learning.league ESTIMATES WORK [SET ...] [--past-only] [--draws N]

ESTIMATES is the file that `python -m benchmarks.learning` wrote. The forecasts are made through the Python
functions, with short chains, which are kept in the folder WORK.
"""

import argparse
import json
import pickle
from pathlib import Path

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import mrpop
from benchmarks.learning.corpus import COUNTRIES, DATA, SETS, country_of, folder_of, score

SHORT = {"chains": 2, "tune": 100, "draws": 100, "attempts": 1}


def inputs(name, base, horizon, draws, constants):
    """The data set and project, with the tables cut off as `score.py` cuts them."""
    entry, frames = SETS[name], {}
    for key, table in entry["tables"].items():
        lag = table.get("interval", 1) if table.get("year_label") == "start" else 0
        frames[key] = score.read(folder_of(name) / table["path"]).query(f"year <= {base - lag}")
    frames, regions = (
        {key: frame for key, frame in frames.items() if len(frame)},
        dict(entry.get("regions", {})),
    )
    if "parents" in regions:
        regions["parents"] = {"path": folder_of(name) / regions["parents"]["path"]}
    project = mrpop.Project(
        regions=regions,
        tables={key: entry["tables"][key] for key in frames},
        sampling=SHORT,
        projection={"base_year": base, "horizon": horizon, "draws": draws},
        constants=constants,
    )
    return mrpop.prepare_dataset(mrpop.from_frames(frames, project), project), project


def fitted(dataset, project, kept):
    """No learnt constant bears on a fit."""
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(mrpop.fit_models(dataset, project)))
    return pickle.loads(kept.read_bytes())


def forecaster(constants_of, draws):
    """What takes the place of `score.forecast`, which runs the command."""

    def forecast(folder, data, entry, base, horizons):
        name = folder.parent.name
        dataset, project = inputs(name, base, max(horizons), draws, constants_of(name, base))
        people = mrpop.project_population(
            dataset, fitted(dataset, project, folder / "fits.pickle"), project
        ).population
        people = people.sel(year=[base + horizon for horizon in horizons]).astype(float)
        if "age" in people.dims:
            bands = score.band_of(people["age"].to_series()).to_numpy()
            people = people.groupby(xr.DataArray(bands, dims="age", name="band")).sum()
        people = people.expand_dims([name for name in ("sex", "band") if name not in people.dims])
        return people.transpose("draw", "year", "region", "sex", "band")

    return forecast


def report(names, work, constants_of, draws):
    score.forecast = forecaster(constants_of, draws)
    rows = score.score({name: SETS[name] for name in names}, DATA, work)[0]
    league, contests, overall = score.summarise(rows)
    print(rows.round(2).to_string(), league.round(2).to_string(), contests.round(2), overall, sep="\n\n")
    if european := [name for name in names if "europe" in SETS[name].get("folder", "")]:
        print("Europe:", score.summarise(rows[np.isin(rows.index.get_level_values(0), european)])[2])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("estimates", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("sets", nargs="*", help="by default, the sixteen countries")
    parser.add_argument("--past-only", action="store_true", help="learn only from outcomes by each base year")
    parser.add_argument("--draws", type=int, default=400)
    arguments = parser.parse_args()
    learnt = json.loads(arguments.estimates.read_text())

    def constants_of(name, base):
        return learnt[f"{country_of(name)} {base}" if arguments.past_only else country_of(name)]

    threadpool_limits(1)
    report(arguments.sets or list(COUNTRIES), arguments.work, constants_of, arguments.draws)
