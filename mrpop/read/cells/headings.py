"""What a column's heading says that it holds, and headings that hold labels themselves."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from mrpop.core.arrays import TOTAL
from mrpop.read.cells.ages import is_age
from mrpop.read.cells.labels import is_margin, is_total, kind_of_label, kind_of_labels, parse_sex
from mrpop.read.cells.periods import parse_period
from mrpop.read.cells.sheet import COLUMNS, column_name
from mrpop.read.cells.vocabulary import as_words, folded, mentions

COHORT = "cohort"
"""The role of a year of birth, which is a label but not a table's `year`."""

SECTION = "section"
"""The name of labels in subheadings and captions that are not years, sexes or ages."""

_ROLES = ("origin", "destination", "age", "sex", "year", "region")
_FLAG_HEADINGS = ("flag", "flags", "obs flag", "obs status", "conf status", "symbol", "flag and footnotes")
_BREAK = r"[\s_,.;:|()]+|(?<=[^\W\d])-(?=\w)|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])|(?<=[a-z])(?=[A-Z])"


@lru_cache(maxsize=1 << 18)
def role_of(heading: str) -> str | None:
    """The column of a tidy table that a heading suggests, as `Age of mother` suggests `age`."""
    if (name := column_name(heading)) in (*COLUMNS, *_FLAG_HEADINGS):
        return name if name in COLUMNS else "flag"
    words = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    if not words or kind_of_label(heading) or is_total(heading) or mentions(heading, "rates", "average"):
        return None
    roles = {role for role in _ROLES if mentions(heading, role)}
    for word, role in (("from", "origin"), ("to", "destination")):
        is_alone = len(words) == 1 or roles <= {"region"}
        if word in (words[0], words[-1]) and "group" not in words and is_alone:
            roles.add(role)
    of_birth = mentions(heading, "birth") and "age" not in roles
    if (of_birth and "year" in roles) or (mentions(heading, COHORT) and "age" not in roles):
        return COHORT
    if {"origin", "destination"} <= roles or (of_birth and "region" in roles):
        return None
    return next((role for role in _ROLES if role in roles), None)


def names_labels(heading: str) -> bool:
    """Whether a column of numbers with this heading holds labels, and not counts."""
    role, words = role_of(heading), column_name(heading).split()
    if re.search(r"\b(quarter|month)s?$", column_name(heading)) or names_codes(heading):
        return True
    if role in (None, "count") or re.search("[0-9]", heading):
        return False
    return role in ("age", "sex", "year", COHORT) or len(words) == 1


def names_codes(heading: str) -> bool:
    """Whether a column holds codes. `Number` counts people, unless it follows only the word for a place."""
    if re.search(r"(code|\bid)s?$", column_name(heading)):
        return True
    words = folded(heading.replace("_", " "))
    place = as_words("region", "origin", "destination", "numbered").pattern
    return mentions(heading, "code") or bool(re.fullmatch(rf"{place} {as_words('serial').pattern}\.?", words))


def names_counts(heading: str) -> bool:
    """Whether a heading says that its numbers count people or events, and are not rates."""
    return mentions(heading, "count") and not mentions(heading, "rates", "not_count")


def kinds_in(*headings: str) -> set[str]:
    """Which of `year`, `sex` and `age` any of the headings is or holds."""
    parts = {kind for heading in headings for kind, _ in split_headings([heading])}
    return set(filter(None, [*map(kind_of_label, headings), *parts]))


def has_label(heading: str) -> bool:
    return is_margin(heading) or bool(kinds_in(heading))


def corner_names(heading: str) -> tuple[str, str]:
    """The names of the rows and of the columns in a corner cell such as `geo\\time` or `From / To`."""
    down, slash, across = map(str.strip, re.split(r"([\\/]|$)", heading, maxsplit=1))
    two_roles = role_of(down) and role_of(across) and role_of(down) != role_of(across)
    return (down, across) if slash == "\\" or two_roles else (heading, "")


def without_direction(labels: Sequence[str]) -> tuple[str | None, list[str]]:
    """`origin` and the bare names, if all of several labels begin with `From`; likewise for `To`."""
    named = {label for label in labels if not is_total(label, of_regions=True)}
    for word, role in (("from ", "origin"), ("to ", "destination")):
        if len(named) > 1 and all(label.casefold().startswith(word) for label in named):
            return role, [label[len(word) :] if label in named else label for label in labels]
    return None, list(labels)


def split_headings(headings: list[str]) -> list[tuple[str | None, list[str]]]:
    """Headings such as `1998 Males` or `births_2002` as several rows of labels, each with its kind."""
    if fields := _fields(headings):
        return [row for field in fields for row in split_headings(field)]
    parsers: dict[str, Callable[[str], object]] = {"year": parse_period, "sex": parse_sex, "age": is_age}
    rows: list[tuple[str | None, list[str]]] = []
    while any(headings) and not kind_of_labels(list(dict.fromkeys(headings))):
        trials = ((kind, inside) for inside in (False, True) for kind in parsers)
        found = ((kind, _take(headings, kind, parsers[kind], inside=inside)) for kind, inside in trials)
        kind, parts = next((each for each in found if each[1]), ("", None))
        if not parts:
            break
        del parsers[kind]
        rows.append((kind, parts[0]))
        headings = parts[1]
    if not any(headings):
        return rows
    kind = kind_of_labels(list(dict.fromkeys(headings))) or ""
    are_codes = kind == "age" and all(map(str.isdecimal, headings)) and "0" not in headings
    if kind in parsers and not are_codes:
        return [*rows, (kind, [heading or TOTAL * bool(rows or kind == "sex") for heading in headings])]
    return [*rows, (None, headings)]


def _fields(headings: list[str]) -> list[list[str]]:
    """The rows of labels in headings such as `Population ; Male ; 0 ;`, which all have as many parts."""
    for separator in (";", "|", "!!", "/"):
        parts = [[part.strip() for part in heading.strip(separator).split(separator)] for heading in headings]
        are_labels = separator != "/" or any(map(parse_sex, parts[0]))  # a slash is also in dates and names
        if len(set(map(len, parts))) == 1 and len(parts[0]) > 1 and are_labels:
            return [list(field) for field in zip(*parts, strict=True)]
    return []


def _take(
    headings: list[str], kind: str, parser: Callable[[str], object], *, inside: bool
) -> tuple[list[str], list[str]] | None:
    """A label of one kind from the same end of every heading, or from inside it, and what is left of each."""
    ways: list[Callable[..., tuple[str, str] | None]]
    ways = [_cut_out] * (kind != "age") if inside else [partial(_cut, from_end=end) for end in (False, True)]
    bare = None
    for cut in ways:
        if not all(cut(heading, parser) for heading in headings[:: len(headings) // 20 + 1]):
            continue  # a few headings spare the work on thousands
        cuts = {heading: cut(heading, parser) for heading in dict.fromkeys(headings)}
        if not all(cuts.values()):
            continue
        labels, rests = ([(cuts[heading] or ("", ""))[side] for heading in headings] for side in (0, 1))
        details = {label for label in labels if parser(label)}
        if kind == "sex" and not kind_of_labels(list(details)) and not any(map(is_age, rests)):
            continue
        # `01 Stockholm` and `Region 2` are names: ages recur under other labels, or say what they are.
        are_numbers = all(label.isdecimal() for label in details) and "0" not in details
        recur = len(set(rests)) < len(cuts) and len(set(labels)) < len(cuts)
        if details and (kind != "age" or recur or (len(set(rests)) == 1 and not are_numbers)):
            if kind != "age" or not are_numbers:
                return labels, rests
            bare = bare or (labels, rests)  # they may be codes, if the other end has ages
    return bare


def _cut_out(heading: str, parser: Callable[[str], object]) -> tuple[str, str] | None:
    """The one word of a heading that is a label, wherever it stands, and the rest."""
    words = [word for word in re.finditer(r"[0-9]+|[^\W\d_]{2,}", heading) if parser(word[0])]
    if len(words) != 1:
        return None
    rest = (heading[: words[0].start()], heading[words[0].end() :])
    return words[0][0], " ".join(part.strip(" _,.:-–") for part in rest).strip()


def _cut(heading: str, parser: Callable[[str], object], *, from_end: bool) -> tuple[str, str] | None:
    """The longest label at one end of a heading, and the rest. Failing that, the shortest total."""
    plain = heading.translate(str.maketrans("（），：", "(),:"))  # the rest may be a name, so it is kept
    left, right = (heading, plain) if from_end else (plain, heading)
    pairs = [(left[: gap.start()], right[gap.end() :]) for gap in re.finditer(_BREAK, plain)]
    pairs = [(plain, ""), *([(end, start) for start, end in pairs] if from_end else reversed(pairs))]
    pairs = [(label.strip(" ()"), rest.strip(" -–")) for label, rest in pairs if not label.endswith("-")]
    pairs = [(label, rest) for label, rest in pairs if not (rest and label.startswith("-"))]
    pairs = [(label + ")" * (label.count("(") > label.count(")")), rest) for label, rest in pairs]
    margins = (pair for pair in pairs if is_margin(pair[0]) and not any(map(kind_of_label, pair[0].split())))
    return next((pair for pair in pairs if parser(pair[0])), None) or next(margins, None)
