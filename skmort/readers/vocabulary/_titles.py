"""What a title, a sheet's name or a file's name says, where it can be read in only one way."""

import re
from collections.abc import Iterable

from skmort.readers.vocabulary._keys import SEXES
from skmort.readers.vocabulary._languages import phrases
from skmort.readers.vocabulary._text import folded, words_of
from skmort.readers.vocabulary._units import split_title

_SYMBOLS = {"qx": r"\bn?q ?x\b", "mx": r"\bn?m ?x\b|central (death|mortality) rate"}
_COVERAGE = re.compile(r"(total|civilian|national) population(?=,)")  # in HMD's names of countries
_EXCEPTION = re.compile(r"(excluding|except|without) (fe|wo)?m(ale|en)|males? and total")


def mentions(text: str, subject: str) -> bool:
    """Whether prose has a phrase of one entry of the vocabulary's ``[title]``."""
    return bool(_mentioned(text, [subject]))


def _mentioned(text: str, subjects: Iterable[str]) -> set[str]:
    text = " ".join(words_of(text))
    return {subject for subject in subjects if phrases("title", subject).search(text)}


def sexes_in(title: str) -> set[str]:
    return set() if _EXCEPTION.search(folded(title)) else _mentioned(title, SEXES)


def measures_in(title: str) -> set[str | None]:
    """The measures that a title names. None stands for something that is no measure of ours."""
    text, units = split_title(_COVERAGE.sub("", folded(title).replace("_", " ")))
    words = " ".join(words_of(text))
    found: set[str | None] = {name for name, symbol in _SYMBOLS.items() if re.search(symbol, words)}
    found = found or {*_mentioned(text, ("qx", "mx", "lx", "deaths", "exposure"))}
    if any(unit.per for unit in units):
        found = {"mx" if measure == "deaths" else measure for measure in found - {"exposure"}}
    is_derived = phrases("header", "derived").search(words) or _mentioned(
        text, ("ex", "improvement")
    )
    is_no_count = "%" in text or _mentioned(text, ("no_count", "life_table"))
    is_about_deaths = found == {"exposure"} and mentions(text, "mortality")
    if is_derived or (found & {"deaths", "exposure"} and is_no_count) or is_about_deaths:
        found.add(None)
    return found
