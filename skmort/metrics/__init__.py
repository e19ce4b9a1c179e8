"""Measures of forecast error, and scorers for scikit-learn's searches."""

from skmort.metrics._measures import (
    coverage,
    crps,
    interval_score,
    mean_absolute_error,
    mean_absolute_percentage_error,
    mean_error,
    poisson_deviance,
    sum_squared_error,
)
from skmort.metrics._scorer import make_scorer

__all__ = [
    "coverage",
    "crps",
    "interval_score",
    "make_scorer",
    "mean_absolute_error",
    "mean_absolute_percentage_error",
    "mean_error",
    "poisson_deviance",
    "sum_squared_error",
]
