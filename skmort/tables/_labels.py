"""The ways in which people write ages and sexes."""

import math
import re
import unicodedata

_SEX_WORDS = {
    "female": "female females f woman women girls 여 여자 여성",
    "male": "male males m man men boys 남 남자 남성",
    "total": "total t both bothsexes all persons unisex 계 전체 합계 총계 남녀 남녀전체",
}
_SEXES = {word: sex for sex, words in _SEX_WORDS.items() for word in words.split()}
# A lone "T" is a total only among sexes.
_TOTAL_WORDS = (
    "tot subtotal wholecountry allcauses 전국 총합 전 소계 総数 全国 insgesamt zusammen ensemble "
    "totalnacional"
)
_TOTALS = {*_SEX_WORDS["total"].split(), *_TOTAL_WORDS.split()} - {"t"}

_AGE_UNITS = re.compile(r"years?(?:old|ofage)|years?|yrs?|aged?|세|살|^만|\s")
_SINGLE = re.compile(r"(\d+)(?:\.0*|,0{1,2})?")
_RANGE = re.compile(r"(\d+)(?:[-~\u2010-\u2015\u2212\u223c]|to)(\d+)")
_OPEN = re.compile(
    r"(\d+)(?:\+|이상|plus|(?:and|or|&)(?:over|older|above|more|up)|over)|(?:>=|≥)(\d+)"
)
_UNDER = re.compile(r"(?:<|under|lessthan)(\d+)|(\d+)미만")
_INTERVAL = re.compile(r"([(\[])(-inf|-?\d+\.?\d*),(inf|\d+\.?\d*)([)\]])")

# Far beyond real data: it turns a typing slip into an error before it can exhaust memory.
MAX_AGE = 150


def _squeeze(label: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def parse_sex(label: object) -> str | None:
    """Return ``female``, ``male`` or ``total``, or None for a label that names no sex."""
    return _SEXES.get(_squeeze(label))


def is_total(label: object) -> bool:
    """Whether a label of any column stands for all of its other labels together."""
    return _squeeze(label) in _TOTALS


def parse_age(label: object) -> tuple[int, float] | None:
    """Return an age group's first age and width, or None for a label that names no age.

    The width of a bare number is NaN: only the other ages can tell it.
    """
    text = _AGE_UNITS.sub("", _squeeze(label))
    if match := _SINGLE.fullmatch(text):
        return int(match[1]), math.nan
    if (match := _RANGE.fullmatch(text)) and int(match[2]) >= int(match[1]):
        return int(match[1]), int(match[2]) - int(match[1]) + 1
    if match := _OPEN.fullmatch(text):
        return int(match[1] or match[2]), math.inf
    if match := _UNDER.fullmatch(text):
        return 0, int(match[1] or match[2])
    if match := _INTERVAL.fullmatch(text):
        return _whole_ages_inside(*match.groups())
    return None


def _whole_ages_inside(
    opening: str, left: str, right: str, closing: str
) -> tuple[int, float] | None:
    """An interval as ``pandas.cut`` writes it: [5, 10) is 5-9, and (5, 10] is 6-10."""
    low, high = max(float(left), -1), min(float(right), MAX_AGE + 1)
    first = max(math.ceil(low) if opening == "[" else math.floor(low) + 1, 0)
    last = math.floor(high) if closing == "]" else math.ceil(high) - 1
    if last < first:
        return None
    return first, math.inf if high >= MAX_AGE else last - first + 1


def age_label(age: float, width: float) -> str:
    """Write an age group as ``7``, ``1-4`` or ``85+``."""
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 else f"{age:g}"
