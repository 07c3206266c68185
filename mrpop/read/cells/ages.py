"""Age groups as people write them. Some, such as `12-` and `over 85`, are settled by their neighbours."""

import datetime
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, lru_cache

from mrpop.core.ages import AgeGroup
from mrpop.read.cells.numbers import without_marks
from mrpop.read.cells.periods import month_of
from mrpop.read.cells.vocabulary import any_of, as_words, folded, phrases

OLDEST_AGE = 130

_DATED_AGES = {(1, 4): "1-4", (5, 9): "5-9", (10, 14): "10-14"}


@dataclass(frozen=True)
class _Readings:
    """What a label might mean."""

    usual: AgeGroup | None
    """What it means with nothing else to go by."""
    others: tuple[AgeGroup, ...] = ()
    ends: tuple[int, int] | None = None
    """The two numbers of a range, whose second may be its last age or the next group's first."""


def parse_age(text: str) -> str | None:
    """`7`, `0-4` or `85+`, also from the likes of `00-04`, `0 to 4 years`, `Under 1` and `Y_GE85`."""
    readings = _readings(text)
    return str(readings.usual) if readings and readings.usual else None


def is_age(text: str) -> bool:
    """Whether the text is an age group, though perhaps only its neighbours can say which."""
    return _readings(text) is not None or is_remaining_ages(text)


def is_remaining_ages(text: str) -> bool:
    return folded(text) in phrases("age_remaining")


def parse_ages(labels: Collection[str]) -> dict[str, str]:
    """The labels of one column that are ages, each read so that it fits with the rest."""
    readings = {label: found for label in labels if (found := _readings(label))}
    groups = {label: found.usual for label, found in readings.items() if found.usual} | _ranges(readings)
    settled = [group for label, group in groups.items() if not readings[label].others]
    youngest = min((group.start for group in settled), default=None)
    beyond = max((group.stop for group in settled if group.stop), default=None)
    for label, found in readings.items():
        for group in found.others if settled else ():
            if group.stop == youngest or (group.stop is None and group.start == beyond):
                groups[label] = group
    if beyond:
        groups |= dict.fromkeys(filter(is_remaining_ages, labels), AgeGroup(beyond, None))
    return {label: str(group) for label, group in groups.items()}


def age_from_date(text: str) -> str | None:
    """The age group that a spreadsheet turned into this date. Only 1-4, 5-9 and 10-14 are both."""
    if re.fullmatch(r"[34][0-9]{4}", text):  # days, as Excel counts them
        text = str(datetime.date(1899, 12, 30) + datetime.timedelta(int(text)))
    parts = re.findall(r"[0-9]{1,9}|[a-z]+", re.sub(r"[ t]0?0:00(:00)?$", "", folded(text)))
    if len(parts) not in (2, 3):
        return None
    numbers = [int(part) if part.isdecimal() else month_of(part) or -1 for part in parts]
    if len(numbers) == 2:
        low, high = sorted(number % 100 for number in numbers)
        return _DATED_AGES.get((low, high)) if any(map(month_of, parts)) else None
    year = numbers.pop(0 if numbers[0] > 31 else 2)
    low, high = sorted(numbers)
    return _DATED_AGES.get((high, 14) if (low, high, year % 100) == (1, 10, 14) else (low, high))


def _ranges(readings: dict[str, _Readings]) -> dict[str, AgeGroup]:
    """In `0-5, 5-10, 10+` every range stops short of its second number; in `0-4, 5-9, 10+` none does."""
    ranges = {label: found.ends for label, found in readings.items() if found.ends}
    starts = {first for first, _ in ranges.values()}
    starts |= {found.usual.start for found in readings.values() if found.usual and not found.usual.stop}
    inner = {last for _, last in ranges.values() if last <= max(starts)}
    for beyond, least in ((1, 1), (0, 2)):
        if len(inner) >= least and all(last + beyond in starts for last in inner):
            return {label: AgeGroup(first, last + beyond) for label, (first, last) in ranges.items()}
    return {}


@lru_cache(maxsize=1 << 18)
def _readings(text: str) -> _Readings | None:
    if len(text) > 80:
        return None
    text = folded(without_marks(text))
    text = re.sub(r"^x([0-9]+)\.(?=[0-9])", r"\1-", text)  # as R names a column
    text = re.sub(r"(?<=[0-9])_+(?=[0-9])", "-", text)
    text = text.replace(" ", "-") if re.fullmatch(r"[0-9] [0-9]{1,2}|[0-9]{2} [0-9]{2}", text) else text
    if re.findall("[0-9]+", text) != re.findall("[0-9]+", text := _squeezed(text)):
        return None  # two numbers ran together
    text = re.sub(r"^[xy](?=[0-9])|(?<=[0-9])y$", "", re.sub(r"-+", "-", text))
    found = _match(text)
    group = found and (found.usual or found.others[0])
    stop = group.stop if group and group.stop is not None else OLDEST_AGE + 1
    return found if group and group.start < stop <= OLDEST_AGE + 1 else None


def _match(text: str) -> _Readings | None:
    def numbers(form: str) -> list[int]:
        match = _pattern(form).fullmatch(text)
        return [int(number) for number in match.groups() if number] if match else []

    if ages := numbers("#(?:[.,]0+)?"):
        return _Readings(AgeGroup(ages[0], ages[0] + 1))
    if ages := numbers("#-?(?:<to>|<until>)#"):
        first, last = ages
        stops_short = bool(numbers("#<until>#")) and last % 5 == 0
        group = AgeGroup(first, last + 1 - stops_short)
        return _Readings(group, ends=(first, last) if first < last else None)
    if ages := numbers("(?:#(?:<to>|<until>|and|but)?)?<under>#|(?:#(?:<and_over>|<to>))?#<under_after>"):
        return _Readings(AgeGroup(ages[0] if len(ages) > 1 else 0, ages[-1]))
    if ages := numbers("<up_to>#|#<and_under>"):
        is_in_doubt = not numbers("(?:<=|≤|yle)#|#<and_under>")
        return _Readings(AgeGroup(0, ages[0] + 1), (AgeGroup(0, ages[0]),) * is_in_doubt)
    if ages := numbers("(?:-|<until>)#"):
        through, under = AgeGroup(0, ages[0] + 1), AgeGroup(0, ages[0])
        return _Readings(through if through.stop and through.stop % 5 == 0 else None, (through, under))
    if ages := numbers("#<to>"):
        return _Readings(AgeGroup(ages[0], None), (AgeGroup(0, ages[0] + 1),)) if text[-1] in "-~〜" else None
    if ages := numbers("#<and_over>|<at_least>#"):
        return _Readings(AgeGroup(ages[0], None))
    if ages := numbers("ygt#"):
        return _Readings(AgeGroup(ages[0] + 1, None))
    if ages := numbers("<over>#"):
        return _Readings(None, (AgeGroup(ages[0], None), AgeGroup(ages[0] + 1, None)))
    return _Readings(AgeGroup(0, 1)) if _pattern("<first_year>").fullmatch(text) else None


@cache
def _pattern(form: str) -> re.Pattern[str]:
    """In a form, `#` is an age and `<under>` any of the phrases for `age_under`."""
    form = re.sub(r"<(\w+)>", lambda name: any_of(map(_squeezed, phrases(f"age_{name[1]}"))), form)
    return re.compile(form.replace("#", "([0-9]{1,3})"))


def _squeezed(text: str) -> str:
    """Without spaces, the dots of abbreviations, and words such as `years`."""
    text = re.sub(r"(?<=[0-9])-(?=[^\W\d_]{5,}$)", " ", text.replace("_", " "))  # as in 5-jährige
    text = re.sub(r"(?<=[0-9])(?=[^\x00-\x7f])|(?<=[歳才세岁歲])", " ", text)
    return re.sub(r"\s|\(\s*\)|(?<=[^\W\d_])\.", "", as_words("age_filler").sub("", text))
