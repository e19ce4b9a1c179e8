"""What the workbook formats share: cells whose meaning is more than their stored number."""

import re
from datetime import datetime, time
from decimal import Decimal

from skmort.readers.vocabulary._text import UNCALCULATED, Cell

_LITERAL = re.compile(r'"[^"]*"|\\.|_.|\[[^\]]*\]')


def percentage(value: float) -> str:
    """A fraction that is shown in per cent, as such text, so that no header scales it again.

    It has no decimal mark, since the sheet's other text may use either.
    """
    sign, digits, exponent = Decimal(repr(value)).scaleb(2).as_tuple()
    whole = "-" * sign + "".join(map(str, digits))
    return f"{whole}%" if exponent == 0 else f"{whole}e{exponent}%"


def uncalculated(row: int, column: int) -> str:
    """What stands for a formula that has no stored value. Its place counts from 1."""
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{UNCALCULATED}{letters}{row}"


def kind_of_format(code: str) -> str | None:
    """Whether an Excel number format shows a "percentage" or a "date"."""
    signs = _LITERAL.sub("", code.split(";")[0])
    return "percentage" if "%" in signs else "date" if re.search("[dmyhs]", signs, re.I) else None


def formatted(value: float, kind: str | None, is_1904: bool) -> Cell:
    """An Excel number as the cell that its format makes of it."""
    if kind == "date":
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        try:
            moment = from_excel(value, MAC_EPOCH if is_1904 else WINDOWS_EPOCH)
        except (OverflowError, ValueError):
            return value
        is_day = isinstance(moment, datetime) and moment.time() == time()
        return str(moment.date() if is_day else moment)
    return percentage(value) if kind == "percentage" else value
