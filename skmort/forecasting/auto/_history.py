"""A population's past, as the weighted counts that AutoForecaster learns from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._constants import TINY
from skmort.forecasting.engine._thin import log_rates
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid
from skmort.tables._surface import Surface

_MEDIAN_CHI_SQUARE = 0.455


@dataclass(frozen=True, eq=False)
class History:
    """Counts as years by ages, scaled so that Poisson noise describes them."""

    grid: AgeGrid
    years: Ints
    deaths: Floats
    exposure: Floats
    is_shock: Bools
    prior_weight: float  # of the built-in patterns and errors: 0 for a formula, 1 for real data

    @classmethod
    def of(cls, surface: Surface) -> "History":
        deaths, exposure = surface.counts()
        dispersion = _dispersion(surface, deaths)
        # Real counts are at least as noisy as Poisson ones; a life table's are only notional.
        if surface.exposure is None or dispersion < constants.LEAST_DISPERSION_OF_COUNTS:
            deaths, exposure = deaths / dispersion, exposure / dispersion
        no_shocks = np.zeros(len(deaths), dtype=bool)
        history = cls(surface.grid, surface.years, deaths, exposure, no_shocks, 1.0)
        variance = np.var(np.diff(history.index) / np.diff(surface.years))
        return replace(history, prior_weight=float(variance / (variance + constants.FORMULA_SD**2)))

    def between(self, first: int, last: int) -> "History":
        kept = slice(*np.searchsorted(self.years, [first, last + 1]))
        return replace(
            self,
            years=self.years[kept],
            deaths=self.deaths[kept],
            exposure=self.exposure[kept],
            is_shock=self.is_shock[kept],
        )

    def weights(self, year: int, half_life: float) -> Floats:
        """How much each year says about ``year``. The nearest ordinary one counts fully."""
        distance = np.abs(self.years - year)
        nearest = distance[~self.is_shock].min() if not self.is_shock.all() else distance.min()
        weights = 0.5 ** (np.maximum(distance - nearest, 0) / half_life)
        return np.where(self.is_shock, constants.SHOCK_WEIGHT, 1) * weights

    @cached_property
    def index(self) -> Floats:
        """The overall log level, chained from Mantel-Haenszel ratios of neighbouring years."""
        both = self.exposure[:-1] + self.exposure[1:] + np.finfo(float).tiny
        before = (self.deaths[:-1] * self.exposure[1:] / both).sum(axis=1)
        after = (self.deaths[1:] * self.exposure[:-1] / both).sum(axis=1)
        ratios = (after + constants.INDEX_CONTINUITY) / (before + constants.INDEX_CONTINUITY)
        return np.append(0, np.cumsum(np.log(ratios)))


def shock_excess(pool: list[History]) -> dict[int, float]:
    """The pool's shock years, and how far each stands above the line through the years before.

    A rise that lasts turns out to be a new level, and its years become ordinary again.
    """
    years, index, deaths = _pooled_index(pool)
    sizes, run = np.zeros(len(years)), 0
    for now in range(1, len(years)):
        before = np.flatnonzero(sizes[:now] == 0)[-constants.BASELINE_YEARS :]
        time, level = years[before] - years[before].mean(), index[before].mean()
        weight = constants.USUAL_SLOPE_WEIGHT
        slope = (time @ index[before] + weight * constants.USUAL_SLOPE) / (time @ time + weight)
        scatter = np.sum((index[before] - level - slope * time) ** 2) / max(len(before) - 2, 1)
        noise = np.sqrt(max(scatter, 2 / (deaths[now - 1] + TINY)))
        excess = index[now] - level - slope * (years[now] - years[before].mean())
        smallest, score = (
            constants.PANDEMIC_EVIDENCE
            if years[now] in constants.PANDEMIC_YEARS
            else constants.SHOCK_EVIDENCE
        )
        threshold, jump = max(smallest, score * noise), index[now] - index[now - 1] - slope
        is_sudden = years[now] - years[now - 1] == 1 and jump > smallest
        begins, goes_on = is_sudden and excess > threshold, run and excess > threshold / 2
        run = run + 1 if begins or goes_on else 0
        if run > constants.LONGEST_SHOCK:
            sizes[now - constants.LONGEST_SHOCK : now], run = 0, 0
        sizes[now] = excess if run else 0
    return {int(year): float(size) for year, size in zip(years, sizes, strict=True) if size}


def _pooled_index(pool: list[History]) -> tuple[Ints, Floats, Floats]:
    """All the members' years, their level weighted by deaths, and the deaths behind each change."""
    years = np.unique(np.concatenate([history.years for history in pool]))
    changes, deaths = np.zeros((2, len(years) - 1))
    for history in pool:
        covered = (years[:-1] >= history.years[0]) & (years[1:] <= history.years[-1])
        weight = covered * history.deaths.sum(axis=1).mean()
        changes += weight * np.diff(np.interp(years, history.years, history.index))
        deaths += weight
    return years, np.append(0, np.cumsum(changes / (deaths + TINY))), deaths


def _dispersion(surface: Surface, deaths: Floats) -> float:
    """The noise of the log rates, as a multiple of the Poisson noise of their counts."""
    with np.errstate(invalid="ignore", divide="ignore"):
        # Second differences over years, then differences over ages, leave little but noise.
        slopes = np.diff(log_rates(surface), axis=0) / np.diff(surface.years)[:, None]
        differences = np.diff(np.diff(slopes, axis=0), axis=1)
        variances = 6 / np.where(deaths.any(axis=0), deaths.mean(axis=0), np.nan)
        scores = (differences**2 / (variances[1:] + variances[:-1]))[-constants.MEMORY :]
    scores = scores[np.isfinite(scores)]
    dispersion = np.median(scores) / _MEDIAN_CHI_SQUARE if scores.size else 1.0
    # Runs of zeros look smooth. At an age that has them, the smallest count is about one death.
    sparse = (surface.mx == 0).any(axis=0) & deaths.any(axis=0) & (surface.grid.ages < THIN_AGE)
    if sparse.any():
        one_death = np.where(deaths > 0, deaths, np.inf)[:, sparse].min(axis=0)
        dispersion = max(dispersion, np.median(one_death))
    return float(np.clip(dispersion, *constants.DISPERSION_RANGE))
