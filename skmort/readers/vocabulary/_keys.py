"""The ways in which offices write ages, years and sexes."""

import math
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from skmort.readers.vocabulary._languages import any_of, entry_of, phrases
from skmort.readers.vocabulary._text import Cell, folded, plain, squeezed, text_of, words_of
from skmort.tables import _labels
from skmort.tables._columns import MAX_AGE, MAX_YEAR

SEXES = ("female", "male", "total")


class Ages(NamedTuple):
    """An age group. A bare number has a width of 0: only the other ages can tell it."""

    first: int
    width: float = 0


class Period(NamedTuple):
    first: int
    last: int

    @property
    def year(self) -> int:
        return (self.first + self.last) // 2

    def __str__(self) -> str:
        return f"{self.first}-{self.last}" if self.last > self.first else str(self.first)


ALL_AGES, UNKNOWN_AGE, OPEN_CLASS, SUMMARY = Ages(-1), Ages(-2), Ages(-3), Ages(-4)
OLD_TERRITORY, MONTH = Period(-1, -1), Period(-2, -2)

_LONGEST_PERIOD = 25
_LONGEST_KEY = 80  # characters; anything longer is prose
_SCIENTIFIC = re.compile(r"\d(\.\d*)?e\+?\d+")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_TILDES = re.compile("[\u223c\u301c]")
_SPAN = r"([12]\d{3}) ?(?:[-/~]|to|bis|a) ?([12]\d{3}|\d\d)"
_DATE = re.compile(r"\d\d?[./]\d\d?[./](\d{4})|(\d{4})-\d\d-\d\d")
_YEAR = re.compile(
    rf"(?:{any_of('year', 'before')} ?)?(?P<year>\d{{1,4}}|[12][, ]\d{{3}})(?:[.,]0{{0,2}})?"
    rf"(?: ?{any_of('year', 'after')}){{0,2}} ?(?P<sign>[+-])?"
)


def _key_text(cell: Cell) -> str:
    text = folded(cell).removeprefix("'")
    # numpy's savetxt writes whole numbers, too, as 6.5e+01.
    text = text_of(float(text)) if _SCIENTIFIC.fullmatch(text) else text
    return _TILDES.sub("~", _DASHES.sub("-", text)) if len(text) <= _LONGEST_KEY else ""


def is_total(cell: Cell) -> bool:
    return _labels.is_total(plain(cell)) or bool(phrases("cell", "total").fullmatch(squeezed(cell)))


@cache
def _age_form(name: str) -> re.Pattern[str]:
    return re.compile(any_of("age", name).replace("#", r"(\d{1,3})"))


@lru_cache(maxsize=4096)
def ages_of(cell: Cell) -> Ages | None:
    """The group that a label names, or what a label such as "Unknown" stands for."""
    text = _key_text(cell)
    rest = phrases("age", "noise").sub("", re.sub(r"[\s_]", "", text))
    if ages := _numbered_ages(text, rest):
        return ages if ages.first <= MAX_AGE else None
    name = squeezed(rest)
    if is_total(text) or is_total(name) or is_total(name.removesuffix("s")):
        return ALL_AGES
    if kind := entry_of("age", name, ("unknown", "open_class")):
        return UNKNOWN_AGE if kind == "unknown" else OPEN_CLASS
    return SUMMARY if phrases("age", "summary").search(text) else None


def _numbered_ages(text: str, rest: str) -> Ages | None:
    if group := _labels.parse_age(text):
        return Ages(group[0], 0 if math.isnan(group[1]) else group[1])
    if phrases("age", "one").fullmatch(rest):
        return Ages(0, 1)
    rest = re.sub(r"^\[([^,;]*)\]$", r"\1", rest)
    for form in ("single", "range", "half_open", "open", "under", "up_to"):
        if match := _age_form(form).fullmatch(rest):
            numbers = [int(number) for number in match.groups() if number]
            first, last = numbers[0], numbers[-1]
            ages = {
                "single": Ages(first),
                "range": Ages(first, last - first + 1),
                "half_open": Ages(first, last - first),
                "open": Ages(first, math.inf),
                "under": Ages(0, last),
                "up_to": Ages(0, last + 1),
            }[form]
            return ages if ages.width > 0 or form == "single" else None
    return None


def heading_ages(cell: Cell) -> Ages | None:
    """The age group in a header such as ``85+``, ``X5`` or ``age_5``."""
    ages = ages_of(plain(cell).removeprefix("x"))
    return ages if ages and ages.first >= 0 else None


def as_half_open(groups: Sequence[Ages]) -> dict[Ages, Ages]:
    """What 0-1, 1-5, 5-10 mean, if every range ends on the number that the next begins with."""
    ordered = sorted({ages for ages in groups if ages.first >= 0})
    ranges = [ages for ages in ordered if 1 < ages.width < math.inf]
    ends_on_next = [
        ages.first + ages.width - 1 == following.first
        for ages, following in pairwise(ordered)
        if ages in ranges
    ]
    is_nested = len({ages.first for ages in ordered}) < len(ordered)  # as 0 and 1 are in 0-1
    if is_nested or not ends_on_next or not all(ends_on_next):
        return {}
    return {ages: Ages(ages.first, ages.width - 1) for ages in ranges}


@lru_cache(maxsize=4096)
def period_of(cell: Cell) -> Period | None:
    """A year, a span of years or a day's year. The HMD writes 1959- before a change of borders."""
    text = _key_text(cell)
    if match := _YEAR.fullmatch(text):
        year = int(re.sub("[, ]", "", match["year"]))
        if year > MAX_YEAR:
            return None
        return OLD_TERRITORY if match["sign"] == "-" else Period(year, year)
    if match := _DATE.fullmatch(text):
        year = int(match[1] or match[2])
        return Period(year, year) if year <= MAX_YEAR else None
    if (match := re.fullmatch(_SPAN, text)) and (period := _span(*match.groups())):
        return period
    is_month = phrases("year", "month").fullmatch(text) and text.startswith(("19", "20"))
    return MONTH if is_month else None


def _span(start: str, end: str) -> Period | None:
    first = int(start)
    last = int(end) if len(end) == 4 else first + (int(end) - first) % 100
    return Period(first, last) if first <= last < first + _LONGEST_PERIOD else None


def periods_in(prose: str) -> set[Period]:
    """The years and spans of years that a title mentions."""
    found = re.findall(
        rf"(?<![\d.-])(?:{_SPAN}|(1[6-9]\d\d|2[01]\d\d))(?![\d-])", _DASHES.sub("-", folded(prose))
    )
    periods = (_span(start or year, end or year) for start, end, year in found)
    return {period for period in periods if period}


def heading_period(cell: Cell) -> Period | None:
    """The period in a header. Smaller numbers there are ages or values."""
    period = period_of(cell)
    return period if period and (period.first >= 1000 or period == MONTH) else None


def sex_word(word: str) -> str | None:
    return _labels.parse_sex(word) or entry_of("sex", word, SEXES)


@lru_cache(maxsize=4096)
def sex_of(cell: Cell) -> str | None:
    """The sex in a label such as ``F``, ``남자``, ``Male_all`` or ``Sexe féminin``."""
    if sex := sex_word(squeezed(cell)):
        return sex
    if phrases("cell", "total").fullmatch(squeezed(cell)):
        return "total"
    words = (word for word in words_of(cell) if not phrases("sex", "noun").fullmatch(word))
    found = set(map(sex_word, words))
    return None if None in found else one_sex(found)


def one_sex(found: set[str | None]) -> str | None:
    named = found - {None, "total"} or found - {None}
    return named.pop() if len(named) == 1 else None
