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
_TOTALS = {*_SEX_WORDS["total"].split(), "tot", "subtotal", "전국", "총합", "전", "소계"} - {"t"}

_AGE_UNITS = re.compile(r"years?(?:old|ofage)|years?|yrs?|aged?|세|살|^만|\s")
_SINGLE = re.compile(r"(\d+)(?:\.0*|,0{1,2})?")
_RANGE = re.compile(r"(\d+)(?:[-~\u2010-\u2015\u2212\u223c]|to)(\d+)")
_OPEN = re.compile(
    r"(\d+)(?:\+|이상|plus|(?:and|or|&)(?:over|older|above|more|up)|over)|(?:>=|≥)(\d+)"
)
_UNDER = re.compile(r"(?:<|under|lessthan)(\d+)|(\d+)미만")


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
    return None


def age_label(age: float, width: float) -> str:
    """Write an age group as ``7``, ``1-4`` or ``85+``."""
    if width == math.inf:
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 else f"{age:g}"
