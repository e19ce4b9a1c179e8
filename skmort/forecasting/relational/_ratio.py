"""A population's log ratio to its reference, by age and year, as a Gaussian process."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from skmort._typing import Floats, Ints
from skmort.forecasting.auto._smooth import kernel
from skmort.lifetables._noise import Noise
from skmort.tables._grid import AgeGrid

# Standard deviations of the log ratio in the last year: of all ages together, and of departures
# that span so many years of age.
_LEVEL_SD, _DEPARTURES = 0.25, ((0.2, 30.0), (0.04, 5.0))
# Of its yearly change, which lasts: for all ages together, and for departures over _BROAD years.
_STEP_SD, _STEP_BY_AGE_SD = 0.005, 0.006
# Of its drift, likewise. Only many deaths can show a drift this small.
_DRIFT_SD, _DRIFT_BY_AGE_SD = 0.002, 0.001
_BROAD = 30.0
_DAMPING = 0.85  # of the drift each year, since gaps between neighbours do not widen for ever
_PASSING_SD, _CELL_SD = 0.03, 0.03  # what is real in one year or one cell, but does not last
# Populations differ most among the young, and least where the frail are gone from all of them.
_TAPER_AGES, _TAPER = (45, 100), (1.5, 0.3)
_MEMORY = 25  # years; earlier ones tell nothing more of the last
_SMALLEST_SHARE = 1e-4  # of a term's variance, for a component to be kept
_STEP_FACTORS = 4  # of the past steps; finer ones are lost in the noise of a year
_MAX_ITER, _TOL, _LARGEST_STEP = 50, 1e-4, 1.0  # Newton's method, in log rates


@dataclass(frozen=True, eq=False)
class LogRatio:
    """``z(x, T + h) = z(x, T) + (d + ... + d^h) drift(x) + the sum of h steps(x)``.

    ``past`` is z in ``years``. The loadings are of standard normal factors, by ages: the first
    two share theirs, and give the error of ``z(x, T)`` and of the drift.
    """

    years: Ints
    past: Floats
    drift: Floats
    level_loadings: Floats
    drift_loadings: Floats
    step_loadings: Floats
    converged: bool

    def at(self, years: Ints) -> Floats:
        known = np.maximum(np.searchsorted(self.years, years, side="right") - 1, 0)
        return self.past[known] + _damped(np.maximum(years - self.years[-1], 0)) * self.drift

    def variances(self, steps: Ints) -> Floats:
        estimated = self.level_loadings + _damped(steps)[..., None] * self.drift_loadings
        return (estimated**2).sum(axis=1) + np.outer(steps, (self.step_loadings**2).sum(axis=0))

    def sample(self, steps: Ints, noise: Noise, name: str) -> Floats:
        """Paths by steps by ages."""
        factors = noise.normal(f"ratio of {name}", 1, len(self.level_loadings))
        walks = noise.normal(f"steps in the ratio of {name}", steps[-1], len(self.step_loadings))
        paths = walks.cumsum(axis=1)[:, steps - 1] @ self.step_loadings
        paths += factors @ self.level_loadings + self.at(self.years[-1] + steps)
        paths += _damped(steps) * (factors @ self.drift_loadings)
        return paths


def fit_log_ratio(grid: AgeGrid, years: Ints, deaths: Floats, expected: Floats) -> LogRatio:
    """The posterior mode of z, given ``deaths ~ Poisson(expected exp(z))``, and its curvature."""
    recent = years > years[-1] - _MEMORY
    years, deaths, expected = years[recent], deaths[recent].ravel(), expected[recent].ravel()
    design, level, drift, step = _design(tuple(grid.midpoints), tuple(years - years[-1]))
    theta, z, identity = np.zeros(design.shape[1]), np.zeros(len(deaths)), np.eye(design.shape[1])
    for _ in range(_MAX_ITER):
        fitted = expected * np.exp(z)
        # A cell of very many deaths is still only as good as its own variation lets it be.
        weights = 1 / (1 + fitted * _CELL_SD**2)
        scaled = design * np.sqrt(weights * fitted)[:, None]
        precision = cho_factor(scaled.T @ scaled + identity, check_finite=False)
        newton = cho_solve(precision, (weights * (deaths - fitted)) @ design - theta)
        largest = np.abs(design @ newton).max()
        theta += newton / max(1, largest / _LARGEST_STEP)
        z = design @ theta
        if largest < _TOL:
            break
    lasting = len(level) + len(drift)
    root = np.linalg.cholesky(cho_solve(precision, identity[:, :lasting])[:lasting]).T
    past = z.reshape(len(years), -1)
    # The last of the factors are those of single years, which the forecast must not carry on.
    past -= (design[:, -len(years) :] @ theta[-len(years) :]).reshape(past.shape)
    return LogRatio(
        years,
        past,
        theta[len(level) : lasting] @ drift,
        root[:, : len(level)] @ level,
        root[:, len(level) :] @ drift,
        step,
        bool(largest < _TOL),
    )


# The districts of one table share their ages and years. Callers never write to the arrays.
@lru_cache(maxsize=4)
def _design(ages: tuple[float, ...], times: tuple[int, ...]) -> tuple[Floats, ...]:
    """z as cells by standard normal factors; and the loadings of the level, drift and a step."""
    x, time = np.array(ages), np.array(times)
    level = _loadings(x, _LEVEL_SD, *_DEPARTURES)
    drift = _loadings(x, _DRIFT_SD, (_DRIFT_BY_AGE_SD, _BROAD))
    step = _loadings(x, _STEP_SD, (_STEP_BY_AGE_SD, _BROAD))
    steps_since = (time[:, None] < time[1:]) * np.sqrt(np.diff(time))
    terms = [
        (np.ones((len(time), 1)), level),
        (time[:, None], drift),
        (steps_since, step[:_STEP_FACTORS]),
        (np.eye(len(time)), np.full((1, len(x)), _PASSING_SD)),
    ]
    return np.hstack([np.kron(when, by_age.T) for when, by_age in terms]), level, drift, step


def _loadings(ages: Floats, common_sd: float, *departures: tuple[float, float]) -> Floats:
    """The principal components of a covariance between ages, the largest first."""
    taper = np.interp(ages, _TAPER_AGES, _TAPER)
    covariance = common_sd**2 + sum(sd**2 * kernel(ages, length) for sd, length in departures)
    variances, vectors = np.linalg.eigh(covariance * np.outer(taper, taper))
    kept = variances > _SMALLEST_SHARE * variances.sum()
    return (vectors[:, kept] * np.sqrt(variances[kept])).T[::-1]


def _damped(steps: Ints) -> Floats:
    """``d + d^2 + ... + d^h``, as a column."""
    return (_DAMPING * (1 - _DAMPING**steps) / (1 - _DAMPING))[:, None]
