"""Writing output whole or not at all, in a form that spreadsheets and the reader both take."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmort.readers.general._layout import reads_as_label
from skmort.readers.vocabulary._numbers import is_missing, is_number
from skmort.readers.vocabulary._text import label_of
from skmort.tables._cells import VALUE_COLUMNS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_EXCEL_ROWS = 1_048_575


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of ``path`` once it is complete."""
    with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".skmort-") as folder:
        scratch = Path(folder) / path.name
        yield scratch
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path.resolve())


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame as CSV or xlsx. An apostrophe guards text that would be taken for more."""
    is_excel = path.suffix.lower() == ".xlsx"
    risky_starts = ("'", " ") if is_excel else ("'", " ", *_FORMULA_STARTS)

    def guarded(label: object) -> str:
        text = str(label)
        is_risky = is_number(text) or is_missing(text) or text.startswith(risky_starts)
        return f"'{text}" if is_risky or label_of(text) != text else text

    headers = {name: f"'{name}" if str(name).startswith(risky_starts) else name for name in frame}
    is_table, frame = "age" in frame, frame.copy()
    for name, column in frame.select_dtypes(exclude="number").items():
        texts = {label: guarded(label) for label in column.dropna().unique()}
        frame[name] = column.astype(object).map(texts)
        is_population = is_table and name not in ("year", "age", "width", "sex", *VALUE_COLUMNS)
        if is_population and not reads_as_label(str(name), list(texts.values())):
            headers[name] = f"'{name}"
    frame = frame.rename(columns=headers)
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
        if isinstance(text, str) and ILLEGAL_CHARACTERS_RE.search(text):
            raise ValueError(f"Excel cannot hold the label {text!r}. Write a .csv file.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")

    def cell(value: Any) -> object:
        if pd.isna(value):
            return None
        if not isinstance(value, str | float):
            return value
        # Given as text, since openpyxl rounds a number to 16 digits and takes "=" for a formula.
        written = WriteOnlyCell(sheet, str(value))
        written.data_type = "n" if isinstance(value, float) and np.isfinite(value) else "s"
        if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
            written.quotePrefix = True
        return written

    for row in (frame.columns, *frame.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    book.save(path)
