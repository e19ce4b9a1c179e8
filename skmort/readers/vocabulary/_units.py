"""Units such as "per 1,000" and "in thousands", in headers and in titles."""

import re
from typing import NamedTuple

from skmort.readers.vocabulary._languages import any_of

_DIGITS = {
    "1e6": r"1[, .]?000[, .]?000",
    "1e5": r"100[, .]?000",
    "1e4": r"10[, .]?000",
    "1e3": r"1[, .]?000",
    "1e2": r"100",
}
_NUMBER_WORDS = {float(size): f"{_DIGITS[size]}|{any_of('unit', size)}" for size in _DIGITS}
_NUMBER = rf"(?:{'|'.join(_NUMBER_WORDS.values())})(?![,.]?\d)"
_PEOPLE = rf"(?: {any_of('unit', 'people')}\b)?"
_IN, _MULTIPLE, _COUNTER = (any_of("unit", name) for name in ("in", "multiple", "counter"))
_PER_AFTER = any_of("unit", "per_after")
_PER = (
    rf"\b{any_of('unit', 'per')} ?({_NUMBER}){_PEOPLE}"
    rf"|(?:{any_of('title', 'exposure')} ?)?(?<![\d,.])({_NUMBER}) ?{_PER_AFTER}"
)
_PER_IN_HEADER = re.compile(
    rf"{_PER}|(?:/|\bx|\u00d7) ?({_NUMBER})|^({_NUMBER}) ?[*.]? ?(?=n?[qm]\(?x)"
)
_TIMES_IN_HEADER = re.compile(
    rf"(?:\b{_IN} )?(?:(?<![\d,.] )\b({_MULTIPLE})\b|(?<!\w)({_NUMBER}) ?{_COUNTER}"
    rf"|(?<![\d,.])(1,?000) ?(?:persons|s\b)|'(000)s?\b)|\b{_IN} (1[ ,.]?000)(?![ ,.]?\d)"
)
# A title is prose, in which "percent" and "million" seldom give a unit.
_PER_IN_TITLE = re.compile(_PER)
_UNIT = any_of("key", "unit")
_TIMES_IN_TITLE = re.compile(
    rf"(?:\b{_IN} |\( ?|\b{_UNIT} ?: ?)({_MULTIPLE})(?: of \w+)?{_PEOPLE}(?! [a-z])\b"
    rf"|(?:{_UNIT} ?:? ?|\( ?)({_NUMBER}) ?{_COUNTER}(?! ?{_PER_AFTER})|\b{_UNIT} ?: ?(1,?000) "
    r"|\('?(000)s?\)|\((1,?000)(?:s| persons| people)\)|\((?:in )?(1 ?000)\)"
)
_HINTS = {
    "per": re.compile(rf"\(%\)|\bin (?:per ?cent|%)|(?:\bx|\u00d7) ?{_NUMBER}"),
    "times": re.compile(rf"\b(?:thousand|million)(?:s\b|\))|000s\b|(?:\bx|\u00d7) ?{_NUMBER}"),
}


class Unit(NamedTuple):
    per: float | None = None  # the rates are per so many
    times: float | None = None  # the counts are in units of so many

    def __str__(self) -> str:
        return f"per {self.per:,.0f}" if self.per else f"in units of {self.times:,.0f}"


def split_header(text: str) -> tuple[str, Unit]:
    """A lower-case header without its unit, and that unit."""
    text = text.replace("_", " ")
    if match := _PER_IN_HEADER.search(text):
        # "x 1000" marks rates per thousand, but counts in thousands.
        times = _size(match) if match[0].startswith(("x", "\u00d7")) else None
        return _PER_IN_HEADER.sub(" ", text), Unit(_size(match), times)
    if match := _TIMES_IN_HEADER.search(text):
        return _TIMES_IN_HEADER.sub(" ", text), Unit(times=_size(match))
    return text, Unit(per=1e3 if "‰" in text else 1e2 if "%" in text else None)


def split_title(text: str) -> tuple[str, set[Unit]]:
    """Lower-case prose without its units, and those units. A percentage is never one."""
    units = {Unit(per=_size(match)) for match in _PER_IN_TITLE.finditer(text)} - {Unit(per=1e2)}
    text = _PER_IN_TITLE.sub(lambda match: match[0] if _size(match) == 1e2 else " ", text)
    units |= {Unit(times=_size(match)) for match in _TIMES_IN_TITLE.finditer(text)}
    return text, units | ({Unit(per=1e3)} if "‰" in text else set())


def hint_of_unit(text: str, kind: str) -> str | None:
    """Words in prose that may give a ``per`` or a ``times``, but are too loose to act on."""
    match = _HINTS[kind].search(text)
    return match[0] if match else None


def _size(match: re.Match[str]) -> float:
    word = next(filter(None, match.groups()))
    return next((size for size, words in _NUMBER_WORDS.items() if re.fullmatch(words, word)), 1e3)
