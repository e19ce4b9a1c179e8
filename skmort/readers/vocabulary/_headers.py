"""What a header or an item's name says."""

import re
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from skmort.readers.vocabulary._keys import (
    Ages,
    Period,
    heading_period,
    one_sex,
    sex_of,
    sex_word,
)
from skmort.readers.vocabulary._languages import any_of, entry_of, phrases
from skmort.readers.vocabulary._text import Cell, folded, text_of, words_of
from skmort.readers.vocabulary._units import split_header

MEASURES = ("deaths", "exposure", "mx", "qx", "lx", "ex")
KEYS = ("year", "age", "width", "sex", "item", "unit", "label", "ignore")
UNUSED = "unused"

_LONGEST_HEADER = 250  # characters; anything longer is prose
_PLAIN_UNIT = rf"{any_of('key', 'unit')}?\s?:?\s?{any_of('unit', 'plain')}?"
_BRACKETED_UNIT = re.compile(rf"[(\[【]\s?{_PLAIN_UNIT}\s?[)\]】]")
_ARGUMENT = re.compile(r"\b(\w?[a-z]) ?\( ?x(?: ?, ?(?:n|x ?\+ ?[1n]))? ?\)", re.IGNORECASE)
_SYMBOL = r"n?[qmldeptsa]x"
_SET_OFF_SYMBOL = re.compile(
    rf"^(?P<before>{_SYMBOL}) ?[-:\u2013] |\s[(\[]?(?P<after>{_SYMBOL})[)\]]?$", re.IGNORECASE
)
_SYMBOL_IN_A_NAME = re.compile(rf" {_SYMBOL} ", re.IGNORECASE)
_FEWEST_WORDS_IN_A_DEFINITION = 4


@dataclass(frozen=True)
class Facets:
    """What a header or an item's name says about the numbers under it."""

    measure: str | None = None
    sex: str | None = None
    year: Period | None = None
    age: Ages | None = None
    per: float | None = None  # the rates are per so many
    times: float | None = None  # the counts are in units of so many
    unknown: str | None = None  # text that was not understood

    def otherwise(self, other: "Facets") -> "Facets":
        """These facets, and the other's where these are silent."""
        silent = (field.name for field in fields(self) if getattr(self, field.name) is None)
        return replace(self, **{name: getattr(other, name) for name in silent})


@lru_cache(maxsize=4096)
def key_role(cell: Cell) -> str | None:
    """The kind of key column that a header names."""
    name = re.sub(r"[(\[](?!x\)).*?[)\]]|[\W_]", "", folded(cell)[:_LONGEST_HEADER])
    return entry_of("key", name)


def names_codes(header: str) -> bool:
    """Whether a header is that of codes, such as ``Gender Code`` or ``LocID``."""
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    return any(map(phrases("header", "code").fullmatch, words))


def is_plain_unit(cell: Cell) -> bool:
    """Whether a unit, such as persons, leaves the numbers as they are."""
    return bool(re.fullmatch(_PLAIN_UNIT, folded(cell)))


@lru_cache(maxsize=4096)
def facets_of(cell: Cell) -> Facets:
    """Read a name such as ``q(x)``, ``생존자(남자) (명)`` or ``deaths_female_1990``."""
    if period := heading_period(cell):
        return Facets(year=period)
    if sex := sex_of(cell):
        return Facets(sex=sex)
    if len(text := text_of(cell)) > _LONGEST_HEADER:
        return Facets(unknown=text)
    text = _ARGUMENT.sub(r"\1x", " ".join(text.split()))
    facets = _named(text)
    if facets.unknown and (symbol := _SET_OFF_SYMBOL.search(text)):
        facets = _defined(symbol["before"] or symbol["after"], text.replace(symbol[0], " "))
    elif facets.unknown and (rest := _named(_SYMBOL_IN_A_NAME.sub(" ", text))).measure:
        facets = rest  # as in "Survivants S(x) à l'âge x"
    return replace(facets, unknown=text_of(cell)) if facets.unknown else facets


def _defined(symbol: str, definition: str) -> Facets:
    """A life table's symbol beside the sentence that defines it. "Smoothed qx" is none."""
    facets = _named(definition)
    is_sentence = len(definition.split()) >= _FEWEST_WORDS_IN_A_DEFINITION
    measure = _named(symbol).measure
    is_derived = measure != UNUSED and phrases("header", "derived").search(folded(definition))
    if is_derived or not (facets.measure or is_sentence):
        return Facets(unknown=definition)
    sex = None if facets.sex == "total" else facets.sex  # as in "Total person-years lived"
    return replace(facets, measure="ex" if measure == "Ex" else measure, sex=sex, unknown=None)


def _named(name: str) -> Facets:
    text, unit = split_header(folded(name))
    text = _BRACKETED_UNIT.sub(" ", phrases("header", "aside").sub(" ", text))
    text = phrases("sex", "embedded").sub(r" \g<0> ", text.replace("both sexes", "total"))
    # "m(x)" is a rate and "T(x)" person-years, though "m" and "t" alone are sexes.
    words = re.sub(r"\b([a-z]+) x\b(?: n\b)?", r"\1x", " ".join(words_of(text))).split()
    years = [word for word in words if heading_period(word)][:1]
    sexes = {sex_of(word) for word in words}
    fillers = ("filler", "connective") if len(words) > 1 else ("filler",)
    rest = "".join(
        word
        for word in words
        if word not in years and not sex_of(word) and not entry_of("header", word, fillers)
    )
    measure = entry_of("measure", rest)
    if measure == "lx" and rest == "lx" and name.lstrip("n").startswith("L"):
        measure = "Lx"
    elif rest == "nlx":
        measure = "lx" if "nlx" in name else "person-years"
    sex = one_sex(sexes)
    is_understood = measure or not rest or phrases("header", "value").fullmatch(rest)
    is_comparison = sex is None and any(map(sex_word, words))  # such as "male/female"
    unknown = name if is_comparison or not is_understood else None
    year = heading_period(years[0]) if years else None
    return Facets(measure, sex, year, per=unit.per, times=unit.times, unknown=unknown)
