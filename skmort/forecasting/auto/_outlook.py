"""AutoForecaster's point forecast: today's level, its pace of change, and the cohorts."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._history import MEMORY, History
from skmort.forecasting.auto._smooth import likeness, shrunk, smooth_log_rates

# Standard deviations of what is real in one age's trend or one cell, but tells nothing of others.
_TREND_QUIRK, _CELL_QUIRK = 0.005, 0.02
# Recent departures from the age shape: a standard deviation for each length, in years of age.
_DEPARTURES = ((0.06, 20.0), (0.02, 2.0))
_AGE_TREND = 0.008  # the smooth part of improvement that belongs to ages and not to cohorts
_COHORT_AGES, _COHORT_YEARS, _COHORT_LENGTH = (15, 35), 20, 5.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """Log rates by age in ``origin``, and their yearly change now and in the long run."""

    history: History
    origin: int
    level: Floats
    level_variance: Floats
    trend: Floats
    long_run: Floats
    cohort_trend: Floats  # the extra yearly change of those who are of each age in the origin

    def log_rates(self, steps: Ints) -> Floats:
        """The forecast, as steps by ages."""
        grid = self.history.grid
        ahead = np.arange(1, steps.max() + 1)[:, None]
        own = (1 - constants.PATTERN_SHARE) * (1 - constants.PATTERN_PULL) ** (ahead - 1)
        changes = self.long_run + own * (self.trend - self.long_run)
        inherited = np.interp(grid.midpoints - ahead, grid.midpoints, self.cohort_trend, left=0)
        changes += (1 - constants.COHORT_FADE) ** ahead * inherited * np.isfinite(grid.widths)
        return self.level + np.cumsum(changes, axis=0)[steps - 1]


def outlooks(pool: list[History], lends: list[bool], origins: list[int]) -> list[Outlook]:
    """Each member's forecast from its origin, with improvement borrowed from those that lend."""
    pool = [h.between(year - MEMORY, year) for h, year in zip(pool, origins, strict=True)]
    trends = [trend(h, year) for h, year in zip(pool, origins, strict=True)]
    ages = np.unique(np.concatenate([h.grid.midpoints for h in pool]))
    lent = [
        np.interp(ages, h.grid.midpoints, own)
        for h, own, ok in zip(pool, trends, lends, strict=True)
        if ok
    ]
    shared, found = np.mean(lent, axis=0), []
    for history, origin, own in zip(pool, origins, trends, strict=True):
        x, doubt = history.grid.midpoints, history.unsteadiness
        blended = own + doubt * constants.BORROWED * (np.interp(x, ages, shared) - own)
        long_run = own + doubt * (_pattern(x) - own)
        logs, variance = level(history, origin, own)
        cohorts = doubt * _cohort_trend(history, origin)
        found.append(Outlook(history, origin, logs, variance, blended, long_run, cohorts))
    return found


def trend(history: History, year: int) -> Floats:
    """Each age's yearly change in log rates: recency-weighted trends, averaged and smoothed."""
    x, doubt = history.grid.midpoints, history.unsteadiness
    slopes, information = _slopes(history, year, constants.TREND_HALF_LIVES)
    information = information / (1 + information * _TREND_QUIRK**2 * doubt)
    covariance = constants.TREND_SPREAD**2 * (
        1 + likeness(x, constants.TREND_LENGTH) + (1 - doubt) * np.eye(len(x))
    )
    return _pattern(x) + shrunk(slopes - _pattern(x), information, covariance)


def level(history: History, year: int, slopes: Floats) -> tuple[Floats, Floats]:
    """Log rates in a year, and their variance: a smooth age shape, moved by the nearest years."""
    moved = history.exposure * np.exp(
        np.outer(np.clip(history.years - year, -MEMORY, MEMORY), slopes)
    )
    wide, narrow = (
        history.weights(year, h) for h in (constants.SHAPE_HALF_LIFE, constants.LEVEL_HALF_LIFE)
    )
    shape = smooth_log_rates(
        history.grid, wide @ history.deaths, wide @ moved, constants.SHAPE_BEND
    )
    expected = narrow @ moved * np.exp(shape)
    departure = (narrow @ history.deaths - expected) / (expected + 1e-9)
    # The logarithm is exact where deaths are many, and the ratio unbiased where they are few.
    departure = np.where(expected > 100, np.log1p(np.maximum(departure, -0.99)), departure)
    x = history.grid.midpoints
    covariance = sum(spread**2 * likeness(x, length) for spread, length in _DEPARTURES)
    logs = shape + shrunk(departure, expected, np.asarray(covariance))
    neighbours = likeness(x, 2.0) @ (wide @ moved * np.exp(shape))
    return logs, history.unsteadiness / (neighbours + 10)


def _pattern(ages: Floats) -> Floats:
    return -np.interp(ages, constants.PATTERN_AGES, constants.PATTERN)


def _slopes(history: History, year: int, half_lives: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The mean over half-lives of each age's Poisson slope, and its information."""
    weights = np.array([history.weights(year, half_life) for half_life in half_lives])
    time = np.clip(history.years - year, -MEMORY, MEMORY).astype(float)
    deaths = weights @ history.deaths
    timed = weights * time @ history.deaths
    prior = _pattern(history.grid.midpoints)
    slopes = np.tile(prior, (len(weights), 1))
    for _ in range(4):
        moved = history.exposure * np.exp(slopes[:, None] * time[:, None]) * weights[..., None]
        total = moved.sum(axis=1) + 1e-100
        centre = time @ moved / total
        information = deaths * np.maximum(time**2 @ moved / total - centre**2, 0)
        # A vague prior keeps the slope of an age with one or two deaths finite.
        gradient = timed - deaths * centre - 100 * (slopes - prior)
        slopes += np.clip(gradient / (information + 100), -0.1, 0.1)
    return slopes.mean(axis=0), np.exp(np.log(information + 1e-9).mean(axis=0))


def _cohort_trend(history: History, origin: int) -> Floats:
    """How much faster than their age and year each cohort's rates have changed, by age now."""
    recent, grid = history.between(origin - _COHORT_YEARS, origin), history.grid
    x, gaps = grid.midpoints, np.diff(recent.years)[:, None]
    deaths = recent.deaths + 0.5
    seen = (recent.exposure > 0) & ~recent.is_shock[:, None]
    changes = np.diff(np.log(deaths / np.where(seen, recent.exposure, 1)), axis=0) / gaps
    usual = 2 / deaths.mean(axis=0) + _CELL_QUIRK**2
    weights = (seen[1:] & seen[:-1]) / usual * np.isfinite(grid.widths)
    weights *= np.interp(x, _COHORT_AGES, (0, 1)) * recent.weights(origin, 10)[1:, None]
    if not weights.any():
        return np.zeros(len(x))
    changes -= ((weights * changes).sum(axis=1) / (weights.sum(axis=1) + 1e-9))[:, None]
    changes -= shrunk(
        (weights * changes).sum(axis=0) / (weights.sum(axis=0) + 1e-9),
        np.minimum(weights.sum(axis=0), 1 / 0.01**2),
        _AGE_TREND**2 * likeness(x, 40.0),
    )
    age_now = x + (origin - recent.years[1:, None])
    place = np.searchsorted(grid.ends, age_now, side="right").ravel()
    information, total = (
        np.bincount(place, values.ravel(), len(x) + 1)[: len(x)]
        for values in (weights, weights * changes)
    )
    covariance = constants.COHORT_SPREAD**2 * (
        likeness(x, _COHORT_LENGTH) + np.diag(4 / grid.widths)
    )
    return shrunk(total / (information + 1e-9), 1.0 * information, covariance)
