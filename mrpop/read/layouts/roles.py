"""Which column of a sheet is which."""

import re
from collections.abc import Container, Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.tables import STATUSES, SUPPRESSED
from mrpop.read.cells.ages import is_age
from mrpop.read.cells.columns import constant, joined, labels_of, recoded, relabelled, tells_apart
from mrpop.read.cells.headings import names_codes, role_of, split_headings
from mrpop.read.cells.labels import is_margin, kind_of_labels, own_form, parse_sex
from mrpop.read.cells.numbers import CODE_LISTS, status_meaning
from mrpop.read.cells.periods import parse_period
from mrpop.read.cells.sheet import COLUMNS, Sheet, column_name
from mrpop.read.cells.vocabulary import mentions
from mrpop.read.layouts.unfold import distinct_names

PARTS_OF_YEAR = {"quarter": 4, "month": 12}
PROVISIONAL = "provisional"
UNNAMED = re.compile(r"(across|section|column|sheet|member)(_[0-9]+)?")
"""The names that mrpop gives to labels that have no heading."""
WRITTEN_YEAR, YEAR_FLAG = "year as written", "flag of year"
"""Columns that keep what the labels of years held besides the year."""
CODED_MEANING = "meaning of status"
"""A column of what SDMX's codes say of each count, which their letters alone do not show."""
OWN_COLUMNS = (WRITTEN_YEAR, YEAR_FLAG, CODED_MEANING)

_RESERVED = (*COLUMNS, "flag", "status", "row", "source")


def identify(sheet: Sheet, **besides: str) -> Sheet:
    """With mrpop's names for the columns that have roles: as stated, else by heading, else by labels."""
    request = sheet.request
    stated: dict[Any, str] = {**request.settings.columns, **besides}
    cells = _with_labels_parted(sheet.cells, {**request.settings.constants, **stated})
    headings = [str(heading) for heading in cells]
    cells = cells.set_axis(range(len(headings)), axis=1)
    headings = _with_codes_named(cells, headings)
    detected = _detect(cells, headings, sheet, stated)
    code_of = {f"{role} code": f"{headings[position]}_code" for position, role in detected.items()}
    known_as = {alias: headings.index(code) for alias, code in code_of.items() if code in headings}
    known_as |= {column_name(role): position for position, role in detected.items()}
    known_as |= {column_name(heading): position for position, heading in enumerate(headings)}

    roles = {position: role for position, role in detected.items() if role not in stated}
    for role, heading in stated.items():
        if column_name(heading) not in known_as:
            raise no_such_column(heading, headings, sheet.source, request.key("columns"))
        roles[known_as[column_name(heading)]] = role
    others = distinct_names([*_RESERVED, *headings])[len(_RESERVED) :]
    codes = {f"{headings[position]}_code": f"{role}_code" for position, role in roles.items()}
    codes = {heading: name for heading, name in codes.items() if name not in others}
    names = [roles.get(position, codes.get(other, other)) for position, other in enumerate(others)]
    cells = _with_one_flag(cells.set_axis(names, axis=1), [column_name(heading) for heading in headings])

    for heading, label in request.settings.constants.items():
        name = column_name(heading) if column_name(heading) in COLUMNS else heading
        if name in cells and _is_all(cells[name], label):
            continue
        if name in cells or name in _RESERVED[len(COLUMNS) :]:
            problem = f"`{request.key('constants')}` gives `{name}`, but the file has such a column."
            raise input_error("duplicate_column", sheet.source, problem, "Remove it, or use `rename`.")
        cells[name] = constant(label, len(cells))
    cells = _with_parts_of_years(cells)
    aliases = {alias: names[position] for alias, position in known_as.items() if names[position] in cells}
    measure = next((headings[position] for position, role in roles.items() if role == "count"), "")
    aliases |= {column_name(name): name for name in cells}
    return replace(sheet, cells=cells, measure=measure, names=aliases)


def _with_labels_parted(cells: pd.DataFrame, stated: Mapping[Any, str]) -> pd.DataFrame:
    """A column of labels such as `Female 0-4`, or of sheets such as `2021 Males`, as one for each part."""
    for heading, column in cells.select_dtypes("category").items():
        is_stated = column_name(heading) in ("count", *map(column_name, stated.values()))
        if is_stated or len(column.array.categories) > 2000:
            continue
        plain = [text for text in labels_of(column) if not mentions(text, "rates", "average")]
        rows, others = dict(split_headings(plain) if plain else []), cells.drop(columns=heading)
        kinds = set(rows) - {None}
        if len(kinds) > 1 and kinds.isdisjoint([*map(role_of, map(str, others)), *stated]):
            forms = {kind: dict(zip(plain, row, strict=True)) for kind, row in rows.items()}
            parts = {kind or f"{heading} rest": relabelled(column, own) for kind, own in forms.items()}
            kept = cells if heading in ("sheet", "member") else others  # settings may name these
            return pd.concat([pd.DataFrame(parts, cells.index), kept], axis=1)
    return cells


def _is_all(column: pd.Series, label: str) -> bool:
    """Whether the file gives every row the age, sex or year that a setting also does."""
    name = str(column.name)
    form = own_form(name, label) if name in ("age", "sex", "year") else None
    return bool(form) and {own_form(name, given) for given in labels_of(column)} == {form}


def no_such_column(heading: str, headings: list[str], source: str, key: str) -> InputError:
    remedy = did_you_mean(heading, headings) or f"Its columns are {listed(map(quoted, headings), 12)}."
    problem = f"`{key}` names {quoted(heading)}, which is not a column."
    return input_error("missing_column", source, problem, remedy)


def _with_codes_named(cells: pd.DataFrame, headings: list[str]) -> list[str]:
    """In a pair such as `SEX` and `Sex`, whose labels go together, the one in capitals holds the codes."""
    headings = list(headings)
    for place in range(len(headings) - 1):
        code, label = headings[place], headings[place + 1].removesuffix("_2")
        # Codes serve as well as names for regions, so those are left alone if their headings do not clash.
        roles = ("age", "sex", "year", *("region", "origin", "destination") * (label == headings[place + 1]))
        is_pair = code != label and column_name(code) == column_name(label) and role_of(label) in roles
        pair = list(cells[[place, place + 1]].select_dtypes("category")) if is_pair else []
        if pair[1:] and not any(tells_apart(cells, one, [other]) for one, other in (pair, pair[::-1])):
            named = [code, f"{code}_code"] if label.isupper() else [f"{label}_code", label]
            headings[place : place + 2] = named
    return headings


def _detect(cells: pd.DataFrame, headings: list[str], sheet: Sheet, stated: Container[str]) -> dict[int, str]:
    roles: dict[int, str] = {}
    for role in COLUMNS:
        exact = [position for position, heading in enumerate(headings) if column_name(heading) == role]
        if len(exact) > 1 and role not in stated:
            shown = listed(quoted(headings[place]) for place in exact)
            problem = f"{len(exact)} columns give `{role}`: {shown}."
            remedy = f"Keep one, or choose with `{sheet.request.key('columns')}`."
            raise input_error("duplicate_column", sheet.source, problem, remedy)
        roles |= dict.fromkeys(exact[:1], role)
    others = cells.drop(columns=list(roles)).select_dtypes("category")
    labels = {position: labels_of(column) for position, column in others.items()}
    suggested = {position: role_of(headings[position]) for position in labels}
    for position, texts in labels.items():
        name = column_name(headings[position])
        if suggested[position] == "flag" or (name == "status" and max(map(len, texts), default=0) <= 3):
            roles[position] = "flag"
        elif name in PARTS_OF_YEAR or (name == "status" and set(texts) <= {*STATUSES, PROVISIONAL}):
            roles[position] = name

    for role in ("age", "sex", "year", "origin", "destination", "region"):
        free = [position for position in labels if position not in roles and role not in roles.values()]
        found = [place for place in free if suggested[place] == role and _fits(role, labels[place])]
        found = [place for place in found if not _is_auxiliary(headings[place], role)] or found
        if role in ("age", "sex", "year"):
            unsuggested = (place for place in free if not suggested[place])
            found = found or [one for one in unsuggested if _shows(role, labels[one], headings[one], one)]
            found = [place for place in found if not "".join(labels[place]).isdecimal()] or found
            meanings = {tuple(own_form(role, label) for label in labels[place]) for place in found}
            found = found[:1] if len(meanings) == 1 else found
        elif role == "region" and any(column_name(headings[place]) == "name" for place in free):
            continue  # beside `Name`, a column such as `Geography` may give only the kind of place
        if len(found) == 1:
            roles[found[0]] = role
    return roles


def _fits(role: str, labels: list[str]) -> bool:
    """Whether the labels bear out the heading. Any may be those of regions."""
    if role not in ("age", "sex", "year") or kind_of_labels(list(map(_ungrouped, labels))) == role:
        return True
    return all(is_margin(label) or (role == "sex" and parse_sex(label)) for label in labels)


def _is_auxiliary(heading: str, role: str) -> bool:
    """Whether it is the lesser of two columns for one thing. SDMX's codes of regions are the surer names."""
    is_name = role not in ("age", "sex", "year") and column_name(heading).endswith("label")
    return is_name or names_codes(heading)


def _shows(role: str, labels: list[str], heading: str, place: int) -> bool:
    """Whether the labels alone show what a column is. Bare numbers might be anything."""
    if len(labels) > 1000 or kind_of_labels(labels) != role:
        return False
    is_unnamed = bool(UNNAMED.fullmatch(heading))
    if role == "sex":
        return is_unnamed or any(len(label) > 1 and not is_margin(label) for label in labels)
    if role == "year":
        are_dates = all((period := parse_period(label)) and period.is_date for label in labels)
        return is_unnamed or (place == 0 and are_dates and len(labels) > 1)
    if mentions(heading, "not_age"):
        return False
    ages = list(filter(is_age, labels))
    if not all(map(str.isdecimal, ages)):
        return True
    return len(ages) >= 10 and min(map(int, ages)) in (0, *range(10, 60)) and is_unnamed


def _with_one_flag(cells: pd.DataFrame, headings: list[str]) -> pd.DataFrame:
    """All columns of flags as one. A `status` that `mrpop read` printed adds what the flags do not say."""
    flags = [cells.iloc[:, place] for place, name in enumerate(cells) if name == "flag"]
    lists = {name: cells.iloc[:, headings.index(name)] for name in CODE_LISTS if name in headings}
    cells = cells.loc[:, [name != "flag" for name in cells]]
    if meanings := [pd.Series(recoded(own, partial(status_meaning, name))) for name, own in lists.items()]:
        cells[CODED_MEANING] = recoded(reduce(joined, meanings), lambda words: words.rpartition(" ")[2])
    if flags:
        cells["flag"] = reduce(joined, flags).array
    if "status" in cells:
        status = cells.pop("status")
        cells["suppressed"] = recoded(status, lambda word: str(int(word == SUPPRESSED)))
        if not flags:
            cells["flag"] = recoded(status, lambda word: "p" * (word == PROVISIONAL))
    return cells


def _with_parts_of_years(cells: pd.DataFrame) -> pd.DataFrame:
    """Quarters, months and flags in the labels of years, moved to columns of their own."""
    if "year" not in cells:
        return cells
    years = pd.Series(recoded(cells["year"], _ungrouped))
    labels = list(years.array.categories)
    months = any((period := parse_period(label)) and period.part.startswith("M") for label in labels)
    periods = {label: period for label in labels if (period := parse_period(label, months=months))}
    parts = {period.part for period in periods.values() if period.part}
    are_dates = all(period.is_date for period in periods.values() if period.part)
    once_a_year = len({period.first for period in periods.values()}) == len(periods)
    name = "quarter" if any(part.startswith("Q") for part in parts) else "month"
    if parts and not (are_dates and (len(parts) == 1 or once_a_year)) and name not in cells:
        cells[name] = recoded(years, lambda label: (label in periods and periods[label].part) or TOTAL)
    if any(period.flag for period in periods.values()):
        cells[YEAR_FLAG] = recoded(years, lambda label: periods[label].flag if label in periods else "")
    if any(label != period.years for label, period in periods.items()):
        cells[WRITTEN_YEAR] = years.array
    cells["year"] = recoded(years, lambda label: periods[label].years if label in periods else label)
    return cells


def _ungrouped(year: str) -> str:
    """A spreadsheet may have written 2020 as `2,020`."""
    return re.sub(r"^([12])[ ,.'’](?=[0-9]{3}$)", r"\1", year)
