"""The exact likelihood of an ARIMA model on years that may have gaps, and its highest maximum.

The differenced series is a stationary Gaussian process, so the observations, whatever their gaps,
have a known covariance. One Cholesky factor then gives the likelihood, the drift by generalised
least squares, and a forecast distribution that includes the uncertainty of that drift.

Coefficients come as models by lags, so that many candidates are judged in one call.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import minimize
from scipy.spatial import KDTree

from skmort._typing import Floats, Ints
from skmort.timeseries._ar1 import gaussian_loglik

# The largest partial autocorrelation: at 1 the covariance is singular.
MOST_PERSISTENT = 0.99999
_GRADIENT_STEP = 1e-7
_TOLERANCES = {"gtol": 1e-6, "ftol": 1e-10}
# Angles, as in highest_maximum. Autoregressive roots near a notch put a peak in the spectrum: a
# broad one around it, or a sharp one on either side. Each is (offset in frequency, sharpness).
_NEAR_THE_UNIT_CIRCLE = -1.45
_PEAKS_BY_THE_NOTCH = [(0.0, -0.7), (0.1, -1.1), (-0.1, -1.1)]


class Profile(NamedTuple):
    """Each model's fit, with its constant and its variance at their best values."""

    loglik: Floats
    constant: Floats
    squares: Floats  # the sum of squared innovations
    information: Floats  # about the constant, for innovations of variance 1


class Differenced:
    """The observations as changes that do not depend on the series' starting level or slope."""

    def __init__(self, years: Ints, values: Floats, d: int, has_constant: bool) -> None:
        self.times, self.values, self.d = years - years[0], values, d
        self.has_constant = has_constant
        contrasts, self.loadings = _contrasts(self.times, d)
        self.changes = contrasts @ values
        self.columns = np.column_stack([self.changes, self.loadings.sum(axis=1)])

    def profile(self, ar: Floats, ma: Floats, skip: int = 0) -> Profile:
        """The likelihood of the changes after the first ``skip``, given those."""
        whitened = np.empty((len(ar), 3, len(self.changes)))
        for row, root in zip(whitened, _roots(self.loadings, ar, ma), strict=True):
            row[:2], row[2] = dtrtrs(root, self.columns, lower=True)[0].T, root.diagonal()
        changes, regressor, scales = whitened.swapaxes(0, 1)
        information = np.vecdot(regressor, regressor)
        constant = self.has_constant * np.vecdot(regressor, changes) / information
        innovations = (changes - constant[:, None] * regressor)[:, skip:]
        squares = np.vecdot(innovations, innovations)
        log_determinant = np.log(scales[:, skip:]).sum(axis=1)
        loglik = gaussian_loglik(squares, innovations.shape[1]) - log_determinant
        return Profile(loglik, constant, squares, information)

    def forecast(
        self, ar: Floats, ma: Floats, constant: float, horizon: int
    ) -> tuple[Floats, Floats]:
        """One model's mean, and the root of its covariance for innovations of variance 1."""
        times = np.append(self.times, self.times[-1] + np.arange(1, horizon + 1))
        contrasts, loadings = _contrasts(times, self.d)
        (root,) = _roots(loadings, ar[None], ma[None])
        regressor, n = loadings.sum(axis=1), len(self.changes)
        changes, past = dtrtrs(root[:n, :n], self.columns, lower=True)[0].T
        expected = constant * regressor[n:] + root[n:, :n] @ (changes - constant * past)
        covariance = root[n:, n:] @ root[n:, n:].T
        if self.has_constant:
            exposed = regressor[n:] - root[n:, :n] @ past
            covariance += np.outer(exposed, exposed) / (past @ past)
        known = contrasts[n:, :-horizon] @ self.values
        columns = np.column_stack([expected - known, np.linalg.cholesky(covariance)])
        undifferenced = dtrtrs(contrasts[n:, -horizon:], columns, lower=True)[0]
        return undifferenced[:, 0], undifferenced[:, 1:]


def highest_maximum(
    series: Differenced, p: int, q: int, persistence: float
) -> tuple[Floats, Floats, bool]:
    """The most likely ``ar`` and ``ma``, and whether the climb to them converged.

    Short series have several maxima, some of them on the edge of invertibility. So candidates from
    all over the range are screened, and each that beats its neighbours is climbed.

    The search runs over angles whose sines are the partial autocorrelations. It then needs no
    bounds, and the curvature of the mean log-likelihood is near 1, which keeps steps on their hill.
    """
    limits = np.repeat([persistence, MOST_PERSISTENT], [p, q])

    def coefficients(angles: Floats) -> tuple[Floats, Floats]:
        partial = limits * np.sin(angles)
        return _from_partial(partial[:, :p]), -_from_partial(partial[:, p:])

    def losses(angles: Floats) -> Floats:
        return -series.profile(*coefficients(angles)).loglik / len(series.changes)

    def loss_and_gradient(angles: Floats) -> tuple[float, Floats]:
        found = losses(angles + _GRADIENT_STEP * np.eye(p + q + 1, p + q, -1))
        return found[0], (found[1:] - found[0]) / _GRADIENT_STEP

    starts = [np.zeros(p + q)]
    for candidates, n_climbs in _candidates(p, q, len(series.changes)):
        starts += list(_hilltops(candidates, losses(candidates))[:n_climbs])
    climbs = [
        minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=_TOLERANCES)
        for start in starts
    ]
    best = min(climbs, key=lambda climb: climb.fun)
    ar, ma = coefficients(best.x[None])
    return ar[0], ma[0], best.status != 1


def _candidates(p: int, q: int, n_changes: int) -> Iterator[tuple[Floats, int]]:
    """Sets of angles to screen, and how many of the best hills in each are climbed."""
    from scipy.stats import qmc

    effort = min(p + q, 4)  # it grows up to the largest order that a search tries
    spread = qmc.Halton(p + q, scramble=False).fast_forward(1).random(20 * effort**2)
    yield np.pi * (spread - 0.5), 2 * effort
    if q < 2:
        return
    # Moving-average roots on the unit circle cut a notch in the spectrum. Every dip of the
    # periodogram then makes a maximum, too narrow for an even spread of candidates to find.
    frequencies = np.linspace(-np.pi / 2, np.pi / 2, 2 * n_changes + 2)[1:-1]
    for offset, sharpness in _PEAKS_BY_THE_NOTCH if p >= 2 else [(0.0, 0.0)]:
        notches = np.zeros((len(frequencies), p + q))
        notches[:, p], notches[:, p + 1] = frequencies, _NEAR_THE_UNIT_CIRCLE
        if p >= 2:
            notches[:, 0], notches[:, 1] = frequencies + offset, sharpness
        yield notches, 2


def _hilltops(candidates: Floats, losses: Floats) -> Floats:
    """The candidates that beat their nearest neighbours, best first."""
    n_neighbours = max(candidates.shape[1], 2)
    nearest = KDTree(candidates).query(candidates, 1 + n_neighbours)[1]
    tops = np.flatnonzero(losses <= losses[nearest].min(axis=1))
    return candidates[tops[np.argsort(losses[tops])]]


def _from_partial(partial: Floats) -> Floats:
    """Stationary autoregressive coefficients from partial autocorrelations (Durbin-Levinson)."""
    coefficients = partial.copy()
    for k in range(1, partial.shape[1]):
        coefficients[:, :k] -= partial[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients


def _contrasts(times: Ints, d: int) -> tuple[Floats, Floats]:
    """Order-d differences at uneven times, in terms of the values and of the yearly differences."""
    contrasts = np.eye(len(times))
    loadings = np.eye(times[-1] + 1)
    for _ in range(d):
        loadings = loadings.cumsum(axis=0)
    loadings = loadings[times]
    for k in range(1, d + 1):
        spacing = (times[k:] - times[:-k])[:, None]
        contrasts, loadings = (np.diff(rows, axis=0) / spacing for rows in (contrasts, loadings))
    # A weight of 1 on the newest value makes this the likelihood of the values themselves.
    newest = contrasts.diagonal(d)[:, None]
    return contrasts / newest, loadings[:, d:] / newest


def _roots(loadings: Floats, ar: Floats, ma: Floats) -> Iterator[Floats]:
    """Each model's Cholesky factor of the changes' covariance, for innovations of variance 1."""
    n_changes, n_years = loadings.shape
    apart = np.abs(np.subtract.outer(np.arange(n_years), np.arange(n_years)))
    for lags in _autocovariances(ar, ma, n_years):
        covariance = lags.take(apart)
        if n_changes < n_years:
            covariance = loadings @ covariance @ loadings.T
        root, failed = dpotrf(covariance.T, lower=True, clean=True, overwrite_a=True)
        # On the very edge of stationarity: make that corner the least likely one.
        yield 1e100 * np.eye(n_changes) if failed else root


def _autocovariances(ar: Floats, ma: Floats, n: int) -> Floats:
    """At lags 0 to n - 1, for innovations of variance 1.

    The autoregression's own solve ``g(k) - sum_j ar(j) g(k - j) = [k = 0]``. The moving average
    then gives ``sum_i sum_j ma(i) ma(j) g(k + i - j)``, with ``ma(0) = 1``.
    """
    (n_models, p), q = ar.shape, ma.shape[1]
    first = np.arange(p + 1)
    equations = np.tile(np.eye(p + 1), (n_models, 1, 1))
    for j in range(1, p + 1):
        equations[:, first, np.abs(first - j)] -= ar[:, j - 1, None]
    own = np.zeros((n_models, max(n + q, p + 1)))
    own[:, : p + 1] = np.linalg.solve(equations, np.eye(p + 1, 1))[..., 0]
    oldest_first = ar[:, ::-1]
    for k in range(p + 1, n + q if p else 0):
        own[:, k] = np.vecdot(oldest_first, own[:, k - p : k])
    weights, lags = np.column_stack([np.ones(n_models), ma]), np.arange(n)
    total = np.zeros((n_models, n))
    for shift in range(-q, q + 1):
        overlap = np.vecdot(weights[:, abs(shift) :], weights[:, : q + 1 - abs(shift)])
        total += overlap[:, None] * own[:, np.abs(lags + shift)]
    return total
