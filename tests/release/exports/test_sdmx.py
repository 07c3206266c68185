import numpy as np
import pandas as pd

from mrpop.release.edition import Edition
from mrpop.release.exports.sdmx import write_sdmx
from mrpop.settings.publication import Publication


def written(folder, people, scenario="principal"):
    """The rows of a release in which each region has the given population."""
    labels = {"scenario": scenario, "region": list(people), "year": 2020}
    table = pd.DataFrame(labels | {name: list(people.values()) for name in ("mean", "p50")})
    tables = {
        "population": table.assign(sex="Total", age="Total"),
        "components": table[:0].assign(component="births"),
        "indicators": table[:0].assign(indicator="tfr"),
    }
    write_sdmx(folder, tables, Edition("Title", folder.name, Publication(), (), False, False, True))
    return pd.read_csv(folder / "data.csv", dtype=str, na_filter=False).set_axis(list(people))


def test_a_code_means_the_same_in_every_release_and_a_version_one_set_of_codes(tmp_path):
    names = ["North", "Bay of Plenty", "Bay_of_Plenty", "Manawatū", "Manawatu", "東京", "大阪"]
    first = written(tmp_path / "first", dict.fromkeys(names, 1.0))
    revised = written(tmp_path / "revised", dict.fromkeys(reversed(names), 2.0))
    fewer = written(tmp_path / "fewer", dict.fromkeys(names[1:], 1.0), scenario="High")
    assert first["REF_AREA"].is_unique and first["REF_AREA"].str.fullmatch("[A-Za-z0-9_-]+").all()
    assert first["REF_AREA"].to_dict() == revised["REF_AREA"].to_dict()
    assert first["REF_AREA"][1:].equals(fewer["REF_AREA"])
    assert set(first["SCENARIO"]).isdisjoint(fewer["SCENARIO"])
    assert set(first["STRUCTURE_ID"]) == set(revised["STRUCTURE_ID"]) != set(fewer["STRUCTURE_ID"])


def test_a_withheld_figure_erases_an_earlier_one(tmp_path):
    rows = written(tmp_path / "sdmx", {"North": np.nan, "South": 3.0})
    assert rows.loc["North", ["OBS_VALUE", "MEAN", "OBS_STATUS"]].tolist() == ["NaN", "NaN", "O"]
