"""Numbers as people write them, with either decimal mark, thousands separators and flags."""

import re
from collections.abc import Iterable

import numpy as np

from skmort._typing import Floats
from skmort.readers.vocabulary._languages import any_of
from skmort.readers.vocabulary._text import Cell, is_uncalculated, plain

DASHES = ("-", "\u2013", "\u2014")
# Letters such as "p" for provisional, and footnote marks. They leave the number as it is.
_FLAG = (
    rf"(?: [bcdefinprsuz]{{1,3}}| ?\([a-z]{{1,3}}\)| ?\[[a-z]\]| ?[*†]+| {any_of('cell', 'flag')})?"
)
_MISSING = re.compile(
    rf"\.{{0,6}}|[{''.join(DASHES)}]|:{_FLAG}|\[[cuxz]\]|{any_of('cell', 'missing')}"
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    number = rf"[+\u2212-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"({number}) ?(%?){_FLAG}")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(plain(cell)) or is_uncalculated(cell))


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell.isdecimal():
        return True
    return any(grammar.fullmatch(plain(cell)) for grammar in _GRAMMARS.values())


def has_mark(cell: Cell, marks: str = ".,") -> bool:
    """Whether a cell is a number written with one of these marks."""
    return isinstance(cell, str) and any(mark in cell for mark in marks) and is_number(cell)


def shown_decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark of the first number that can be read in only one way, unlike 1.234 or 1,234."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(plain(cell))]
            if len(fits) == 1:
                return fits[0]
    return None


def parse_numbers(cells: Iterable[Cell], decimal: str) -> Floats:
    """The value of each cell: NaN where it is missing, and -inf where it is no number."""
    grammar = _GRAMMARS[decimal]
    separators = {sign: None for sign in ".,' \u2019" if sign != decimal}
    cleaned = str.maketrans(separators | {decimal: ".", "\u2212": "-"})

    def value(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if match := grammar.fullmatch(plain(cell)):
            return float(match[1].translate(cleaned)) / (100 if match[2] else 1)
        return np.nan if is_missing(cell) else -np.inf

    return np.array([value(cell) for cell in cells], dtype=float)
