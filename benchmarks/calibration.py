"""Coverage of the default models' intervals over simulated countries.

    python benchmarks/calibration.py [countries]

Each country has 6 regions, 15 years to fit and 10 to score. Countries are independent, so the standard
errors come from the spread between them. Exits with 1 if a coverage is over 3 standard errors from nominal.
"""

import multiprocessing
import sys

import pandas as pd

import mrpop

LEVELS = {"coverage_50": 0.5, "coverage_80": 0.8, "coverage_95": 0.95}
TARGETS = ["national_total", "regional_total", "cell"]


def country_scores(seed: int) -> pd.DataFrame:
    country = mrpop.simulate_country(regions=6, years=25, seed=seed, last_year=2024)
    settings = {
        "projection": {"base_year": 2024, "draws": 400, "seed": seed},
        "sampling": {"chains": 2, "tune": 150, "draws": 200, "attempts": 1},
        "backtest": {"base_years": [2014]},
    }
    backtest = mrpop.run_backtest(mrpop.from_frames(country.tables), mrpop.Project.model_validate(settings))
    return backtest.scores.query("method == 'default'").assign(country=seed)


def main(countries: int) -> int:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        scores = pd.concat(pool.map(country_scores, range(1001, 1001 + countries), chunksize=1))
    by_country = (
        scores.groupby(["target", "country"], sort=False)[list(LEVELS)].mean().groupby("target", sort=False)
    )
    mean, error = by_country.mean(), by_country.sem()
    print(f"Coverage in per cent (standard error), over {countries} countries and 1 to 10 years ahead")
    print(mean.map("{:.1%}".format) + error.map(" ({:.1%})".format))
    return int(((mean - pd.Series(LEVELS)).abs() > 3 * error).loc[TARGETS].any(axis=None))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 30))
