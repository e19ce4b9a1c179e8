"""A plain file of records, such as members or policies, under one row of headers."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort._typing import Floats
from skmort.readers._arguments import FilePath
from skmort.readers._context import MAX_BYTES, Context
from skmort.readers._file import chosen, sheets_of
from skmort.readers.general._layout import refuse_uncalculated
from skmort.readers.grid._cut import checked_width
from skmort.readers.grid._header import filled
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._numbers import has_mark, parse_numbers, shown_decimal_mark
from skmort.readers.vocabulary._text import text_of


def read_cells(
    path: FilePath,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """The records as stripped text, "" where blank, indexed by their row numbers in the file."""
    context = Context(Path(path), sheet=sheet, encoding=encoding, max_bytes=max_bytes)
    try:
        sheets = [s for s in chosen(sheets_of(context), context) if isinstance(s, Sheet) and len(s)]
        if not sheets:
            raise ValueError("it holds no records.")
        if len(sheets) > 1:
            warn(f"{context.path.name}: only the sheet {sheets[0].name!r} is read; sheet= chooses.")
        return _records(sheets[0], context)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _records(sheet: Sheet, context: Context) -> pd.DataFrame:
    counts = [filled(row) for row in sheet.head]
    top = next(i for i, count in enumerate(counts) if count > max(counts) / 2)
    header, body = [*map(text_of, sheet.row(top))], np.arange(top + 1, len(sheet))
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise ValueError(f"the header {listing(twice)} appears twice. Rename one.")
    if len(body):
        checked_width(sheet, body, len(header))
    context.check_cells(len(body) * len(header))
    columns = {}
    for index, name in enumerate(header):
        cells = sheet.column(index, body).coded()
        if sheet.separator is None:
            refuse_uncalculated([name, *cells.distinct])
        columns[name] = pd.Series(cells.array(text_of, object), dtype=object)
    frame = pd.DataFrame(columns).set_axis(sheet.numbers[body].astype(int))
    frame.attrs["separator"] = sheet.separator
    return frame


def read_numbers(cells: pd.DataFrame, column: str, decimal: str | None = None) -> Floats:
    """A column of :func:`read_cells` as numbers, NaN where missing. An error names a bad row."""
    codes, distinct = pd.factorize(cells[column].to_numpy())
    separator = cells.attrs.get("separator", ",")
    mark = "." if separator is None else decimal or shown_decimal_mark(distinct)
    values = parse_numbers(distinct, mark or ".")
    bad, remedy = np.isinf(values), "is no number. Correct it"
    if mark is None and separator == ";" and not bad.any():
        bad = np.array([has_mark(cell) for cell in distinct], dtype=bool)
        remedy = "may have a decimal mark or a thousands separator. Give decimal='.' or decimal=','"
    if bad.any():
        row = int(np.argmax(bad[codes]))
        raise ValueError(
            f"Row {cells.index[row]} has {distinct[codes[row]]!r} for {column!r}, which {remedy}."
        )
    return values[codes]
