"""Years, spans of years, parts of a year, and dates."""

import calendar
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from mrpop.read.cells.numbers import split_flag
from mrpop.read.cells.vocabulary import any_of, as_words, by_language, folded, mentions, phrases

Day = tuple[int, int]
"""A month, and a day of it."""

_YEAR = r"((?:1[7-9]|2[0-2])[0-9]{2})"
_SEASONS: dict[str, Day] = {"start_of_year": (1, 1), "middle_of_year": (6, 30), "end_of_year": (12, 31)}


@dataclass(frozen=True)
class Period:
    first: int
    last: int
    """Later than `first` in a span such as 2015/16."""
    part: str = ""
    """A quarter (`Q1`) or a month (`M01`)."""
    is_date: bool = False
    """Whether the month only dates a count, or ends the year that it covers."""
    flag: str = ""
    day: Day | None = None
    """Where the label gives one beyond doubt."""

    @property
    def years(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}/{self.last}"

    def __str__(self) -> str:
        return self.years + ("" if self.is_date else self.part)


@lru_cache(maxsize=1 << 18)
def parse_period(text: str, *, months: bool = False) -> Period | None:
    """`2015`, `2015/16`, `2011-2016`, `2015Q1`, `2015M06` or a date, perhaps with a flag.

    `2011-12` is a span, unless `months` says that the labels round it are months.
    """
    text, flag = split_flag(text)
    if len(text) > 80 or not re.search(_YEAR, text := folded(text)):
        return None
    if worded := re.fullmatch(rf"(.*[0-9]),? \(?({any_of(phrases('provisional'))})\.?\)?", text):
        text, flag = worded[1], "p"
    text = re.sub(r" ?[年년月월] ?", "-", text).rstrip("-日일度")
    plain = re.sub(rf"(?:{as_words('date_filler').pattern}|\bto(?= [a-z]))(?:[ .-]|$)(?<![0-9]a)", "", text)
    is_dated, plain = plain != text, re.sub(r"^(?:x|y|fy ?)(?=[0-9]{4})", "", plain).strip()
    period = _whole_years(plain, months) or _part_of_year(plain) or _date(plain, is_dated)
    if period and not period.part and (season := re.match("mid|end", text)):
        period = replace(period, day=_SEASONS["middle_of_year" if season[0] == "mid" else "end_of_year"])
    return period and replace(period, flag=flag)


@lru_cache(maxsize=1 << 12)
def month_of(word: str) -> int | None:
    """The month whose name begins with this folded word, in the first language in which only one does."""
    for names in by_language("months") if len(word) >= 3 else ():
        if len(fitting := [month for month, name in enumerate(names, 1) if name.startswith(word)]) == 1:
            return fitting[0]
    return None


def day_in(text: str) -> Day | None:
    """The day of the year that a title such as `Population on 1 January` gives."""
    words = re.sub(r"\b(of|de) ", "", folded(text))
    name = any_of([*phrases("months"), *(month[:3] for month in by_language("months")[0])])
    for form, order in (
        (rf"\b{_day_number()}({name})\b", (2, 1)),
        (rf"\b({name})\.? (1|30|31)(?:st|th)?\b", (1, 2)),
        (r"\b(01|30|31|1(?=\.[0-9]{1,2}\.[12][0-9]{3}))\.([0-9]{1,2})\.", (2, 1)),
        (r"([0-9]{1,2})[月월] ?([0-9]{1,2})[日일]", (1, 2)),
    ):
        if match := re.search(form, words):
            month, day = match.group(*order)
            return _day(month_of(month) or int(month), int(day))
    return next((day for season, day in _SEASONS.items() if mentions(text, season)), None)


def day_name(day: Day) -> str:
    return f"{day[1]} {by_language('months')[0][day[0] - 1].capitalize()}"


def _whole_years(text: str, months: bool) -> Period | None:
    if match := re.fullmatch(rf"{_YEAR}(?:[.,]0+|\.|-?a1?|jj00)?", text):
        return Period(int(match[1]), int(match[1]))
    if match := re.fullmatch(rf"{_YEAR} ?(/|-|to) ?([0-9]{{2}}|{_YEAR})", text):
        first, end = int(match[1]), int(match[3])
        last = end if end > 99 else first + (end - first) % 100
        is_month = 1 <= end <= 12 and (months or last != first + 1)
        if first < last <= first + 10 and not is_month:
            return Period(first, last)
    return None


def _part_of_year(text: str) -> Period | None:
    if match := re.fullmatch(rf"{_YEAR}[ -]?[qkt]([1-4])|[qkt]([1-4])[ -]?{_YEAR}", text):
        year, quarter = int(match[1] or match[4]), match[2] or match[3]
        return Period(year, year, f"Q{quarter}")
    if match := re.fullmatch(rf"{_YEAR}(?:[ -]?m|[/-])(0[1-9]|1[0-2])", text):
        return Period(int(match[1]), int(match[1]), f"M{match[2]}")
    return None


def _date(text: str, is_dated: bool) -> Period | None:
    if match := re.fullmatch(rf"{_YEAR}[/.-]([0-9]{{1,2}})[/.-]([0-9]{{1,2}})(?:[ t]00:00:00z?)?", text):
        year, month, day = map(int, match.groups())
        return Period(year, year, f"M{month:02}", True, day=_day(month, day))
    if match := re.fullmatch(rf"(([0-9]{{1,2}})([/.-]) ?([0-9]{{1,2}}))[/.-] ?{_YEAR}", text):
        first, second, year = int(match[2]), int(match[4]), int(match[5])
        days = {_day(second, first), None if match[3] == "." else _day(first, second)} - {None}
        return Period(year, year, match[1], True, day=days.pop() if len(days) == 1 else None)
    named = rf"(?:{_day_number()})?([^\W\d_]{{3,12}})\.?(?:[ -]{_day_number()})?[ ,-]*"
    if match := re.fullmatch(rf"{named}(?<=[ -]){_YEAR}", text):
        before, name, after, year_text = match.groups()
    elif match := re.fullmatch(rf"{_YEAR},? {named}", text):
        year_text, before, name, after = match.groups()
    if not match or not (found := month_of(name)):
        return None
    year, number = int(year_text), before or after
    when = _day(found, int(number)) if number else None
    return Period(year, year, f"M{found:02}", is_dated or bool(number), day=when)


def _day(month: int, day: int) -> Day | None:
    return (month, day) if 1 <= month <= 12 and 1 <= day <= calendar.monthrange(2000, month)[1] else None


@cache
def _day_number() -> str:
    return rf"([0-9]{{1,2}})(?![0-9]){any_of(phrases('ordinal'))}?[ ,-]*"
