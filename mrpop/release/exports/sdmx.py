"""The projection as SDMX-CSV 2.0, with its structure in SDMX-ML 2.1."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL
from mrpop.release.csv_files import in_parts, write_parts
from mrpop.release.edition import UNDATED, Edition
from mrpop.release.pages import templates
from mrpop.release.quantities import IN_A_REGION, NATION, quantity_of
from mrpop.release.table_files import figure_columns
from mrpop.summary.derived import DERIVED_TABLES

AGENCY, STRUCTURE = "MRPOP", "DSD_PROJECTION"
DIMENSIONS = {
    "SCENARIO": "Scenario",
    "REF_AREA": "Region",
    "INDICATOR": "Quantity",
    "SEX": "Sex",
    "AGE": "Age group",
}
STATUSES = {"A": "Normal value", "F": "Forecast value", "O": "Missing value: undefined or withheld"}
NO_VALUE = "NaN"
"""An empty cell would tell a database to keep the figure that it has from an earlier release."""
NUMBER = "NUMBER"
UNITS = {
    "PS": "Persons",
    NUMBER: "Number",
    "YR": "Years",
    "RO": "Ratio or fraction",
    "CPW": "Children per woman",
}


def write_sdmx(folder: Path, tables: Mapping[str, pd.DataFrame], edition: Edition) -> None:
    """The observation is the median, and the other statistics are its attributes. Nothing is rounded.

    A table so long that it has ages for only some years is given without them.
    """
    people = tables["population"]
    if 0 < people.loc[people["age"] != TOTAL, "year"].nunique() < people["year"].nunique():
        people = people[people["age"] == TOTAL]
    sources = [people.assign(quantity=pd.Series("population", people.index, "category"))]
    columns = {"components": "component", "indicators": "indicator"} | dict.fromkeys(
        DERIVED_TABLES, "measure"
    )
    for name, column in columns.items():
        if name in tables:
            sources.append(tables[name].assign(quantity=tables[name][column], sex=TOTAL, age=TOTAL))
    scenarios, regions, quantities, ages = (
        dict.fromkeys(label for table in sources for label in table[column].unique())
        for column in ("scenario", "region", "quantity", "age")
    )
    codes = {
        "SCENARIO": {name: _code(name) for name in scenarios},
        "REF_AREA": {name: _code(name) for name in regions} | {TOTAL: "_T"},
        "INDICATOR": {
            name: name.upper() if name in IN_A_REGION else f"DERIVED_{_code(name)}" for name in quantities
        },
        "SEX": {"Female": "F", "Male": "M", TOTAL: "_T"},
        "AGE": {name: _age_code(name) for name in ages},
    }
    statistics = {name: name.upper().replace(".", "_") for name in figure_columns(people) if name != "p50"}
    lists = {dimension: {code: name for name, code in coded.items()} for dimension, coded in codes.items()}
    lists["REF_AREA"]["_T"] = NATION
    lists["INDICATOR"] = {code: quantity_of(name).title for name, code in codes["INDICATOR"].items()}
    version = _version(edition.title, lists, statistics)

    base_year, units = people["year"].min(), {name: _unit(name) for name in quantities}

    def coded(part: pd.DataFrame) -> pd.DataFrame:
        labels = zip(codes, ("scenario", "region", "quantity", "sex", "age"), strict=True)
        data = {
            "STRUCTURE": "datastructure",
            "STRUCTURE_ID": f"{AGENCY}:{STRUCTURE}({version})",
            "ACTION": "I",
            **{dimension: part[column].map(codes[dimension]) for dimension, column in labels},
            "TIME_PERIOD": part["year"],
            "OBS_VALUE": part["p50"],
            "OBS_STATUS": np.select([part["p50"].isna(), part["year"] == base_year], ["O", "A"], "F"),
            "UNIT_MEASURE": part["quantity"].map(units),
            **{code: part[column] for column, code in statistics.items()},
        }
        return pd.DataFrame(data, copy=False)

    folder.mkdir()
    write_parts((coded(part) for table in sources for part in in_parts(table)), folder / "data.csv", NO_VALUE)

    template = templates().get_template("structure.xml")
    structure = template.render(
        agency=AGENCY,
        structure=STRUCTURE,
        version=version,
        edition=edition,
        prepared=UNDATED.isoformat(),
        dimensions=DIMENSIONS,
        coded={"OBS_STATUS": "Observation status", "UNIT_MEASURE": "Unit of measure"},
        statistics={
            code: "Mean" if name == "mean" else f"Percentile {name[1:]}" for name, code in statistics.items()
        },
        lists=lists | {"OBS_STATUS": STATUSES, "UNIT_MEASURE": UNITS},
    )
    legal = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", structure)
    (folder / "structure.xml").write_text(legal + "\n", encoding="utf-8", newline="\n")


def _code(name: str) -> str:
    """A code that depends on the name alone, so that it means the same in every release."""
    if re.fullmatch("[A-Za-z0-9-]+", name):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "_".join([*re.findall("[A-Za-z0-9]+", letters[:40]), _digest(name)[:8]])


def _version(*definition: object) -> str:
    """A registry takes one version to mean one definition, so any other definition gets another."""
    return f"2.{int(_digest(json.dumps(definition, sort_keys=True))[:7], 16)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _age_code(label: str) -> str:
    if label == TOTAL:
        return "_T"
    group = AgeGroup.from_label(label)
    return f"Y_GE{group.start}" if group.stop is None else "Y" + label.replace("-", "T")


def _unit(name: str) -> str:
    if name not in IN_A_REGION:
        return NUMBER
    quantity = IN_A_REGION[name]
    return "CPW" if name == "tfr" else "RO" if quantity.percentage else "YR" if quantity.decimals else "PS"
