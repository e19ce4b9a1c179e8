"""What a forecast is judged against: the populations' own level, pace and last shock.

Arrays have the population on their first axis, since a review takes many at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid, expectancy
from skmort.tables._surface import Surface

HISTORY_YEARS = 23  # two pools of years that lie twenty years apart
_POOLED_YEARS = 3  # enough to even out a hard winter
# A table whose last group begins before this age says little of later life.
_LATE_LIFE = 80
_LOWEST_TOP_RATE = 0.3  # real death rates are higher from the thin ages on
# The standard deviation of the age at death, which sets the sampling error of life expectancy.
_LIFESPAN_SD = 14.0

_LONGEST_SHOCK = 4  # a rise that lasts longer is a new level
_BASELINE_YEARS, _FEWEST_BASELINE_YEARS = 10, 4
# A shock is a rise of this much in logs, which influenza seldom causes, and of this many standard
# deviations of the yearly changes before it.
_SHOCK_SIZE, _SHOCK_SCORE = 0.06, 3.0


@dataclass(frozen=True, eq=False)
class History:
    """``deaths`` and ``exposure`` are those of the last years, pooled, which centre on ``year``.

    ``pace`` is the yearly gain in life expectancy. ``shock`` is the last year's excess in log
    mortality, and ``shock_year`` the year in which it began; both are 0 without a shock.
    """

    year: float
    deaths: Floats
    exposure: Floats
    expectancy: Floats
    expectancy_error: Floats
    pace: Floats
    shock: Floats
    shock_year: Ints

    @classmethod
    def of(cls, surfaces: Sequence[Surface], start: Floats) -> "History":
        """The surfaces share their grid and years. ``start`` gives the rates that they lack."""
        grid, years = surfaces[0].grid, surfaces[0].years
        deaths, exposure = np.stack([surface.counts() for surface in surfaces], axis=1)
        pools = [years > years[-1] - _POOLED_YEARS, years < years[0] + _POOLED_YEARS]
        pooled_deaths, pooled_exposure = (
            np.stack([counts[:, pool].sum(axis=1) for pool in pools])
            for counts in (deaths, exposure)
        )
        mx = _completed_rates(grid, pooled_deaths, pooled_exposure, start)
        now, then = years_of_life(grid, mx)
        last, first = (float(years[pool].mean()) for pool in pools)
        error = _LIFESPAN_SD / np.sqrt(np.maximum(pooled_deaths[0].sum(axis=1), 1))
        pace = (now - then) / max(last - first, _POOLED_YEARS)
        shock = _final_shock(years, deaths, exposure)
        return cls(last, pooled_deaths[0], pooled_exposure[0], now, error, pace, *shock)


def years_of_life(grid: AgeGrid, mx: Floats) -> Floats:
    """Life expectancy at the first age; only the years in closed groups, if those end early."""
    if grid.ages[-1] < _LATE_LIFE:
        return grid.person_years(mx).sum(axis=-1, where=np.isfinite(grid.widths))
    return expectancy(grid, mx)


def _completed_rates(grid: AgeGrid, deaths: Floats, exposure: Floats, model: Floats) -> Floats:
    """Observed rates, with the model's where there is no exposure, or no death at the top."""
    is_thin = grid.ages >= THIN_AGE
    is_top = is_thin | (grid.ages == grid.ages[-1])
    known = (exposure > 0) & ((deaths > 0) | ~is_top)
    fallback = np.maximum(model, is_thin * _LOWEST_TOP_RATE)
    return np.where(known, deaths / exposure, fallback)


def _final_shock(years: Ints, deaths: Floats, exposure: Floats) -> tuple[Floats, Ints]:
    """The shock that the data end in: a sudden rise that stays above the line of earlier years.

    The level of a year is the log of its deaths over those expected at the mean rates.
    """
    mean_rates = np.nan_to_num(deaths.sum(axis=1) / exposure.sum(axis=1))
    totals = deaths.sum(axis=2)
    level = np.log(totals / (exposure @ mean_rates[..., None])[..., 0])
    poisson_variance = 2 / totals.mean(axis=1)
    size, began = np.zeros(len(level)), np.zeros(len(level), dtype=int)
    recent = np.flatnonzero(years > years[-1] - _LONGEST_SHOCK)
    for first in recent[recent >= _FEWEST_BASELINE_YEARS][::-1]:
        baseline = slice(max(first - _BASELINE_YEARS, 0), first)
        time = years - years[baseline].mean()
        slope = level[:, baseline] @ time[baseline] / (time[baseline] @ time[baseline])
        excess = level - level[:, baseline].mean(axis=1, keepdims=True) - np.outer(slope, time)
        changes = np.diff(excess)
        variance = np.maximum(changes[:, : first - 1].var(axis=1, ddof=1), poisson_variance)
        threshold = np.maximum(_SHOCK_SIZE, _SHOCK_SCORE * np.sqrt(variance))
        is_sudden = changes[:, first - 1] > threshold
        lasts = (excess[:, first:] > _SHOCK_SIZE / 2).all(axis=1) & (excess[:, -1] > _SHOCK_SIZE)
        is_shock = is_sudden & lasts
        size[is_shock], began[is_shock] = excess[is_shock, -1], years[first]
    return size, began
