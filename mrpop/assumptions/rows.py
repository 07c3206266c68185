"""The rows of a table of assumptions, checked one by one and put into the projection's terms."""

from functools import partial

import numpy as np
import pandas as pd

from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES, TOTAL, Floats
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import counted, for_rows
from mrpop.core.schedules import LAST_AGE, standard_mortality, survivorship
from mrpop.core.tables import PARTS, Table
from mrpop.settings.assumptions import Assumption

SIGNED = ("net_international", "net_internal", "net_migration", "adjustment")
HIGHEST_RATES = {"fertility": 1.0, "mortality": 10.0, "child_group": 1.0}
LARGEST = 1e10
PER_THOUSAND = "If these are per 1,000, set `{0}.multiply: 0.001`; if they are counts, `{0}.measure: counts`."

refusal = partial(input_error, "bad_assumption")


def rows_of(name: str, table: Table, settings: Assumption, oldest: int) -> tuple[pd.DataFrame, list[Finding]]:
    """Rows with yearly rates or counts as `value`, for the ages from `start` to before `stop`, which go no
    further than the open age `oldest`. Each `year` is the end of twelve months, or NaN for every year."""
    rows = table.frame.rename(columns={"count": "value"}).astype({"sex": str, "age": str})
    rows, notes = _stated(name, rows, table.source)
    _require_possible(name, rows, table, settings)
    codes, labels = pd.factorize(rows["age"].replace(TOTAL, "0+"))
    edges = np.array([(group.start, group.stop or np.inf) for group in age_groups(labels)])
    rows = rows.assign(start=edges[codes, 0], stop=edges[codes, 1])
    if name == "fertility":  # with no ages, a rate is a crude one
        rows["sex"] = np.where((rows["age"] == TOTAL) & (settings.measure == "rates"), TOTAL, SEXES[0])
    if settings.measure == "probabilities":
        rows = _as_rates(name, rows, settings)
    return _yearly(_with_open_age(name, rows, settings, oldest), settings), notes


def _keys(rows: pd.DataFrame) -> list[str]:
    """The labels but for age."""
    return [key for key in rows if key in ("region", "origin", "destination", *PARTS, "sex", "year")]


def _stated(name: str, rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[Finding]]:
    """Without the rows that state nothing."""
    notes, idle = [], {"with no number state nothing": rows["value"].isna()}
    if name == "internal_migration":
        idle["from a region to itself are not moves"] = rows["origin"] == rows["destination"]
    if name == "group_changes":
        idle["from a group to itself are not changes"] = rows["from_group"].astype(str) == rows[
            "to_group"
        ].astype(str)
    if name == "fertility":
        idle["for men give no births"] = (rows["sex"] == SEXES[1]) & (rows["value"] == 0)
    for what, chosen in idle.items():
        if chosen.any():
            problem = f"rows {what}, so {counted(int(chosen.sum()), 'row')} had no effect."
            notes.append(Finding("note", "idle_assumption", source, problem))
    if (rows := rows[~np.any(list(idle.values()), axis=0)]).empty:
        raise refusal(source, "it states no figure for any region of the project.", "Check its rows.")
    return rows, notes


def _require_possible(name: str, rows: pd.DataFrame, table: Table, settings: Assumption) -> None:
    value, measure, place = rows["value"], settings.measure, table.name
    highest = {"probabilities": 1, "rates": HIGHEST_RATES.get(name, LARGEST)}.get(measure, LARGEST)
    too_high = PER_THOUSAND.format(place)
    if name == "fertility" and (rows["age"] == TOTAL).all():
        too_high += f" For children for each woman, set `{place}.measure: tfr`."
    faults = (
        ((value < 0) & (name not in SIGNED), f"is negative, which `{name}` cannot be.", "Correct it."),
        (value.abs() > highest, f"is too high for `measure: {measure}`.", too_high),
        (
            (rows["sex"] == SEXES[1]) & (name == "fertility"),
            "is for men, but fertility is women's.",
            f"If that is the child's sex, add the rows up with `{place}.sum: [sex]`.",
        ),
        (
            rows.duplicated(table.label_columns),
            "repeats an earlier row's labels.",
            "Keep one.",
        ),
    )
    for is_faulty, problem, remedy in faults:
        if is_faulty.any():
            raise InputError(for_rows(rows[is_faulty], table.source, partial(_fault, table, problem, remedy)))


def _fault(table: Table, problem: str, remedy: str, row: dict[str, float]) -> Finding:
    place = f"{table.source}, row {row['row']}"
    return Finding("error", "bad_assumption", place, f"{row['value']:g} {problem}", remedy)


def _as_rates(name: str, rows: pd.DataFrame, settings: Assumption) -> pd.DataFrame:
    """A life table's chances of dying are within each age group. All others are within a year."""
    hazard = -np.log1p(-rows["value"].clip(upper=1 - 1e-9))
    if settings.age_at == "end":  # the newborn are at risk for half the year
        return rows.assign(value=hazard * np.where(rows["stop"] == 1, 2, 1))
    if name != "mortality":
        return rows.assign(value=hazard)
    # Everyone in a life table's last group dies in it, which gives no rate. The standard slope goes on.
    is_last = (rows["value"] == 1) & (rows["start"] > 0)
    width = (rows["stop"] - rows["start"]).replace(np.inf, 1)
    rows = rows.assign(value=hazard / width, stop=rows["stop"].mask(is_last, np.inf))
    level = (rows["value"] / _standard(rows)[0]).mask(is_last).loc[rows.sort_values("start").index]
    level = level.groupby([rows[key] for key in _keys(rows)], dropna=False).ffill().fillna(1)
    return rows.assign(value=rows["value"].mask(is_last, level * _standard(rows)[0]))


def _standard(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The death rate and the person-years of each row's ages, in a standard life table."""
    rates = standard_mortality(np.zeros(2)).mean(axis=0)
    lived = survivorship(rates)
    start, stop = rows["start"].clip(upper=LAST_AGE), rows["stop"].clip(upper=LAST_AGE + 1)
    deaths, years = (
        (total := np.append(np.cumsum(values[::-1])[::-1], 0))[start.astype(int)] - total[stop.astype(int)]
        for values in (rates * lived, lived)
    )
    return deaths / years, years


def _with_open_age(name: str, rows: pd.DataFrame, settings: Assumption, oldest: int) -> pd.DataFrame:
    """The rows that reach the open age become one. Rates are weighted as a life table weights them."""
    is_old = rows["stop"] > oldest
    old, keys = rows[is_old], _keys(rows)
    if old["age"].nunique() > 1:
        weight = _standard(old)[1] if settings.measure in ("rates", "probabilities") else np.ones(len(old))
        # Rows that start below the open age are left alone, so that they are seen to overlap if they do.
        apart = old["start"].where(old.assign(below=old["start"] < oldest).duplicated([*keys, "below"]))
        parts = old.assign(value=old["value"] * weight, weight=weight, apart=apart.where(apart < oldest))
        old = parts.groupby([*keys, "apart"], as_index=False, dropna=False).agg(
            {"value": "sum", "weight": "sum", "start": "min", "row": "min"}
        )
        if settings.measure in ("rates", "probabilities"):
            old["value"] /= old["weight"]
    old = old.assign(start=old["start"].clip(upper=oldest), stop=oldest + 1)
    columns = [*keys, "start", "stop", "value", "row"]
    return pd.concat([rows.loc[~is_old, columns], old[columns]]).astype({"start": int, "stop": int})


def _yearly(rows: pd.DataFrame, settings: Assumption) -> pd.DataFrame:
    """A figure for a longer period stands for each of its years."""
    length = settings.interval
    last = rows["year"] + length * {"end": 0, "middle": 0.5, "start": 1}[settings.year_label]
    value = rows["value"] / (1 if settings.holds_rates else length)
    return pd.concat(
        [rows.assign(year=last - back, value=value) for back in range(length)], ignore_index=True
    )
