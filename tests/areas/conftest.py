from types import SimpleNamespace

import pandas as pd
import pytest

import mrpop
from mrpop.synthetic import simulate_provinces
from tests.countries import quick_project

SITES = {"Prison": "Province 1", "Newtown": "Province 2", "Hamlet": "Province 2", "Ghost": "Province 2"}


def in_five_year_groups(table):
    starts = table["age"].astype(str).str.rstrip("+").astype(int) // 5 * 5
    ages = [f"{start}+" if start == 80 else f"{start}-{start + 4}" for start in starts]
    return table.assign(age=ages).groupby([key for key in table if key != "count"], as_index=False).sum()


def with_sites(tables):
    """A prison of young men who are replaced, a town that is first settled in 2021, a few dozen people, and
    an area that has been empty since 2020. None has any birth or death."""
    cells = tables["population"].query("region == '1: Capitalia'")
    inmate = (cells["sex"] == "Male") & cells["age"].isin(["20-24", "25-29", "30-34"])
    shares = cells["count"] / cells.groupby("year")["count"].transform("sum")
    counts = {
        "Prison": 300 * inmate,
        "Newtown": 600 * (cells["year"] - 2020).clip(0) * shares,
        "Hamlet": 40 * shares,
        "Ghost": 60 * (cells["year"] < 2020) * shares,
    }
    sites = [cells.assign(region=name, count=count.round()) for name, count in counts.items()]
    nothing = {
        name: [table.query("region == '1: Capitalia'").assign(region=site, count=0) for site in SITES]
        for name, table in tables.items()
    }
    return {
        name: pd.concat([table, *(sites if name == "population" else nothing[name])], ignore_index=True)
        for name, table in tables.items()
    }


@pytest.fixture(scope="session")
def nested(tmp_path_factory):
    """Two synthetic provinces with gross migration, and a third parent that is one area of the same name."""
    provinces = list(simulate_provinces([3, 3], net=False, years=10, open_age=80, size=0.05))
    tables = {name: pd.concat(one[name] for one in provinces) for name in provinces[0]}
    parents = pd.concat([tables.pop("parents"), pd.DataFrame(SITES.items(), columns=["region", "parent"])])
    folder = tmp_path_factory.mktemp("nested")
    parents.loc[parents["region"] == "2: Pensionia", "parent"] = "2: Pensionia"
    parents.to_csv(folder / "parents.csv", index=False)
    frames = with_sites({name: in_five_year_groups(table) for name, table in tables.items()})
    project = quick_project(2024, 10, 60, data=folder, regions={"parents": {"path": "parents.csv"}})
    tables = mrpop.from_frames(frames, project)
    return SimpleNamespace(
        frames=frames, tables=tables, project=project, dataset=mrpop.prepare_dataset(tables, project)
    )


@pytest.fixture(scope="session")
def nested_fits(nested):
    return mrpop.fit_models(nested.dataset, nested.project)
