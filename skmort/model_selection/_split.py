"""Cross-validation by calendar year."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from skmort._messages import spans
from skmort._typing import Ints
from skmort._validation import check_integer
from skmort.tables._columns import plain_frame, read_years


class BacktestSplit(BaseCrossValidator):
    """Train on the years up to an origin, and test on the years after it.

    Rows may be in any order, and a year is never cut in two. All numbers count calendar years,
    whatever gaps the table has.

    Parameters
    ----------
    n_splits : int, default=5
        The number of origins. The last leaves exactly ``gap + horizon`` years after it.
    horizon : int, default=10
        The years in each test set.
    step : int, default=1
        The years between origins.
    window : int, optional
        Train on only the last ``window`` years. By default training begins at the first year.
    gap : int, default=0
        The years skipped between training and test.
    origins : list of int, optional
        The last training years outright, in place of ``n_splits`` and ``step``. A test set then
        stops early if the table does.

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark()
    >>> splits = skmort.BacktestSplit(n_splits=2, horizon=5).split(table)
    >>> [int(table["year"].iloc[train].max()) for train, test in splits]
    [2006, 2007]
    """

    def __init__(
        self,
        n_splits: int = 5,
        horizon: int = 10,
        step: int = 1,
        window: int | None = None,
        gap: int = 0,
        origins: Sequence[int] | None = None,
    ) -> None:
        self.n_splits = n_splits
        self.horizon = horizon
        self.step = step
        self.window = window
        self.gap = gap
        self.origins = origins

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of splits."""
        return (
            check_integer("n_splits", self.n_splits) if self.origins is None else len(self._given())
        )

    def split(
        self, X: pd.DataFrame, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """The positions of each split's training and test rows."""
        X = plain_frame(X) if hasattr(X, "columns") else pd.DataFrame()
        if "year" not in X.columns or X.empty:
            raise ValueError("BacktestSplit needs a DataFrame with rows and a 'year' column.")
        years = read_years(X["year"])
        horizon, gap = check_integer("horizon", self.horizon), check_integer("gap", self.gap, low=0)
        window = np.inf if self.window is None else check_integer("window", self.window)
        if self.origins is None:
            back = check_integer("step", self.step) * np.arange(self.get_n_splits())[::-1]
            origins = (years.max() - gap - horizon - back).tolist()
        else:
            origins = self._given()
        for origin in origins:
            train = np.flatnonzero((years <= origin) & (years > origin - window))
            test = np.flatnonzero((years > origin + gap) & (years <= origin + gap + horizon))
            if not train.size or not test.size:
                raise ValueError(
                    f"The origin {origin} leaves no {'test' if train.size else 'training'} years, "
                    f"as the table has {spans(np.unique(years))}. Use fewer splits, or change "
                    "horizon, step, gap or origins."
                )
            yield train, test

    def _given(self) -> list[int]:
        origins = np.ravel(np.asarray(self.origins)).tolist()
        if not origins or len(set(origins)) < len(origins):
            raise ValueError(
                f"origins must list one or more different years, not {self.origins!r}."
            )
        return [check_integer("Each of origins", origin, low=0) for origin in origins]
