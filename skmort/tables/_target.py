"""The ``y`` of ``fit(X, y)``: what it measures, and whether it agrees with a table's outcome."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmort._messages import DataWarning, silenced, warn
from skmort._typing import Floats, Ints
from skmort.tables._cells import MEASURES, Cells
from skmort.tables._columns import read_values
from skmort.tables._outcomes import check_outcomes

# Room for a y that was stored in single precision.
_TOLERANCE = 1e-6


class Target(NamedTuple):
    values: pd.Series  # named by its measure
    is_named: bool
    is_indexed: bool  # whether the row labels are the user's

    @property
    def measure(self) -> str:
        return self.values.name


def read_target(y: Any) -> Target:
    """From a Series, an array or a one-column frame."""
    shape = np.shape(y)
    if len(shape) == 0 or shape[1:] not in ((), (1,)):
        raise ValueError(f"y needs one value for each row of X, not the shape {shape}.")
    name = next(iter(y.columns)) if hasattr(y, "columns") else getattr(y, "name", None)
    is_named = isinstance(name, str) and name != ""
    measure = str(name).strip().lower() if is_named else "mx"
    if measure not in MEASURES:
        raise ValueError(f"y is named {name!r}; name it 'deaths', 'mx' or 'qx' to say what it is.")
    column = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else y
    is_indexed = isinstance(column, pd.Series)
    values = column if is_indexed else pd.Series(np.ravel(np.asarray(y)))
    return Target(values.rename(measure), is_named, is_indexed)


def warn_if_not_surely_mx(cells: Cells) -> None:
    """For an unnamed y. A table of ``qx`` has no value above 1, and 1 in an open group."""
    mx = cells.values["mx"]
    if (mx > 1).any() or (mx[np.isinf(cells.width)] < 1).any():
        return
    if "exposure" in cells.values:
        deaths = (mx * cells.values["exposure"])[cells.observed]
        if np.allclose(deaths, np.rint(deaths), rtol=0, atol=_TOLERANCE):
            return
    warn(
        "y has no name, and was taken as mx, the central death rate. Name it to say what it is: "
        "pd.Series(y, name='mx'), or 'qx' for probabilities. VotingRegressor and its kind drop the "
        "name, so give them mx, which life_table computes."
    )


def check_agreement(table: Cells, order: Ints, index: pd.Index, target: Target) -> None:
    """Refuse a y that is not the outcome of the table beside it.

    ``index`` labels the frame's rows, and ``order`` sorts them into the table's. A user's own step
    in a pipeline may have sorted, dropped or merged rows since y was cut from them.
    """
    y, given = target.values, read_values(target.values)
    pairings = [given] if len(y) == len(index) else []
    if target.is_indexed and y.index.is_unique and index.isin(y.index).all():
        pairings.append(given[y.index.get_indexer(index)])
    if any(_agrees(table, target.measure, values[order]) for values in pairings):
        return
    own = table.values.get(target.measure)
    is_shuffled = own is not None and np.array_equal(np.sort(own), np.sort(given), equal_nan=True)
    if is_shuffled or len(y) != len(index):
        warn(
            "y does not match the rows of X, which holds an outcome of its own. That outcome is "
            "used, and y only tells the measure. With a table as X, leave y out."
        )
        return
    taken = "" if target.is_named else ", which has no name and was taken as mx,"
    raise ValueError(
        f"X holds an outcome, and y{taken} disagrees with it. To use y, drop deaths, mx and qx "
        "from X. To use X's outcome, leave y out."
    )


def _agrees(table: Cells, measure: str, y: Floats) -> bool:
    if measure in table.values:
        return np.allclose(y, table.values[measure], rtol=_TOLERANCE, atol=0, equal_nan=True)
    both = replace(table, values=table.values | {measure: y})
    if np.isnan(y[table.observed]).any() or (measure == "deaths" and both.outcome != "deaths"):
        return False
    try:
        with silenced(DataWarning):
            check_outcomes(both)
    except ValueError:
        return False
    return True
