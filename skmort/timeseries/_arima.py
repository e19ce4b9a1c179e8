"""ARIMA by exact maximum likelihood, on calendar years that may have gaps.

The differenced series is a stationary Gaussian process, so the observations, whatever their gaps,
have a known covariance. One Cholesky factor then gives the likelihood, the drift by generalised
least squares, and a forecast distribution that includes the uncertainty of that drift.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import toeplitz
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer
from skmort.timeseries._ar1 import fit_ar1, gaussian_loglik

Order = tuple[int, int, int]

_SEARCHED = [(p, d, q) for d, p, q in product((1, 2), range(3), range(3))]
_MOST_PERSISTENT = 0.9999


@dataclass(frozen=True, eq=False)
class Arima:
    """A fitted model. ``constant`` is the drift where d = 1, the mean where d = 0, or None."""

    years: Ints
    values: Floats
    order: Order
    ar: Floats
    ma: Floats
    constant: float | None
    variance: float  # of the innovations, over the degrees of freedom
    loglik: float
    _forecasts: dict[int, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    @property
    def n_params(self) -> int:
        return len(self.ar) + len(self.ma) + (self.constant is not None) + 1

    def criterion(self, name: str, skip: int = 0) -> float:
        """AIC or BIC, of the observations after the first ``d + skip``."""
        series = self._series
        loglik = series.profile(self.ar, self.ma, skip)[0] if skip else self.loglik
        penalty = 2 if name == "aic" else np.log(len(series.changes) - skip)
        return float(penalty * self.n_params - 2 * loglik)

    def at(self, years: Ints) -> Floats:
        """The index in any years: on a line through gaps in the past, then as forecast."""
        values = np.interp(years, self.years, self.values)
        ahead = years - self.years[-1]
        if ahead.max() > 0:
            values[ahead > 0] = self.forecast(int(ahead.max()))[0][ahead[ahead > 0] - 1]
        return values

    def forecast(self, horizon: int) -> tuple[Floats, Floats]:
        """The mean of the next years, and the lower triangular root of their covariance."""
        if horizon not in self._forecasts:
            mean, root = self._series.forecast(self.ar, self.ma, self.constant or 0.0, horizon)
            self._forecasts[horizon] = mean, np.sqrt(self.variance) * root
        return self._forecasts[horizon]

    def variances(self, steps: Ints) -> Floats:
        return (self.forecast(int(steps[-1]))[1][steps - 1] ** 2).sum(axis=1)

    def sample(self, normal: Floats) -> Floats:
        """Paths by years ahead, from standard normal numbers of that shape."""
        mean, root = self.forecast(normal.shape[-1])
        return mean + normal @ root.T

    def coefficients(self) -> dict[str, tuple[float, float]]:
        """Each coefficient's estimate and standard error."""
        p, series = len(self.ar), self._series
        estimates = np.concatenate([self.ar, self.ma])
        names = [f"ar{i + 1}" for i in range(p)] + [f"ma{i + 1}" for i in range(len(self.ma))]
        errors = _standard_errors(lambda x: series.profile(x[:p], x[p:])[0], estimates)
        found = dict(zip(names, zip(estimates.tolist(), errors.tolist(), strict=True), strict=True))
        if self.constant is not None:
            error = np.sqrt(self.variance / series.profile(self.ar, self.ma)[3])
            found["drift" if self.order[1] else "mean"] = self.constant, float(error)
        return found

    @property
    def _series(self) -> "_Series":
        return _Series(self.years, self.values, self.order[1], self.constant is not None)


def check_order(order: Any) -> None:
    if isinstance(order, str):
        check_choice("order", order, ("aic", "bic"))
    elif not isinstance(order, tuple | list) or len(order) != 3:
        raise ValueError(f"order must be (p, d, q), 'aic' or 'bic', not {order!r}.")
    else:
        for letter, value, most in zip("pdq", order, (10, 2, 10), strict=True):
            check_integer(f"{letter} in order", value, 0, most)


def fit_arima(
    years: Ints,
    values: Floats,
    order: Order | str,
    drift: bool,
    name: str,
    persistence: float = _MOST_PERSISTENT,
) -> Arima:
    """Fit one order, or the best by AIC or BIC. ``persistence`` caps partial autocorrelations."""
    searched = isinstance(order, str)
    orders = _SEARCHED if isinstance(order, str) else [(order[0], order[1], order[2])]
    # A search keeps spare years, or the largest model would fit a short series perfectly.
    needed = [_years_needed(each, drift) + (3 * sum(each) - 3) * searched for each in orders]
    if len(years) < min(needed):
        raise ValueError(
            f"ARIMA{orders[0]} needs at least {min(needed)} years, but {name} has {len(years)}. "
            "Give more years, or choose a smaller order."
        )
    fits = [
        _fit(years, values, each, bool(drift), persistence)
        for each, fewest in zip(orders, needed, strict=True)
        if fewest <= len(years)
    ]
    if isinstance(order, str):
        fits.sort(key=lambda fit: fit[0].criterion(order, skip=2 - fit[0].order[1]))
    model, converged = fits[0]
    if not converged:
        warn(
            f"ARIMA{model.order} of {name} did not converge. Try a smaller order.",
            ConvergenceWarning,
        )
    return model


def _years_needed(order: Order, drift: bool) -> int:
    return max(sum(order) + _has_constant(order, drift) + 1, 3)


def _has_constant(order: Order, drift: bool) -> bool:
    return order[1] == 0 or (order[1] == 1 and drift)


def _fit(
    years: Ints, values: Floats, order: Order, drift: bool, persistence: float
) -> tuple[Arima, bool]:
    (p, d, q), has_constant = order, _has_constant(order, drift)
    if p > 1 or q > 0 or years[-1] - years[0] >= len(years):
        data = years.astype(np.int64).tobytes(), values.astype(float).tobytes()
        return _fit_once(*data, order, drift, persistence)
    fit = fit_ar1(np.diff(values, d), has_constant, persistence if p else 0.0)
    ar, constant = np.full(p, fit.coefficient), fit.mean if has_constant else None
    variance = fit.squares / (len(years) - d - p - has_constant)
    return Arima(years, values, order, ar, np.zeros(0), constant, variance, fit.loglik), True


# A grid search meets the same index again for every setting that does not affect it.
@lru_cache(maxsize=256)
def _fit_once(
    year_bytes: bytes, value_bytes: bytes, order: Order, drift: bool, persistence: float
) -> tuple[Arima, bool]:
    years, values = np.frombuffer(year_bytes, dtype=np.int64), np.frombuffer(value_bytes)
    p, d, q = order
    series = _Series(years, values, d, _has_constant(order, drift))

    def unpack(partial: Floats) -> tuple[Floats, Floats]:
        return _from_partial(partial[:p]), -_from_partial(partial[p:])

    best, converged = np.zeros(0), True
    if p + q:
        bounds = [(-persistence, persistence)] * p + [(-_MOST_PERSISTENT, _MOST_PERSISTENT)] * q
        starts = [0.0, 0.6, -0.6] if p and q else [0.0]  # mixed models have local maxima
        results = [
            minimize(lambda x: -series.profile(*unpack(x))[0], np.full(p + q, s), bounds=bounds)
            for s in starts
        ]
        result = min(results, key=lambda result: result.fun)
        best, converged = result.x, result.status != 1
    ar, ma = unpack(best)
    loglik, constant, squares, _ = series.profile(ar, ma)
    freedom = len(series.changes) - p - q - series.has_constant
    drift_or_mean = constant if series.has_constant else None
    return Arima(years, values, order, ar, ma, drift_or_mean, squares / freedom, loglik), converged


def _from_partial(partial: Floats) -> Floats:
    """Stationary autoregressive coefficients from partial autocorrelations (Durbin-Levinson)."""
    coefficients = partial.copy()
    for k in range(1, len(partial)):
        coefficients[:k] -= partial[k] * coefficients[:k][::-1]
    return coefficients


class _Series:
    """The observations as changes that do not depend on the series' starting level or slope."""

    def __init__(self, years: Ints, values: Floats, d: int, has_constant: bool) -> None:
        self.times, self.values, self.d = years - years[0], values, d
        self.has_constant = has_constant
        contrasts, self.loadings = _contrasts(self.times, d)
        self.changes = contrasts @ values
        self.columns = np.column_stack([self.changes, self.loadings.sum(axis=1)])

    def profile(self, ar: Floats, ma: Floats, skip: int = 0) -> tuple[float, float, float, float]:
        """Log-likelihood, constant, sum of squared innovations, and the constant's information."""
        root = _root(self.loadings, ar, ma)
        changes, regressor = dtrtrs(root, self.columns, lower=True)[0].T
        information = regressor @ regressor
        constant = regressor @ changes / information if self.has_constant else 0.0
        innovations = (changes - constant * regressor)[skip:]
        squares = innovations @ innovations
        loglik = gaussian_loglik(squares, len(innovations)) - np.log(root.diagonal()[skip:]).sum()
        return float(loglik), constant, squares, information

    def forecast(
        self, ar: Floats, ma: Floats, constant: float, horizon: int
    ) -> tuple[Floats, Floats]:
        times = np.append(self.times, self.times[-1] + np.arange(1, horizon + 1))
        contrasts, loadings = _contrasts(times, self.d)
        root, regressor, n = _root(loadings, ar, ma), loadings.sum(axis=1), len(self.changes)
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
    return contrasts / newest, loadings / newest


def _root(loadings: Floats, ar: Floats, ma: Floats) -> Floats:
    """The Cholesky factor of the changes' covariance, for innovations of variance 1."""
    if len(ar) + len(ma) == 0:
        return np.linalg.cholesky(loadings @ loadings.T)
    lags = _autocovariances(ar, ma, loadings.shape[1])
    root, failed = dpotrf(loadings @ toeplitz(lags) @ loadings.T, lower=True, clean=True)
    # On the very edge of stationarity: make that corner the least likely one.
    return 1e100 * np.eye(len(loadings)) if failed else root


def _autocovariances(ar: Floats, ma: Floats, n: int) -> Floats:
    if len(ar) == 1 and not len(ma):
        return ar[0] ** np.arange(n) / (1 - ar[0] ** 2)
    from statsmodels.tsa.arima_process import arma_acovf

    return arma_acovf(np.append(1, -ar), np.append(1, ma), nobs=n)


def _standard_errors(loglik: Callable[[Floats], float], estimates: Floats) -> Floats:
    """From the curvature of the likelihood; NaN for an estimate on the edge of its range."""
    if not estimates.size:
        return estimates
    from statsmodels.tools.numdiff import approx_hess

    try:
        variances = np.linalg.inv(-approx_hess(estimates, loglik)).diagonal()
    except (ValueError, np.linalg.LinAlgError):
        return np.full(len(estimates), np.nan)
    return np.sqrt(np.where(variances > 0, variances, np.nan))
