"""What each forecasting rule is worth on the league: its central projections, with one rule off at a time.

    python benchmarks/rules.py [LEAGUE_FOLDER]

It prints the league's ratios to the simple methods. Rules that only widen intervals, or act only far ahead,
are tested in `tests/forecast` instead.
"""

import importlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

import mrpop
from mrpop.settings.constants import Constants

LEAGUE = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[2] / "shared/league").resolve()
sys.path.insert(0, str(LEAGUE))
score = importlib.import_module("score")

SHORT = {"chains": 2, "tune": 100, "draws": 100, "attempts": 1}
WITHOUT = {
    "nothing": {},
    "settling": {"settling_speed": 0},
    "country_size": {"country_size_lasting": 0},
    "boom": {"boom_size": 10},
    "the fading of a wave's pattern": {"pattern_wave": 10},
    "extrapolation": {"extrapolation_net": 0, "extrapolation_gross": 0},
    "its cutting of outliers": {"extrapolation_outlier": 1e6},
    "its damping": {"extrapolation_lasting": 1000},
}


def fitted(data, country, base):
    frames = {}
    for name, table in country["tables"].items():
        lag = table.get("interval", 1) if table.get("year_label") == "start" else 0
        frames[name] = score.read(data / table["path"]).query(f"year <= {base - lag}")
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    project = mrpop.Project(
        regions=country.get("regions", {}),
        tables={name: country["tables"][name] for name in frames},
        sampling=SHORT,
        projection={"base_year": base, "horizon": 10},
    )
    dataset = mrpop.prepare_dataset(mrpop.from_frames(frames, project), project)
    return dataset, mrpop.fit_models(dataset, project), project


def errors(name, country):
    """A row for each base year, rule and horizon."""
    data = LEAGUE.parent / "data" / country.get("folder", name)
    everyone = score.cube(score.read(data / country["tables"]["population"]["path"]))
    for base in country["base_years"]:
        dataset, fits, project = fitted(data, country, base)
        people = everyone.sel(region=list(dataset.regions))
        past = people.sel(year=slice(base))
        for rule, constants in WITHOUT.items():
            future = mrpop.forecast_rates(
                dataset, fits, project.model_copy(update={"constants": Constants(**constants)})
            )
            path = future.central_path(base + np.arange(1.0, 11), future.shares)[0]
            path = np.add.reduceat(path, 5 * people["band"].values, axis=-1)
            for horizon in (ahead for ahead in (5, 10) if base + ahead in people["year"]):
                actual, trend = people.sel(year=base + horizon).values, score.linear(past, horizon)
                ours, totals = path[horizon].sum(axis=(1, 2)), actual.sum(axis=(1, 2))
                yield {
                    "without": rule,
                    "country": name,
                    ("ours", "totals"): score.error(ours, totals),
                    ("simple", "totals"): score.error(trend, totals),
                    ("ours", "shares"): score.share_error(ours, totals),
                    ("simple", "shares"): score.share_error(trend, totals),
                    ("ours", "cells"): score.cell_error(path[horizon], actual),
                    ("simple", "cells"): score.cell_error(score.cohort_change(past, horizon), actual),
                }
    print(f"{name}: done", file=sys.stderr)


if __name__ == "__main__":
    threadpool_limits(1)
    countries = yaml.safe_load((LEAGUE / "countries.yaml").read_text())
    rows = pd.DataFrame(row for name, country in countries.items() for row in errors(name, country))
    means = rows.groupby(["without", "country"], sort=False).mean()
    means.columns = pd.MultiIndex.from_tuples(means.columns)
    print(np.exp(np.log(means["ours"] / means["simple"]).groupby("without", sort=False).mean()).round(3))
