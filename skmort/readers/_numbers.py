"""Numbers as people write them, with either decimal mark and with thousands separators."""

import re
from collections.abc import Sequence

import numpy as np

from skmort._typing import Floats
from skmort.readers._vocabulary import MISSING, Cell, plain


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)? ?%?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and plain(cell) in MISSING


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell.isdecimal():
        return True
    return any(grammar.fullmatch(plain(cell)) for grammar in _GRAMMARS.values())


def shown_decimal_mark(cells: Sequence[Cell]) -> str | None:
    """The mark of the first number that can be read in only one way, unlike 1.234 or 1,234."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(plain(cell))]
            if len(fits) == 1:
                return fits[0]
    return None


def parse_numbers(cells: Sequence[Cell], decimal: str) -> Floats:
    """The value of each cell: NaN where it is missing, and -inf where it is no number."""
    grammar = _GRAMMARS[decimal]
    cleaned = str.maketrans({c: None for c in ".,' \u2019%" if c != decimal} | {decimal: "."})

    def value(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if decimal == "." and cell.replace(".", "", 1).isdecimal():
            return float(cell)
        text = cell.lower() if cell.isascii() else plain(cell)
        if grammar.fullmatch(text):
            return float(text.translate(cleaned)) / (100 if text.endswith("%") else 1)
        return np.nan if text in MISSING else -np.inf

    return np.array([value(cell) for cell in cells], dtype=float)
