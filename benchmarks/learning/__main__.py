"""Learn the constants of net migration from the league's sets, and score them on each country left out.

    python -m benchmarks.learning [ESTIMATES] [--past-only]

The scores are of net migration alone, from every base year, five and ten years on. The file ESTIMATES gets
each country's left-out constants, for `benchmarks.learning.league`. `MRPOP_DATA` names the folder of data.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import t as student
from threadpoolctl import threadpool_limits

from benchmarks.learning.ages import age_cases
from benchmarks.learning.corpus import SETS, cases, country_of, history
from benchmarks.learning.estimates import SIGNS, errors, learn, widths
from mrpop.settings.constants import Constants


def gathered(histories, constants):
    """The cases of each subject, and of the age patterns."""
    corpus = {
        subject: pd.concat(rows for past in histories for rows in cases(past, subject, constants))
        for subject in SIGNS
    }
    by_age = pd.concat(rows for past in histories if past.dataset for rows in age_cases(past, constants))
    corpus |= {f"{subject} by age": rows for subject, rows in by_age.groupby("subject")}
    return {name: rows.reset_index(drop=True) for name, rows in corpus.items()}


def scores(subject, rows, learnt):
    """For each set, its error over a linear trend's, and the percentages inside the intervals."""
    parts = []
    for country, own in rows[rows["horizon"].isin([5, 10])].groupby("country", sort=False):
        constants = Constants(**learnt[country])
        missed = np.abs(errors(subject, own, constants))
        within = 2 * student.cdf(missed / widths(subject, own, constants), constants.spread_degrees) - 1
        parts.append(
            own.assign(error=missed * own["felt"], in_80=100 * (within < 0.8), in_95=100 * (within < 0.95))
        )
    means = pd.concat(parts).groupby("set", sort=False)[["error", "linear", "in_80", "in_95"]].mean()
    table = means[["in_80", "in_95"]].assign(ratio=means["error"] / means["linear"])
    table.loc["all"] = [*table[["in_80", "in_95"]].mean(), np.exp(np.log(table["ratio"]).mean())]
    return table


def report(corpus, past_only):
    """Print the estimates and scores. Give the constants by country left out, and perhaps by base year."""
    learnt = {country: learn(corpus, country) for country in dict.fromkeys(map(country_of, SETS))}
    each, found = pd.DataFrame(learnt), learn(corpus)
    columns = {"shipped": {name: getattr(Constants(), name) for name in found}, "learnt": found}
    print(
        pd.DataFrame(columns | {"least": each.min(axis=1), "most": each.max(axis=1)}).to_string(), end="\n\n"
    )
    print(
        pd.concat({subject: scores(subject, corpus[subject], learnt) for subject in SIGNS}, axis=1)
        .loc[[*SETS, "all"]]
        .round(2)
        .to_string()
    )
    for name, entry in SETS.items() if past_only else ():
        for base in [
            *entry["base_years"],
            *([entry["official"]["base_year"]] if "official" in entry else []),
        ]:
            learnt[f"{country_of(name)} {base}"] = own = learn(corpus, country_of(name), base)
            if lacking := sorted(found.keys() - own.keys()):
                print(f"{name} from {base} has too few earlier cases to learn {', '.join(lacking)}.")
    return learnt


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("estimates", type=Path, nargs="?")
    parser.add_argument("--past-only", action="store_true", help="also learn from outcomes by each base year")
    arguments = parser.parse_args()
    threadpool_limits(1)
    estimated = report(gathered([history(name) for name in SETS], Constants()), arguments.past_only)
    if arguments.estimates:
        arguments.estimates.write_text(json.dumps(estimated, indent=1))
