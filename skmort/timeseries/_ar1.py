"""The exact likelihood of an unbroken AR(1) series, which needs only a few sums."""

from typing import NamedTuple

import numpy as np

from skmort._typing import Floats

_GRID = np.linspace(-1, 1, 201)
_ZOOMS = 4


class Ar1(NamedTuple):
    coefficient: float
    loglik: float
    mean: float
    squares: float  # the sum of squared innovations


def fit_ar1(values: Floats, has_mean: bool, limit: float) -> Ar1:
    """Maximum likelihood, with a coefficient of at most ``limit`` in size."""
    n, centre = len(values), float(values.mean()) * has_mean
    y = values - centre
    total, ends = y.sum(), y[0] + y[-1]
    all_squares, inner_squares, lagged = y @ y, y[1:-1] @ y[1:-1], y[1:] @ y[:-1]

    def profile(phi: Floats) -> tuple[Floats, Floats, Floats]:
        weighted_sum = (1 - phi) * total + phi * ends
        mean = has_mean * weighted_sum / ((1 - phi) * n + 2 * phi)
        squares = all_squares - 2 * phi * lagged + phi**2 * inner_squares
        squares = np.maximum(squares - (1 - phi) * weighted_sum * mean, 0)
        return gaussian_loglik(squares, n) + np.log1p(-(phi**2)) / 2, mean, squares

    best, reach = 0.0, limit
    for _ in range(_ZOOMS if limit else 0):
        trials = np.clip(best + reach * _GRID, -limit, limit)
        best, reach = trials[profile(trials)[0].argmax()], reach * (_GRID[1] - _GRID[0])
    loglik, mean, squares = profile(np.asarray(best))
    return Ar1(float(best), float(loglik), float(mean) + centre, float(squares))


def gaussian_loglik(squares: Floats, n: int) -> Floats:
    """Of n innovations at their own variance. The floor keeps a straight series' finite."""
    return -n / 2 * (np.log(2 * np.pi * np.maximum(squares / n, 1e-20)) + 1)
