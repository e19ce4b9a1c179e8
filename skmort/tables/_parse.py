"""The one place where input is checked and made canonical."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort.tables import _columns
from skmort.tables._cells import MEASURES, VALUE_COLUMNS, Cells
from skmort.tables._outcomes import check_outcomes, from_survivors
from skmort.tables._target import Target, check_agreement, read_target, warn_if_not_surely_mx
from skmort.tables._widths import infer_widths

MAX_GRID_CELLS = 200_000_000
_JOINED = "skmort_holds_y"


def as_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Check a long frame of mortality data and return it in canonical form.

    Parameters
    ----------
    frame : DataFrame
        One row per cell, with ``age``, usually ``year``, and an outcome: ``deaths`` with
        ``exposure``, or ``mx``, ``qx`` or ``lx``. Text and categorical columns name the
        population. Ages may be labels such as ``"1-4"`` and ``"85+"``, or intervals; years may be
        dates or periods. The keys may be in the index, and the frame may be a polars one.

    Returns
    -------
    DataFrame
        A new frame sorted by population, year and age, with a ``width`` column. Numeric columns
        other than the outcomes and ``ex`` are left out, and ``lx`` alone becomes ``qx``.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> skmort.as_table(pd.DataFrame({"age": ["0", "1-79", "80+"], "mx": [0.004, 0.006, 0.11]}))
       age  width     mx
    0    0    1.0  0.004
    1    1   79.0  0.006
    2   80    inf  0.110
    """
    return table_cells(frame).to_frame()


def table_cells(frame: pd.DataFrame, *, need_outcome: bool = True) -> Cells:
    """The arrays behind :func:`as_table`."""
    frame = _columns.plain_frame(frame)
    cells = _read(frame, VALUE_COLUMNS)
    if cells.outcome is None and "lx" in frame.columns:
        cells = replace(cells, values=cells.values | {"lx": _columns.read_values(frame["lx"])})
    elif need_outcome and cells.outcome is None:
        raise ValueError(
            "The table needs an outcome: 'deaths' with 'exposure', or 'mx', 'qx' or 'lx'. "
            f"Its columns are {listing(map(repr, frame.columns), 12)}."
        )
    return checked_cells(cells)


def checked_cells(cells: Cells) -> Cells:
    """The cells as a table's must be: sorted, with every width, and checked. lx becomes qx."""
    cells = cells.sorted()
    cells = replace(cells, width=infer_widths(cells))
    _check_layout(cells)
    if "lx" in cells.values:
        cells = from_survivors(cells)
    check_outcomes(cells)
    return cells


def query_cells(frame: pd.DataFrame) -> Cells:
    """The cells that a query names, in its own order. Outcome columns are never read."""
    return _read(_columns.plain_frame(frame), ("exposure",))


def holds_outcome(frame: pd.DataFrame) -> bool:
    """Whether a frame is a table rather than a query."""
    return _has_any(_columns.plain_frame(frame), (*MEASURES, "lx"))


def training_cells(X: pd.DataFrame, y: Any = None) -> tuple[Cells, str]:
    """The data of ``fit(X, y)``, and the measure that ``predict`` gives by default."""
    if y is None:
        cells = table_cells(X)
        return cells, cells.measure
    X, target = _columns.plain_frame(X), read_target(y)
    if not _has_any(X, MEASURES):
        return _joined(X, target), target.measure
    cells = table_cells(X)
    if not X.attrs.get(_JOINED):
        check_agreement(cells, np.argsort(query_cells(X).ranks), X.index, target)
    return cells, target.measure


def marked_as_joined(table: pd.DataFrame) -> pd.DataFrame:
    """Mark the output of a transformer that was fitted with a ``y``.

    A pipeline hands the first ``y`` to every later step, beside rows that it no longer describes.
    """
    table.attrs[_JOINED] = True
    return table


def _joined(X: pd.DataFrame, target: Target) -> Cells:
    y = target.values
    if len(y) != len(X):
        raise ValueError(f"y needs one value for each of X's {len(X)} rows, not {len(y)}.")
    if target.is_indexed and not y.index.equals(X.index) and y.index.isin(X.index).all():
        warn(
            "y has X's row labels in another order, but the two are paired by position. If that is "
            "not meant, pass y.loc[X.index]; if it is, reset both indexes."
        )
    try:
        cells = table_cells(X.drop(columns="lx", errors="ignore").assign(**{y.name: y.array}))
    except ValueError as error:
        if not target.is_named:
            error.add_note("y has no name, and was taken as mx. Name it 'deaths', 'mx' or 'qx'.")
        raise
    is_grouped = ((cells.width > 1) & np.isfinite(cells.width)).any()
    if is_grouped and np.isnan(_columns.read_ages(X)[1]).all():
        raise ValueError(
            "X has grouped ages but no width column, so its rows would later be read as cells of "
            "the model's own grid. Take X from skmort.as_table(table), which adds width."
        )
    if not target.is_named:
        warn_if_not_surely_mx(cells)
    return cells


def _has_any(frame: pd.DataFrame, columns: tuple[str, ...]) -> bool:
    return any(name in frame.columns for name in columns)


def _read(frame: pd.DataFrame, value_columns: tuple[str, ...]) -> Cells:
    if "age" not in frame.columns:
        raise ValueError(f"An 'age' column is needed; found {listing(map(repr, frame.columns))}.")
    if len(frame) == 0:
        raise ValueError("The table has no rows. Check the filter that made it.")
    has_year = "year" in frame.columns
    year = _columns.read_years(frame["year"]) if has_year else np.zeros(len(frame), dtype=np.int64)
    age, width = _columns.read_ages(frame)
    populations, population = _columns.read_populations(frame)
    values = {name: _columns.read_values(frame[name]) for name in value_columns if name in frame}
    return Cells(populations, population, year, age, width, values, has_year)


def _check_layout(cells: Cells) -> None:
    schedules, ages = len(cells.starts) - 1, np.count_nonzero(np.bincount(cells.age))
    if schedules * ages > MAX_GRID_CELLS:
        raise ValueError(
            f"{schedules:,} schedules of {ages} ages exceed the limit of {MAX_GRID_CELLS:,} cells. "
            "Drop any text column that does not name a population, or split the table."
        )
    overlaps = cells.age[:-1] + cells.width[:-1] > cells.age[1:]
    overlaps[cells.starts[1:-1] - 1] = False
    if not overlaps.any():
        return
    row = int(np.argmax(overlaps))
    if cells.age[row] == cells.age[row + 1]:
        raise ValueError(
            f"Rows repeat: {cells.cell_name(row)} appears more than once. Remove the repeats, or "
            "add them up if they are parts of a year. If a numeric column separates populations, "
            "make it categorical: "
            "frame[name].astype('category')."
        )
    raise ValueError(
        f"Age groups overlap: {cells.cell_name(row)} runs into age {cells.age[row + 1]}. "
        "Remove subtotal rows, or correct width."
    )
