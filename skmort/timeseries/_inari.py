"""The integer-valued autoregressive integrated process of Park, Choi and Kim (2004)."""

from dataclasses import dataclass
from math import comb

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import warn
from skmort._typing import Floats, Ints

_LIMIT = 0.99


@dataclass(frozen=True, eq=False)
class Inari:
    """Each change is a sum of signed binomial thinnings of the last p, plus an innovation."""

    totals: Floats
    d: int
    constant: float
    alphas: Floats
    variance: float  # of the innovation
    covariance: Floats  # of the constant and the alphas

    def mean(self, horizon: int) -> Floats:
        """The expected totals of the next years."""
        totals, weights = list(self.totals), self._weights_on_totals()
        for _ in range(horizon):
            totals.append(self.constant + weights @ totals[: -len(weights) - 1 : -1])
        return np.array(totals[len(self.totals) :])

    def next_variance(self) -> float:
        """The variance of next year's total."""
        lags = np.diff(self.totals, self.d)[::-1][: len(self.alphas)]
        return float(_thinning_variance(self.alphas, lags) + self.variance)

    def simulate(self, horizon: int, n_paths: int, rng: np.random.Generator) -> Ints:
        """Whole, non-negative totals, as paths by years."""
        p, known = len(self.alphas), len(self.alphas) + self.d
        totals = np.empty((n_paths, known + horizon), dtype=np.int64)
        totals[:, :known] = np.rint(self.totals[len(self.totals) - known :])
        carried = -_difference_weights(self.d)[1:]
        # Rounding adds a variance of 1/12.
        spread = np.sqrt(max(self.variance - 1 / 12, 0))
        for year in range(known, known + horizon):
            past = totals[:, year - known : year]
            lags = np.diff(past, self.d, axis=1)[:, ::-1][:, :p]
            thinned = np.sign(self.alphas * lags) * rng.binomial(np.abs(lags), np.abs(self.alphas))
            change = thinned.sum(axis=1) + np.rint(rng.normal(self.constant, spread, n_paths))
            totals[:, year] = np.maximum(change + past[:, ::-1][:, : self.d] @ carried, 0)
        return totals[:, known:]

    def _weights_on_totals(self) -> Floats:
        return -np.convolve(np.append(1, -self.alphas), _difference_weights(self.d))[1:]


def fit_inari(totals: Floats, p: int, d: int, name: str) -> Inari:
    """Conditional least squares, then estimating equations weighted by the conditional variance."""
    needed = max(2 * p + d + 2, 3)
    if len(totals) < needed:
        raise ValueError(
            f"INARI{(p, d, 0)} needs at least {needed} years, but {name} has {len(totals)}. "
            "Give more years, or choose a smaller order."
        )
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(totals, d), p + 1)[:, ::-1]
    changes, lags = windows[:, 0], windows[:, 1:]
    design = np.column_stack([np.ones(len(changes)), lags])
    estimate = np.linalg.lstsq(design, changes)[0]
    weights = np.ones(len(changes))
    for _ in range(100):
        alphas = _admissible(estimate[1:])
        constant = float(np.average(changes - lags @ alphas, weights=weights))
        squares = ((changes - constant - lags @ alphas) ** 2).sum() / (len(changes) - p - 1)
        thinning = _thinning_variance(alphas, lags)
        variance = max(squares - thinning.mean(), 0.0)
        weights = 1 / np.maximum(thinning + variance, 1e-9)
        root = np.sqrt(weights)
        previous, estimate = estimate, np.linalg.lstsq(design * root[:, None], changes * root)[0]
        if np.allclose(estimate, previous, rtol=1e-8, atol=1e-8):
            break
    else:
        warn(
            f"The INARI model of {name} did not converge. Try a smaller order.", ConvergenceWarning
        )
    if not np.allclose(alphas, estimate[1:], atol=1e-6):
        warn(
            f"The INARI coefficients of {name}, {estimate[1:].round(3)}, are outside the stable "
            f"range of thinning and are shrunk to {alphas.round(3)}. Try another order."
        )
    covariance = np.linalg.pinv(design.T @ (design * weights[:, None]), hermitian=True)
    return Inari(totals, d, constant, alphas, variance, covariance)


def _difference_weights(d: int) -> Floats:
    return np.array([(-1.0) ** k * comb(d, k) for k in range(d + 1)])


def _thinning_variance(alphas: Floats, lags: Floats) -> Floats:
    return np.abs(lags) @ (np.abs(alphas) * (1 - np.abs(alphas)))


def _admissible(alphas: Floats) -> Floats:
    """The nearest coefficients that are probabilities in size and give a stable process."""
    alphas = np.clip(alphas, -_LIMIT, _LIMIT)
    radius = np.abs(np.roots(np.append(1, -alphas))).max(initial=0)
    return alphas * (_LIMIT / max(radius, _LIMIT)) ** np.arange(1, len(alphas) + 1)
