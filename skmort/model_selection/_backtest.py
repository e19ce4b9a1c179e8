"""Back-testing several models on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skmort._messages import listing, warn
from skmort._parallel import parallel_map
from skmort._validation import check_integer, check_level
from skmort.forecasting.core._query import N_PATHS, central_ranks
from skmort.metrics._comparison import Comparison, check_quantity, is_of_cells
from skmort.metrics._measures import ranked_probability_scores
from skmort.metrics._predictor import Predictor
from skmort.model_selection._result import RESERVED, BacktestResult, limit_columns
from skmort.tables._cells import Cells
from skmort.tables._parse import table_cells

_Job = tuple[str, Any, pd.DataFrame, pd.DataFrame]


class _Fold(NamedTuple):
    model: str
    origin: int
    predictions: pd.DataFrame | None = None
    is_implausible: bool = False
    error: str | None = None


def backtest(
    models: Mapping[str, Any],
    table: pd.DataFrame,
    cv: Any,
    n_jobs: int | None = None,
    *,
    on: str | Sequence[str] | None = None,
    level: float | Sequence[float] | None = None,
    verbose: bool = False,
    n_paths: int = N_PATHS,
) -> BacktestResult:
    """Fit each model on each fold's past, and set its forecasts beside what happened.

    A model that fails on a fold is reported with a warning and in ``failures``, and the run goes
    on. Folds whose forecast is implausible give no warning, and are counted in the summary.

    Parameters
    ----------
    models : dict
        Estimators or pipelines, by name. They are cloned, not changed.
    table : DataFrame
    cv : BacktestSplit
    n_jobs : int, optional
        The number of joblib workers, over models and folds.
    on : str or list of str, optional
        What to compare, as in :func:`skmort.metrics.make_scorer`: "log_mx", "e65" and so on. By
        default the table's own measure.
    level : float or list of float, optional
        Also judge the intervals of these levels, and the CRPS. They are for the values that will
        be observed, so they include sampling noise where the table has exposure.
    verbose : bool, default=False
        Show a progress bar.
    n_paths : int, default=2000
        The paths behind the intervals. They take most of the time.

    Returns
    -------
    BacktestResult
        With ``predictions``, ``failures``, ``implausible`` and ``summary(by)``.

    Examples
    --------
    >>> import skmort
    >>> models = {"lc": skmort.LeeCarter(), "rw": skmort.RandomWalk()}
    >>> result = skmort.backtest(models, skmort.datasets.load_denmark(), skmort.BacktestSplit(2))
    >>> list(result.summary().columns)
    ['n', 'me', 'mae', 'mape', 'sse', 'failed', 'implausible']
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError("models must be a dict of estimators, such as {'lc': LeeCarter()}.")
    if not hasattr(cv, "split"):
        raise ValueError(f"cv must be a splitter such as skmort.BacktestSplit(), not {cv!r}.")
    cells = table_cells(table)
    if clashes := RESERVED.intersection(cells.populations.columns):
        raise ValueError(f"The result needs the column name {clashes.pop()!r}. Rename that column.")
    quantities = list(dict.fromkeys(np.ravel(cells.measure if on is None else on).tolist()))
    if not quantities:
        raise ValueError("on is empty. Name what to compare, such as 'log_mx' or 'e65'.")
    for quantity in quantities:
        check_quantity(quantity)
    levels = [] if level is None else [check_level(each) for each in np.ravel(level).tolist()]
    table = cells.to_frame()
    folds = [(table.iloc[train], table.iloc[test]) for train, test in cv.split(table)]
    jobs = [
        (name, clone(model, safe=False), *fold) for name, model in models.items() for fold in folds
    ]
    run = partial(
        _run_fold,
        quantities=quantities,
        levels=levels,
        n_paths=check_integer("n_paths", n_paths, 2),
    )
    outcomes = parallel_map(run, jobs, n_jobs, "backtest" if verbose else None)
    failures = pd.DataFrame(
        [(fold.model, fold.origin, fold.error) for fold in outcomes if fold.error],
        columns=["model", "origin", "error"],
    )
    for name, failed in failures.groupby("model", sort=False):
        warn(
            f"{name} failed on {len(failed)} of {len(folds)} folds, first at the origin "
            f"{failed['origin'].iloc[0]}: {failed['error'].iloc[0]}"
        )
    frames = [fold.predictions for fold in outcomes if fold.predictions is not None]
    predictions = pd.concat(frames or [_no_predictions(cells, levels)], ignore_index=True)
    if levels:
        _warn_of_missing_intervals(predictions, levels[0])
    implausible = pd.DataFrame(
        [fold[:2] for fold in outcomes if fold.is_implausible], columns=["model", "origin"]
    )
    population = cells.populations.columns
    return BacktestResult(predictions, failures, implausible, list(models), population, levels)


def _no_predictions(cells: Cells, levels: list[float]) -> pd.DataFrame:
    keys = ["model", "origin", "horizon", "on", "year", "age", "width", *cells.populations.columns]
    intervals = [*chain(*map(limit_columns, levels)), "crps"] if levels else []
    return pd.DataFrame(columns=[*keys, "observed", "predicted", *intervals])


def _run_fold(job: _Job, quantities: list[str], levels: list[float], n_paths: int) -> _Fold:
    name, model, train, test = job
    origin, cells = int(train["year"].max()), table_cells(test)
    try:
        model.fit(train)
        predictor = Predictor(model, cells, cells.measure)
        points, draws = predictor.points(), predictor.draws(origin, n_paths) if levels else None
        limits = {level: None if draws else predictor.limits(level) for level in levels}
        frame = pd.concat([_compared(quantity, points, draws, limits) for quantity in quantities])
        is_implausible = predictor.is_implausible()
    except Exception as error:
        return _Fold(name, origin, error=f"{type(error).__name__}: {error}")
    frame.insert(0, "model", name)
    frame.insert(1, "origin", origin)
    frame.insert(2, "horizon", frame["year"] - origin)
    return _Fold(name, origin, frame, is_implausible)


def _compared(
    quantity: str,
    points: Comparison,
    draws: Comparison | None,
    limits: dict[float, Comparison | None],
) -> pd.DataFrame:
    """Intervals come from ``draws``, or else from the ``limits`` of each level."""
    paired = points.pair(quantity)
    if not np.isfinite(paired.predicted).all():
        raise ValueError(f"Some predictions of {quantity} are not finite.")
    columns = {"observed": paired.observed, "predicted": paired.predicted}
    unknown = np.full(len(paired.observed), np.nan)
    drawn = None if draws is None else np.ascontiguousarray(draws.pair(quantity).predicted.T)
    if drawn is not None:
        drawn.sort(axis=1)
    for level, given in limits.items():
        ends = np.array([unknown, unknown])
        if drawn is not None:
            ends = drawn[:, central_ranks(drawn.shape[1], level)].T
        elif given and is_of_cells(quantity):  # a life table of limits is no limit of anything
            ends = given.pair(quantity).predicted
        columns |= dict(zip(limit_columns(level), ends, strict=True))
    if limits:
        columns["crps"] = (
            unknown if drawn is None else ranked_probability_scores(paired.observed, drawn)
        )
    frame = replace(paired.keys, values=columns).to_frame()
    frame.insert(0, "on", quantity)
    return frame


def _warn_of_missing_intervals(predictions: pd.DataFrame, level: float) -> None:
    has_limits = predictions[limit_columns(level)[0]].notna()
    by_quantity = has_limits.groupby([predictions["model"], predictions["on"]]).any()
    for name, found in by_quantity.groupby("model"):
        if not found.all():
            lacking = listing(found.index.get_level_values("on")[~found])
            warn(
                f"{name} gives no intervals of {lacking}, so only its errors are judged there. "
                "CalibratedForecaster gives any model intervals."
            )
