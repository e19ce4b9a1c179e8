"""ARIMA by exact maximum likelihood, on calendar years that may have gaps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer, check_number
from skmort.timeseries._ar1 import fit_ar1
from skmort.timeseries._arma import MOST_PERSISTENT, Differenced, highest_maximum

Order = tuple[int, int, int]

_SEARCHED = [(p, d, q) for d, p, q in product((1, 2), range(3), range(3))]
# A search keeps spare years, or the largest model would fit a short series perfectly.
_SPARE_YEARS_PER_TERM = 3


@dataclass(frozen=True, eq=False)
class Arima:
    """A fitted ARIMA model of a yearly index, as ``fit_arima`` returns it.

    Its variances and paths include the uncertainty of the drift or mean.

    Attributes
    ----------
    order : (p, d, q)
    ar, ma : ndarray
        The autoregressive and moving-average coefficients.
    constant : float or None
        The drift per year where d = 1, and the mean where d = 0.
    variance : float
        The innovations' sum of squares over their degrees of freedom.
    loglik : float
        The exact log-likelihood.
    """

    years: Ints
    values: Floats
    order: Order
    ar: Floats
    ma: Floats
    constant: float | None
    variance: float
    loglik: float
    _forecasts: dict[int, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    @property
    def n_params(self) -> int:
        return len(self.ar) + len(self.ma) + (self.constant is not None) + 1

    def criterion(self, name: str, skip: int = 0) -> float:
        """AIC or BIC, of the observations after the first ``d + skip``."""
        series = self._series
        loglik = (
            series.profile(self.ar[None], self.ma[None], skip).loglik[0] if skip else self.loglik
        )
        penalty = 2 if name == "aic" else np.log(len(series.changes) - skip)
        return float(penalty * self.n_params - 2 * loglik)

    def at(self, years: Ints) -> Floats:
        """The index in an array of years: on a line through gaps in the past, then as forecast."""
        years = np.asarray(years)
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
        """The forecast's variance at each of ``steps``, where 1 is the year after the last."""
        steps = np.asarray(steps)
        root = self.forecast(int(steps.max()))[1]
        return (root[steps - 1] ** 2).sum(axis=1)

    def sample(self, normal: Floats) -> Floats:
        """The index as paths by the next years, from standard normal numbers of that shape."""
        mean, root = self.forecast(normal.shape[-1])
        return mean + normal @ root.T

    def coefficients(self) -> dict[str, tuple[float, float]]:
        """Estimates and standard errors, by names such as ``ar1``, ``ma1`` and ``drift``."""
        p, series = len(self.ar), self._series
        estimates = np.concatenate([self.ar, self.ma])
        names = [f"ar{i + 1}" for i in range(p)] + [f"ma{i + 1}" for i in range(len(self.ma))]
        errors = _standard_errors(
            lambda x: series.profile(x[None, :p], x[None, p:]).loglik[0], estimates
        )
        found = dict(zip(names, zip(estimates.tolist(), errors.tolist(), strict=True), strict=True))
        if self.constant is not None:
            information = series.profile(self.ar[None], self.ma[None]).information[0]
            error = np.sqrt(self.variance / information)
            found["drift" if self.order[1] else "mean"] = self.constant, float(error)
        return found

    @property
    def _series(self) -> Differenced:
        return Differenced(self.years, self.values, self.order[1], self.constant is not None)


def check_order(order: Any) -> None:
    if isinstance(order, str):
        check_choice("order", order, ("aic", "bic"))
    elif not isinstance(order, tuple | list) or len(order) != 3:
        raise ValueError(f"order must be (p, d, q), 'aic' or 'bic', not {order!r}.")
    else:
        for letter, value, most in zip("pdq", order, (10, 2, 10), strict=True):
            check_integer(f"{letter} in order", value, 0, most)


def fit_arima(
    years: ArrayLike,
    values: ArrayLike,
    order: Order | str = (0, 1, 0),
    drift: bool = True,
    name: str = "the index",
    persistence: float = MOST_PERSISTENT,
) -> Arima:
    """Fit an ARIMA model to a yearly index, by exact maximum likelihood.

    Parameters
    ----------
    years : array-like of int
        Calendar years in rising order. They may have gaps.
    values : array-like
        The index in those years.
    order : (p, d, q), "aic" or "bic", default=(0, 1, 0)
        "aic" and "bic" search p, q <= 2 and d in {1, 2}.
    drift : bool, default=True
        Whether the index has a drift where d = 1. Where d = 0 it always has a mean.
    name : str, default="the index"
        How messages refer to the series.
    persistence : float, default=0.99999
        The largest size of the autoregression's partial autocorrelations.

    Returns
    -------
    Arima

    Examples
    --------
    >>> model = fit_arima([2000, 2001, 2002, 2004], [2.0, 0.5, 0.0, -2.0])
    >>> model.at([2005, 2010]).round(6).tolist()
    [-3.0, -8.0]
    """
    check_order(order)
    check_choice("drift", drift, (True, False))
    check_number("persistence", persistence, 0, 1)
    years, values = _checked_series(years, values, name)
    searched = isinstance(order, str)
    orders = _SEARCHED if isinstance(order, str) else [(order[0], order[1], order[2])]
    spare = _SPARE_YEARS_PER_TERM * searched
    needed = [_years_needed(each, drift) + spare * (sum(each) - 1) for each in orders]
    if len(years) < min(needed):
        has_smaller_order = len(years) >= _years_needed((0, 1, 0), drift)
        raise ValueError(
            f"ARIMA{orders[0]} needs at least {min(needed)} years, but {name} has {len(years)}. "
            f"Give more years{', or choose a smaller order' if has_smaller_order else ''}."
        )
    fits = [
        _fit(years, values, each, bool(drift), min(persistence, MOST_PERSISTENT))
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


def _checked_series(years: ArrayLike, values: ArrayLike, name: str) -> tuple[Ints, Floats]:
    years, values = np.asarray(years), np.asarray(values, dtype=float)
    if years.ndim != 1 or years.shape != values.shape:
        raise ValueError(
            f"Give one value of {name} for each year, not shapes {values.shape} and {years.shape}."
        )
    whole = years.astype(np.int64, copy=False)
    if (whole != years).any() or (whole[1:] <= whole[:-1]).any():
        raise ValueError(f"The years of {name} must be whole numbers in rising order.")
    if not np.isfinite(values).all():
        raise ValueError(
            f"The values of {name} are not finite in {spans(whole[~np.isfinite(values)])}. "
            "Leave those years out."
        )
    return whole, values


def _years_needed(order: Order, drift: bool) -> int:
    return max(sum(order) + _has_constant(order, drift) + 1, 3)


def _has_constant(order: Order, drift: bool) -> bool:
    return order[1] == 0 or (order[1] == 1 and drift)


def _fit(
    years: Ints, values: Floats, order: Order, drift: bool, persistence: float
) -> tuple[Arima, bool]:
    (p, d, q), has_constant = order, _has_constant(order, drift)
    if p > 1 or q > 0 or years[-1] - years[0] >= len(years):
        data = years.tobytes(), values.tobytes()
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
    series = Differenced(years, values, d, _has_constant(order, drift))
    none = np.zeros(0), np.zeros(0), True
    ar, ma, converged = highest_maximum(series, p, q, persistence) if p + q else none
    loglik, constant, squares, _ = (float(each[0]) for each in series.profile(ar[None], ma[None]))
    freedom = len(series.changes) - p - q - series.has_constant
    drift_or_mean = constant if series.has_constant else None
    return Arima(years, values, order, ar, ma, drift_or_mean, squares / freedom, loglik), converged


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
