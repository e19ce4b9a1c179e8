"""A plain file of records, such as members or policies, under one row of headers."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Floats
from skmort._validation import check_choice
from skmort.readers._numbers import is_number, parse_numbers, shown_decimal_mark
from skmort.readers._read_table import MAX_BYTES
from skmort.readers._sheets import load_sheets
from skmort.readers._vocabulary import text_of


def read_cells(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """The records as stripped text, "" where blank, indexed by their row numbers in the file."""
    try:
        sheets = [s for s in load_sheets(Path(path), encoding, max_bytes) if s.rows]
        names = [s.name for s in sheets]
        check_choice("sheet", sheet, (None, *names, *range(len(names))))
        if not sheets:
            raise ValueError("it is empty.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    found = sheets[names.index(sheet) if isinstance(sheet, str) else sheet or 0]
    filled = [len(row) - row.count("") for row in found.rows[:100]]
    top = next(i for i, count in enumerate(filled) if count > max(filled) / 2)
    rows = [[text_of(cell).removesuffix(" 00:00:00") for cell in row] for row in found.rows[top:]]
    header = rows[0]
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise ValueError(f"{path}: the header {listing(twice)} appears twice. Rename one.")
    rows = [(row + [""] * len(header))[: len(header)] for row in rows[1:]]
    frame = pd.DataFrame(rows, index=found.numbers[top + 1 :], columns=header, dtype=object)
    frame.attrs["separator"] = found.separator
    return frame


def read_numbers(cells: pd.DataFrame, column: str, decimal: str | None = None) -> Floats:
    """A column of :func:`read_cells` as numbers, NaN where missing. An error names a bad row."""
    codes, distinct = pd.factorize(cells[column].to_numpy())
    separator = cells.attrs.get("separator", ",")
    mark = "." if separator is None else decimal or shown_decimal_mark(distinct)
    values = parse_numbers(distinct, mark or ".")
    bad, remedy = np.isinf(values), "is no number. Correct it"
    if mark is None and separator == ";" and not bad.any():
        bad = np.array([is_number(cell) and ("." in cell or "," in cell) for cell in distinct])
        remedy = "may have a decimal mark or a thousands separator. Give decimal='.' or decimal=','"
    if bad.any():
        row = int(np.argmax(bad[codes]))
        raise ValueError(
            f"Row {cells.index[row]} has {distinct[codes[row]]!r} for {column!r}, which {remedy}."
        )
    return values[codes]
