"""A few small forecasts of synthetic countries, whose figures are saved beside this file.

After changing a number on purpose, save them again and read the difference:

    .venv/bin/python -m tests.baselines.forecasts
"""

import platform
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

import mrpop
from tests.countries import quick_project, run_stages
from tests.ladder import net, rung, sides

SAVED, SAVED_ON = Path(__file__).with_name("saved.csv"), Path(__file__).with_name("saved_on.txt")
KEYS = ["case", "measure", "region", "year"]


def country(regions, years, open_age, seed):
    """Its tables in five-year age groups."""
    tables = mrpop.simulate_country(regions=regions, years=years, open_age=open_age, seed=seed).tables
    for name, table in tables.items():
        starts = table["age"].astype(str).str.rstrip("+").astype(int) // 5 * 5
        ages = [f"{start}+" if start == open_age else f"{start}-{start + 4}" for start in starts]
        keys = [column for column in table if column != "count"]
        tables[name] = table.assign(age=ages).groupby(keys, as_index=False, observed=True)["count"].sum()
    return tables


def grown(people, factor, since, region=None):
    """With more people than the events explain, from one year on."""
    rows = (people["year"] >= since) & (people["region"] == region if region else True)
    return people.assign(count=people["count"] * np.where(rows, factor, 1))


def every_flow():
    """With a gap in the accounts, and a break in each series."""
    tables = country(regions=3, years=8, open_age=90, seed=1)
    first = tables["population"]["region"].iloc[0]
    tables["population"] = grown(tables["population"], 1.01, 2021, first)
    models = ["fertility", "mortality", "immigration", "emigration", "internal_migration"]
    breaks = [{"year": 2019, "components": models, "rationale": "A new register."}]
    return tables, {"judgement": {"breaks": breaks}}


def population_alone():
    """With a moved boundary, a national wave of migrants, and an early open age."""
    people = country(regions=4, years=16, open_age=75, seed=2)["population"]
    people = grown(people, 1.15, 2016, people["region"].iloc[-1])
    for year in range(2021, 2025):
        people = grown(people, 1.025, year)
    return {"population": people}, {}


def totals_without_ages():
    """Emigration is inferred from immigration, the last census is the first population, and next year's
    national total and births are given."""
    tables = rung(country(regions=3, years=6, open_age=90, seed=3), "totals without ages")
    del tables["emigration"]
    return tables, {
        "projection": {"last_census": 2018},
        "judgement": {
            "constraint": {"path": SAVED.with_name("national.csv")},
            "known": [{"component": "births", "year": 2025, "count": 24_000}],
        },
    }


def net_tables():
    """Births and deaths end early, and each kind of migration is known only net."""
    tables = country(regions=3, years=15, open_age=90, seed=4)
    arrivals, departures = sides(tables)
    return {
        "population": tables["population"],
        **{name: tables[name].query("year < 2020") for name in ("births", "deaths")},
        "net_international": net([tables["immigration"]], [tables["emigration"]], "region"),
        "net_internal": net([arrivals], [departures], "region"),
    }, {}


def one_region():
    """With births and deaths, and no word of migration."""
    tables = country(regions=1, years=6, open_age=90, seed=5)
    return {name: tables[name] for name in ("population", "births", "deaths")}, {}


def totals_alone():
    """A population with no sex or age."""
    people = country(regions=4, years=8, open_age=90, seed=8)["population"]
    return {
        "population": people.groupby(["region", "year"], as_index=False, observed=True)["count"].sum()
    }, {}


def small_areas():
    """Five areas in two parents."""
    tables = country(regions=5, years=6, open_age=90, seed=6)
    kept = {name: tables[name] for name in ("population", "births", "deaths")}
    abroad = net([tables["immigration"]], [tables["emigration"]], "region")
    return kept | {"net_international": abroad}, {
        "regions": {"parents": {"path": SAVED.with_name("parents.csv")}}
    }


def groups():
    """Two, of which the smaller has its own rates and changes group, in unequal numbers by region."""
    tables = country(regions=2, years=6, open_age=90, seed=7)
    shares = {"population": 0.1, "births": 0.15, "deaths": 0.05, "immigration": 0.6, "emigration": 0.4}
    tables = {
        name: pd.concat(
            tables[name].assign(group=group, count=tables[name]["count"] * abs(whole - share))
            for group, whole in (("Citizen", 1), ("Foreign", 0))
        )
        for name, share in shares.items()
    }
    changes = tables["population"][["region", "year"]].drop_duplicates().query("year > 2018")
    counts = 500 * (1 + changes["region"].factorize()[0])
    return tables | {
        "group_changes": changes.assign(from_group="Foreign", to_group="Citizen", count=counts)
    }, {}


def groups_alone():
    """With no table but the population's, in which the smaller group grows."""
    people = groups()[0]["population"]
    growth = np.where(people["group"] == "Foreign", 1.02 ** (people["year"] - 2024), 1)
    return {"population": people.assign(count=people["count"] * growth)}, {}


CASES = {
    case.__name__: case
    for case in (
        every_flow,
        population_alone,
        totals_without_ages,
        net_tables,
        one_region,
        totals_alone,
        small_areas,
        groups,
        groups_alone,
    )
}


def inputs(case):
    tables, sections = CASES[case]()
    return tables, quick_project(2024, horizon=20, draws=200, **sections)


def figures(case, projection):
    """Percentiles of each region's people, young adults and rates, near and far ahead."""
    projection = projection.groups or projection
    people = projection.population.sum("sex")
    measures = {"population": people.sum("age")}
    if "age" not in projection.lacks:
        measures |= {"aged 20-24": people.sel(age="20-24", drop=True), **projection.indicators}
    rows = {
        name: draws.sel(year=[2029, 2044]).quantile([0.1, 0.5, 0.9], "draw").to_series().unstack("quantile")
        for name, draws in measures.items()
    }
    table = pd.concat(rows, names=["measure"]).set_axis(["p10", "p50", "p90"], axis=1)
    return table.reset_index().assign(case=case).set_index(KEYS)


def arithmetic():
    """What decides the last digits, which a Markov chain magnifies."""
    kernels = sorted({found["architecture"] for found in threadpool_info() if "architecture" in found})
    features = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return " ".join([platform.system(), platform.machine(), f"numpy-{np.__version__}", *kernels, *features])


if __name__ == "__main__":
    made = pd.concat(figures(case, run_stages(*inputs(case))[2]) for case in CASES)
    made.to_csv(SAVED, float_format="%.7g")
    SAVED_ON.write_text(arithmetic() + "\n")
