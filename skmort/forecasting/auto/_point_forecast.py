"""AutoForecaster's point forecast: the jump-off rates, their trend, and the cohorts' own."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._smooth import kernel, posterior_mean, smooth_log_rates
from skmort.forecasting.calibration._constants import CONTINUITY, MEMORY, TINY
from skmort.forecasting.calibration._history import History
from skmort.tables._grid import AgeGrid


@dataclass(frozen=True, eq=False)
class PointForecast:
    """Log rates by age in ``origin``, and their yearly change now and in the long run."""

    grid: AgeGrid
    origin: int
    jump_off: Floats  # as in an ordinary year
    jump_off_variance: Floats
    excess: Floats  # over the jump-off, where the origin is a shock year
    trend: Floats
    long_run: Floats
    lead: float  # how much faster than the pattern its overall mortality has been falling
    cohort_trend: Floats  # the extra yearly change of those who are of each age in the origin

    def log_rates(self, steps: Ints) -> Floats:
        """The forecast, as steps by ages.

        Of a shock's excess, ``lasting + (1 - lasting) (1 - recovery)^h`` is left after h years.
        """
        passing = (1 - constants.LASTING_SHARE) * (1 - constants.RECOVERY) ** steps[:, None]
        return self.ordinary_log_rates(steps) + (constants.LASTING_SHARE + passing) * self.excess

    def ordinary_log_rates(self, steps: Ints) -> Floats:
        """The forecast without the shock. Step 0 is the jump-off.

        Year h adds ``long_run + (1 - pull)^(h - 1 - wait) (trend - long_run)``, and at closed ages
        ``(1 - fade)^h cohort_trend(x - h)``.
        """
        x, ahead = self.grid.midpoints, np.arange(1, steps.max() + 1)[:, None]
        pulled_years = np.maximum(ahead - 1 - constants.CATCH_UP_YEARS * _catch_up(self.lead), 0)
        own_share = (1 - constants.PATTERN_PULL) ** pulled_years
        changes = self.long_run + own_share * (self.trend - self.long_run)
        inherited = np.interp(x - ahead, x, self.cohort_trend, left=0)
        by_age = np.interp(x, constants.COHORT_END_AGES, (1, 0)) * np.isfinite(self.grid.widths)
        changes += (1 - constants.COHORT_FADE) ** ahead * by_age * inherited
        return np.cumsum(np.vstack([self.jump_off, changes]), axis=0)[steps]


def point_forecasts(
    pool: list[History], addable: list[bool], origins: list[int]
) -> list[PointForecast]:
    """Each member's forecast from its origin. The addable members make the pool's trend."""
    pool = [h.between(year - MEMORY, year) for h, year in zip(pool, origins, strict=True)]
    trends = [trend(h, year) for h, year in zip(pool, origins, strict=True)]
    ages = np.unique(np.concatenate([h.grid.midpoints for h in pool]))
    on_all_ages = [
        np.interp(ages, h.grid.midpoints, own) for h, own in zip(pool, trends, strict=True)
    ]
    pooled = np.mean(list(compress(on_all_ages, addable)), axis=0)
    return [
        _point_forecast(history, origin, own, np.interp(history.grid.midpoints, ages, pooled))
        for history, origin, own in zip(pool, origins, trends, strict=True)
    ]


def fitted_log_rates(history: History, year: int) -> Floats:
    """A past year's rates, smoothed around it whether or not it was a shock."""
    history = replace(history, is_shock=np.zeros_like(history.is_shock))
    return level(history, year, trend(history, year))[0]


def _point_forecast(history: History, origin: int, own: Floats, pooled: Floats) -> PointForecast:
    weight = history.prior_weight
    recent = own + weight * constants.POOLED_SHARE * (pooled - own)
    long_run = own + weight * (_pattern(history.grid.midpoints) - own)
    lead = float(history.age_weights @ (long_run - recent))
    first_year = recent + constants.PATTERN_SHARE * (1 - _catch_up(lead)) * (long_run - recent)
    jump_off, variance = level(history, origin, own)
    return PointForecast(
        history.grid,
        origin,
        jump_off,
        variance,
        _excess(history, jump_off),
        first_year,
        long_run,
        lead,
        weight * _cohort_trend(history, origin),
    )


def _catch_up(lead: float) -> float:
    """0 for a pace no faster than the pattern's, rising toward 1 for one far faster."""
    square = max(lead, 0) ** 2
    return square / (square + constants.CATCH_UP_LEAD**2)


def trend(history: History, year: int) -> Floats:
    """Each age's yearly change in log rates: recency-weighted trends, averaged and smoothed."""
    x, weight = history.grid.midpoints, history.prior_weight
    slopes, precision = _slopes(history, year)
    precision = precision / (1 + precision * constants.TREND_NUGGET_SD**2 * weight)
    correlation = 1 + kernel(x, constants.TREND_LENGTH) + (1 - weight) * np.eye(len(x))
    covariance = constants.TREND_PRIOR_SD**2 * correlation
    return _pattern(x) + posterior_mean(slopes - _pattern(x), precision, covariance)


def level(history: History, year: int, slopes: Floats) -> tuple[Floats, Floats]:
    """Log rates in a year, and their variance: a smooth age shape, shifted by the nearest years."""
    x, time = history.grid.midpoints, np.clip(history.years - year, -MEMORY, MEMORY)
    detrended_exposure = history.exposure * np.exp(np.outer(time, slopes))
    shape_weights = _year_weights(history, year, constants.SHAPE_HALF_LIFE)
    shape_exposure = shape_weights @ detrended_exposure
    shape = smooth_log_rates(history.grid, shape_weights @ history.deaths, shape_exposure)

    level_weights = _year_weights(history, year, constants.LEVEL_HALF_LIFE)
    expected = level_weights @ detrended_exposure * np.exp(shape)
    covariance = sum(sd**2 * kernel(x, length) for sd, length in constants.DEPARTURES)
    logs = shape + _departure(level_weights @ history.deaths, expected, np.asarray(covariance))

    nearby_deaths = kernel(x, constants.NEIGHBOUR_LENGTH) @ (shape_exposure * np.exp(shape))
    return logs, history.prior_weight / (nearby_deaths + constants.PRIOR_DEATHS)


def _excess(history: History, ordinary: Floats) -> Floats:
    """How far the last year's log rates stand above ordinary ones, if it is a shock."""
    if not history.is_shock[-1]:
        return np.zeros(len(ordinary))
    correlation = 1 + kernel(history.grid.midpoints, constants.SHOCK_LENGTH)
    expected = history.exposure[-1] * np.exp(ordinary)
    return _departure(history.deaths[-1], expected, constants.SHOCK_PRIOR_SD**2 * correlation)


def _departure(deaths: Floats, expected: Floats, covariance: Floats) -> Floats:
    """``log(deaths / expected)``, smoothed over age."""
    excess = (deaths - expected) / (expected + TINY)
    # The logarithm is exact where deaths are many, and the ratio unbiased where they are few.
    log_ratio = np.log1p(np.maximum(excess, constants.LARGEST_FALL))
    departure = np.where(expected > constants.MANY_DEATHS, log_ratio, excess)
    return posterior_mean(departure, expected, covariance)


def _year_weights(history: History, year: int, half_life: float) -> Floats:
    """How much each year says about ``year``. The nearest ordinary one counts fully."""
    distance, ordinary = np.abs(history.years - year), ~history.is_shock
    nearest = distance[ordinary].min() if ordinary.any() else distance.min()
    weights = 0.5 ** (np.maximum(distance - nearest, 0) / half_life)
    return np.where(ordinary, 1, constants.SHOCK_WEIGHT) * weights


def _pattern(ages: Floats) -> Floats:
    return -np.interp(ages, constants.PATTERN_AGES, constants.PATTERN)


def _slopes(history: History, year: int) -> tuple[Floats, Floats]:
    """Each age's b in ``D ~ Poisson(E exp(a + b t))`` and its precision, averaged over half-lives.

    With a profiled out, the score is ``sum(w D t) - sum(w D) mean(t)`` and the information
    ``sum(w D) var(t)``, where the moments of t are weighted by ``w E exp(b t)``.
    """
    weights = np.array([_year_weights(history, year, h) for h in constants.TREND_HALF_LIVES])
    time = np.clip(history.years - year, -MEMORY, MEMORY).astype(float)
    deaths = weights @ history.deaths
    deaths_by_time = weights * time @ history.deaths
    prior, prior_precision = _pattern(history.grid.midpoints), constants.SLOPE_PRIOR_PRECISION
    slopes = np.tile(prior, (len(weights), 1))
    for _ in range(constants.SLOPE_STEPS):
        expected = history.exposure * np.exp(slopes[:, None] * time[:, None]) * weights[..., None]
        total = expected.sum(axis=1) + np.finfo(float).tiny
        mean_time = time @ expected / total
        information = deaths * np.maximum(time**2 @ expected / total - mean_time**2, 0)
        score = deaths_by_time - deaths * mean_time - prior_precision * (slopes - prior)
        step = score / (information + prior_precision)
        slopes += np.clip(step, -constants.LARGEST_SLOPE_STEP, constants.LARGEST_SLOPE_STEP)
    return slopes.mean(axis=0), np.exp(np.log(information + TINY).mean(axis=0))


def _cohort_trend(history: History, origin: int) -> Floats:
    """How much faster than their age and year each cohort's rates have changed, by age now."""
    recent, grid = history.between(origin - constants.COHORT_YEARS, origin), history.grid
    x, gaps = grid.midpoints, np.diff(recent.years)[:, None]
    deaths = recent.deaths + CONTINUITY
    seen = (recent.exposure > 0) & ~recent.is_shock[:, None]
    changes = np.diff(np.log(deaths / np.where(seen, recent.exposure, 1)), axis=0) / gaps
    variance = 2 / deaths.mean(axis=0) + constants.CELL_NUGGET_SD**2
    weights = (seen[1:] & seen[:-1]) / variance * np.isfinite(grid.widths)
    weights *= np.interp(x, constants.COHORT_AGES, (0, 1))
    weights *= _year_weights(recent, origin, constants.COHORT_HALF_LIFE)[1:, None]
    if not weights.any():
        return np.zeros(len(x))

    year_effect = (weights * changes).sum(axis=1) / (weights.sum(axis=1) + TINY)
    changes -= year_effect[:, None]
    changes -= posterior_mean(
        (weights * changes).sum(axis=0) / (weights.sum(axis=0) + TINY),
        np.minimum(weights.sum(axis=0), constants.AGE_EFFECT_NUGGET_SD**-2),
        constants.AGE_EFFECT_SD**2 * kernel(x, constants.AGE_EFFECT_LENGTH),
    )

    age_now = x + (origin - recent.years[1:, None])
    cohort = np.searchsorted(grid.ends, age_now, side="right").ravel()
    precision, total = (
        np.bincount(cohort, values.ravel(), len(x) + 1)[: len(x)].astype(float)
        for values in (weights, weights * changes)
    )
    covariance = constants.COHORT_PRIOR_SD**2 * kernel(x, constants.COHORT_LENGTH)
    return posterior_mean(total / (precision + TINY), precision, covariance)
