"""Writing output whole or not at all, in a form that spreadsheets and the reader both take."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from skmort.readers._numbers import is_missing, is_number

SUFFIXES = (".csv", ".xlsx")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_EXCEL_ROWS = 1_048_575


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of ``path`` once it is complete."""
    with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".skmort-") as folder:
        scratch = Path(folder) / path.name
        yield scratch
        scratch.replace(path.resolve())


def write_table(frame: pd.DataFrame, path: Path) -> None:
    is_excel = path.suffix.lower() == ".xlsx"

    def guarded(label: object) -> str:
        text = str(label)
        misread = is_number(text) or is_missing(text) or text.startswith("'")
        return (
            f"'{text}" if misread or (not is_excel and text.startswith(_FORMULA_STARTS)) else text
        )

    labels = frame.select_dtypes(exclude="number")
    texts = {
        name: column.map({x: guarded(x) for x in column.unique()})
        for name, column in labels.items()
    }
    frame = frame.assign(**texts).rename(columns=guarded)
    with replacing(path) as scratch:
        if is_excel:
            _write_workbook(frame, scratch)
        else:
            # The byte-order mark is what tells Excel that Korean labels are UTF-8.
            frame.to_csv(scratch, index=False, encoding="utf-8-sig")


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(frame) > _MOST_EXCEL_ROWS:
        raise ValueError(f"{len(frame):,} rows do not fit in an Excel sheet. Write a .csv file.")
    labels = frame.select_dtypes(exclude="number")
    for text in (*frame.columns, *pd.unique(labels.to_numpy(dtype=object).ravel())):
        if ILLEGAL_CHARACTERS_RE.search(text):
            raise ValueError(f"Excel cannot hold the label {text!r}. Write a .csv file.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")

    def cell(value: object) -> object:
        if isinstance(value, float) and not np.isfinite(value):
            return None if np.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # or a leading "=" would make it a formula
        text.quotePrefix = value.startswith(_FORMULA_STARTS)
        return text

    for row in (frame.columns, *frame.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    book.save(path)
