"""A population's past, as the weighted counts that AutoForecaster learns from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._thin import log_rates
from skmort.tables._grid import AgeGrid
from skmort.tables._surface import Surface

# Years further back than this have no weight to speak of.
MEMORY = 50
_SHOCK_WEIGHT = 1e-3
_SMALLEST_SHOCK, _SHOCK_SCORE, _LONGEST_SHOCK, _BASELINE_YEARS = 0.05, 3.0, 4, 10
# A table whose level moves less than this from its trend is a formula, and needs no help.
_STEADY = 5e-4


@dataclass(frozen=True, eq=False)
class History:
    """Counts as years by ages, scaled so that Poisson noise describes them."""

    grid: AgeGrid
    years: Ints
    deaths: Floats
    exposure: Floats
    is_shock: Bools
    unsteadiness: float  # from 0 for a formula to 1 for real data

    @classmethod
    def of(cls, surface: Surface) -> "History":
        deaths, exposure = surface.counts()
        dispersion = _dispersion(surface, deaths)
        # Real counts are at least as noisy as Poisson ones; a life table's are only notional.
        if surface.exposure is None or dispersion < 0.1:
            deaths, exposure = deaths / dispersion, exposure / dispersion
        calm = np.zeros(len(deaths), dtype=bool)
        history = cls(surface.grid, surface.years, deaths, exposure, calm, 1.0)
        wobble = np.var(np.diff(history.index) / np.diff(surface.years))
        return replace(history, unsteadiness=float(wobble / (wobble + _STEADY**2)))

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
        return np.where(self.is_shock, _SHOCK_WEIGHT, 1) * weights

    @cached_property
    def index(self) -> Floats:
        """The overall log level, chained from Mantel-Haenszel ratios of neighbouring years."""
        both = self.exposure[:-1] + self.exposure[1:] + 1e-100
        before = (self.deaths[:-1] * self.exposure[1:] / both).sum(axis=1)
        after = (self.deaths[1:] * self.exposure[:-1] / both).sum(axis=1)
        return np.append(0, np.cumsum(np.log((after + 1e-3) / (before + 1e-3))))


def shock_sizes(years: Ints, index: Floats) -> Floats:
    """How far each year stands above the line through the ordinary years before it; 0 if not far.

    A rise that lasts turns out to be a new level, and its years become ordinary again.
    """
    sizes, run = np.zeros(len(years)), 0
    for now in range(5, len(years)):
        before = np.flatnonzero(sizes[:now] == 0)[-_BASELINE_YEARS:]
        time = years[before] - years[before].mean()
        slope = time @ index[before] / (time @ time)
        noise = np.sqrt(
            np.sum((index[before] - index[before].mean() - slope * time) ** 2) / (len(before) - 2)
        )
        excess = index[now] - index[before].mean() - slope * (years[now] - years[before].mean())
        threshold = max(_SMALLEST_SHOCK, _SHOCK_SCORE * noise)
        begins = excess > threshold and index[now] - index[now - 1] - slope > _SMALLEST_SHOCK
        goes_on = run > 0 and excess > threshold / 2
        run = run + 1 if begins or goes_on else 0
        if run > _LONGEST_SHOCK:
            sizes[now - _LONGEST_SHOCK : now], run = 0, 0
        sizes[now] = excess if run else 0
    return sizes


def _dispersion(surface: Surface, deaths: Floats) -> float:
    """The noise of the log rates, as a multiple of the Poisson noise of their counts."""
    with np.errstate(invalid="ignore", divide="ignore"):
        # Second differences over years, then differences over ages, leave little but noise.
        slopes = np.diff(log_rates(surface), axis=0) / np.diff(surface.years)[:, None]
        wiggles = np.diff(np.diff(slopes, axis=0), axis=1)
        variances = 6 / np.where(deaths.any(axis=0), deaths.mean(axis=0), np.nan)
        scores = (wiggles**2 / (variances[1:] + variances[:-1]))[-MEMORY:]
    scores = scores[np.isfinite(scores)]
    median_chi_square = 0.455
    return float(np.clip(np.median(scores) / median_chi_square, 1e-6, 1e3)) if scores.size else 1.0
