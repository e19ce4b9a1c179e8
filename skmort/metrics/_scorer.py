"""Scorers for scikit-learn's searches and cross-validation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skmort._validation import check_choice, check_integer
from skmort.metrics import _measures
from skmort.metrics._comparison import check_quantity
from skmort.metrics._predictor import Predictor
from skmort.tables._parse import training_cells

_METRICS = {
    "me": _measures.mean_error,
    "mae": _measures.mean_absolute_error,
    "mape": _measures.mean_absolute_percentage_error,
    "sse": _measures.sum_squared_error,
    "deviance": _measures.poisson_deviance,
}


def make_scorer(
    metric: str, on: str | None = None, ages: Iterable[int] | None = None, pool: str | None = None
) -> Callable[..., float]:
    """A scorer for ``GridSearchCV`` and ``cross_validate``. Greater is better.

    The scorer hides the outcome from the model and compares on the test table's own cells, so
    pipelines with different expanders are judged against the same observations.

    Parameters
    ----------
    metric : {"me", "mae", "mape", "sse", "deviance"}
        The score is minus the metric; for "me", minus its absolute value. "mape" leaves out zero
        observations, and "deviance" is always on deaths.
    on : str, optional
        "deaths", "mx", "log_mx" (which leaves out zero observations), "qx", a life expectancy
        such as "e0" or "e65", or a lifetime moment: "mean", "std", "skewness" or "kurtosis", at
        age 30 unless an age follows, as in "std65". By default the table's own measure.
    ages : (first, last) or iterable of int, optional
        Score only the groups that begin at these ages. A tuple of two includes both its ends.
    pool : str, optional
        Add deaths and exposure over this column first, such as "sex".

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark()
    >>> model = skmort.LeeCarter().fit(table.query("year <= 2002"))
    >>> scorer = skmort.metrics.make_scorer("mae", on="e65")
    >>> -2 < scorer(model, table.query("year > 2002")) < 0
    True
    """
    check_choice("metric", metric, _METRICS)
    if metric == "deviance":
        check_choice("With the deviance, on", on, ("deaths", None))
        on = "deaths"
    if on is not None:
        check_quantity(on)
    if ages is None:
        return _Scorer(metric, on, None, pool)
    if not isinstance(ages, Iterable):
        raise ValueError(f"ages must be (first, last) or a list of ages, not {ages!r}.")
    chosen = tuple(check_integer("Each of ages", age, low=0) for age in ages)
    if isinstance(ages, tuple) and len(chosen) == 2:
        chosen = tuple(range(chosen[0], chosen[1] + 1))
    if not chosen:
        raise ValueError(f"ages={ages!r} selects no age. Give (first, last) or a list of ages.")
    return _Scorer(metric, on, chosen, pool)


@dataclass(frozen=True)
class _Scorer:
    metric: str
    on: str | None
    ages: tuple[int, ...] | None
    pool: str | None

    def __call__(self, estimator: Any, X: pd.DataFrame, y: Any = None) -> float:
        test, measure = training_cells(X, y)
        selected = None if self.ages is None else np.isin(test.age, self.ages)
        comparison = Predictor(estimator, test, measure, selected).points()
        if self.pool is not None:
            comparison = comparison.pooled(self.pool)
        paired = comparison.pair(self.on or measure)
        return -abs(_METRICS[self.metric](paired.observed, paired.predicted))
