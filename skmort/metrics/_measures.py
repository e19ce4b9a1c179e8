"""Errors of point and interval forecasts. A NaN observation is not observed, and is skipped."""

import numpy as np
from numpy.typing import ArrayLike

from skmort._typing import Floats
from skmort._validation import check_level
from skmort.forecasting.engine._families import POISSON


def mean_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """The mean of predicted minus observed.

    Examples
    --------
    >>> from skmort.metrics import mean_error
    >>> mean_error([1, 2], [2, 4])
    1.5
    """
    observed, predicted = _observed_rows(y_true, y_pred)
    return float(np.mean(predicted - observed))


def mean_absolute_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """The mean size of the errors."""
    observed, predicted = _observed_rows(y_true, y_pred)
    return float(np.mean(np.abs(predicted - observed)))


def mean_absolute_percentage_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """The mean size of the relative errors, 0.1 for 10%. Zero observations are left out."""
    values = np.asarray(y_true, dtype=float)
    observed, predicted = _observed_rows(np.where(values == 0, np.nan, values), y_pred)
    return float(np.mean(np.abs(predicted / observed - 1)))


def sum_squared_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """The sum of the squared errors."""
    observed, predicted = _observed_rows(y_true, y_pred)
    return float(np.sum((predicted - observed) ** 2))


def poisson_deviance(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """The total Poisson deviance of predicted deaths, cells with no deaths included."""
    deaths, mean = _observed_rows(y_true, y_pred)
    return float(POISSON.deviances(deaths, mean, mean).sum())


def coverage(y_true: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """The share of observations inside their intervals, limits included."""
    observed, low, high = _observed_rows(y_true, lower, upper)
    return float(np.mean(is_covered(observed, low, high)))


def interval_score(
    y_true: ArrayLike, lower: ArrayLike, upper: ArrayLike, level: float = 0.95
) -> float:
    """The mean width plus ``2 / (1 - level)`` times the mean miss. Lower is better.

    This is the proper score of Gneiting and Raftery (2007).
    """
    observed, low, high = _observed_rows(y_true, lower, upper)
    return float(np.mean(interval_scores(observed, low, high, check_level(level))))


def crps(y_true: ArrayLike, samples: ArrayLike) -> float:
    """The mean continuous ranked probability score of ``samples``, one row per observation."""
    if np.ndim(samples) != 2:
        raise ValueError("samples needs one row per observation and one column per draw.")
    observed, draws = _observed_rows(y_true, samples, ndim=2)
    return float(np.mean(ranked_probability_scores(observed, np.sort(draws, axis=1))))


def is_covered(observed: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 or 0, and NaN without limits. A count on its limit is inside, whatever the rounding."""
    slack = 1e-12 * np.abs(observed)
    inside = (lower - slack <= observed) & (observed <= upper + slack)
    return np.where(np.isnan(lower + upper), np.nan, inside)


def interval_scores(observed: Floats, lower: Floats, upper: Floats, level: float) -> Floats:
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


def ranked_probability_scores(observed: Floats, samples: Floats) -> Floats:
    """Each row of ``samples`` is sorted."""
    n = samples.shape[1]
    spread = samples @ (2 * np.arange(n) - n + 1) / n**2
    return np.abs(samples - observed[:, None]).mean(axis=1) - spread


def _observed_rows(y_true: ArrayLike, *others: ArrayLike, ndim: int = 1) -> list[Floats]:
    observed, *arrays = (np.asarray(values, dtype=float) for values in (y_true, *others))
    for array in arrays:
        if observed.ndim != 1 or array.ndim != ndim or len(array) != len(observed):
            raise ValueError(
                f"Give one prediction for each observation, not shapes {array.shape} and "
                f"{observed.shape}."
            )
    known = ~np.isnan(observed)
    if not known.any():
        raise ValueError("There is no observation to compare with. Check the cells you selected.")
    return [array[known] for array in (observed, *arrays)]
