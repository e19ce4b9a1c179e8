"""AutoForecaster's point forecast: the jump-off rates, their trend, and the cohorts' own."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._constants import MEMORY, TINY
from skmort.forecasting.auto._history import History
from skmort.forecasting.auto._smooth import kernel, posterior_mean, smooth_log_rates


@dataclass(frozen=True, eq=False)
class PointForecast:
    """Log rates by age in ``origin``, and their yearly change now and in the long run."""

    history: History
    origin: int
    jump_off: Floats
    jump_off_variance: Floats
    trend: Floats
    long_run: Floats
    cohort_trend: Floats  # the extra yearly change of those who are of each age in the origin

    def log_rates(self, steps: Ints) -> Floats:
        """The forecast, as steps by ages.

        Year h adds ``long_run + (1 - share) (1 - pull)^(h - 1) (trend - long_run)``, and at closed
        ages ``(1 - fade)^h cohort_trend(x - h)``.
        """
        grid = self.history.grid
        ahead = np.arange(1, steps.max() + 1)[:, None]
        own_share = (1 - constants.PATTERN_SHARE) * (1 - constants.PATTERN_PULL) ** (ahead - 1)
        changes = self.long_run + own_share * (self.trend - self.long_run)
        inherited = np.interp(grid.midpoints - ahead, grid.midpoints, self.cohort_trend, left=0)
        changes += (1 - constants.COHORT_FADE) ** ahead * inherited * np.isfinite(grid.widths)
        return self.jump_off + np.cumsum(changes, axis=0)[steps - 1]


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
    pooled, forecasts = np.mean(list(compress(on_all_ages, addable)), axis=0), []
    for history, origin, own in zip(pool, origins, trends, strict=True):
        x, weight = history.grid.midpoints, history.prior_weight
        blended = own + weight * constants.POOLED_SHARE * (np.interp(x, ages, pooled) - own)
        long_run = own + weight * (_pattern(x) - own)
        logs, variance = level(history, origin, own)
        cohorts = weight * _cohort_trend(history, origin)
        forecasts.append(PointForecast(history, origin, logs, variance, blended, long_run, cohorts))
    return forecasts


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
    shape_weights = history.weights(year, constants.SHAPE_HALF_LIFE)
    shape_exposure = shape_weights @ detrended_exposure
    shape = smooth_log_rates(history.grid, shape_weights @ history.deaths, shape_exposure)

    level_weights = history.weights(year, constants.LEVEL_HALF_LIFE)
    expected = level_weights @ detrended_exposure * np.exp(shape)
    excess = (level_weights @ history.deaths - expected) / (expected + TINY)
    # The logarithm is exact where deaths are many, and the ratio unbiased where they are few.
    log_ratio = np.log1p(np.maximum(excess, constants.LARGEST_FALL))
    departure = np.where(expected > constants.MANY_DEATHS, log_ratio, excess)
    covariance = sum(sd**2 * kernel(x, length) for sd, length in constants.DEPARTURES)
    logs = shape + posterior_mean(departure, expected, np.asarray(covariance))

    nearby_deaths = kernel(x, constants.NEIGHBOUR_LENGTH) @ (shape_exposure * np.exp(shape))
    return logs, history.prior_weight / (nearby_deaths + constants.PRIOR_DEATHS)


def _pattern(ages: Floats) -> Floats:
    return -np.interp(ages, constants.PATTERN_AGES, constants.PATTERN)


def _slopes(history: History, year: int) -> tuple[Floats, Floats]:
    """Each age's b in ``D ~ Poisson(E exp(a + b t))`` and its precision, averaged over half-lives.

    With a profiled out, the score is ``sum(w D t) - sum(w D) mean(t)`` and the information
    ``sum(w D) var(t)``, where the moments of t are weighted by ``w E exp(b t)``.
    """
    weights = np.array([history.weights(year, h) for h in constants.TREND_HALF_LIVES])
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
    deaths = recent.deaths + constants.CONTINUITY
    seen = (recent.exposure > 0) & ~recent.is_shock[:, None]
    changes = np.diff(np.log(deaths / np.where(seen, recent.exposure, 1)), axis=0) / gaps
    variance = 2 / deaths.mean(axis=0) + constants.CELL_NUGGET_SD**2
    weights = (seen[1:] & seen[:-1]) / variance * np.isfinite(grid.widths)
    weights *= np.interp(x, constants.COHORT_AGES, (0, 1))
    weights *= recent.weights(origin, constants.COHORT_HALF_LIFE)[1:, None]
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
        np.bincount(cohort, values.ravel(), len(x) + 1)[: len(x)]
        for values in (weights, weights * changes)
    )
    correlation = kernel(x, constants.COHORT_LENGTH) + np.diag(
        constants.COHORT_NUGGET / grid.widths
    )
    covariance = constants.COHORT_PRIOR_SD**2 * correlation
    return posterior_mean(total / (precision + TINY), precision, covariance)
