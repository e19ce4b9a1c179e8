"""A population's past, as counts whose noise is Poisson."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.calibration import _constants as constants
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
        variance = np.var(np.diff(history.index()) / np.diff(surface.years))
        return replace(history, prior_weight=float(variance / (variance + constants.FORMULA_SD**2)))

    @property
    def shock_years(self) -> tuple[int, ...]:
        return tuple(self.years[self.is_shock].tolist())

    def between(self, first: int, last: int) -> "History":
        kept = slice(*np.searchsorted(self.years, [first, last + 1]))
        return replace(
            self,
            years=self.years[kept],
            deaths=self.deaths[kept],
            exposure=self.exposure[kept],
            is_shock=self.is_shock[kept],
        )

    def index(self, weights: Floats | float = 1.0) -> Floats:
        """The overall log level, chained from Mantel-Haenszel ratios of neighbouring years.

        Each is ``sum(w D1 E0 / (E0 + E1)) / sum(w D0 E1 / (E0 + E1))`` over the ages.
        """
        both = self.exposure[:-1] + self.exposure[1:] + np.finfo(float).tiny
        before = (weights * self.deaths[:-1] * self.exposure[1:] / both).sum(axis=1)
        after = (weights * self.deaths[1:] * self.exposure[:-1] / both).sum(axis=1)
        ratios = (after + constants.INDEX_CONTINUITY) / (before + constants.INDEX_CONTINUITY)
        return np.append(0, np.cumsum(np.log(ratios)))

    @cached_property
    def death_weights(self) -> Floats:
        """What a death at each age takes from life expectancy, ``L e / E``, scaled to average 1."""
        deaths, exposure = self._recent_counts
        seen = exposure > 0
        # An age with hardly any exposure is drawn to the crude rate, and one with none has it.
        crude = (deaths.sum() + constants.CONTINUITY) / exposure.sum()
        mx = (deaths + constants.CONTINUITY) / (exposure + constants.CONTINUITY / crude)
        lived = self.grid.person_years(mx)
        to_live = np.cumsum(lived[::-1])[::-1] - lived / 2
        years_lost = np.where(
            np.isinf(self.grid.widths), lived / mx, self.grid.finite_widths * to_live
        )
        weights = np.divide(years_lost, exposure, out=np.zeros(len(mx)), where=seen)
        return weights * (mx @ exposure) / (weights * mx @ exposure)

    @property
    def age_weights(self) -> Floats:
        """Each age's share in how life expectancy answers to log rates."""
        deaths, _ = self._recent_counts
        weights = self.death_weights * deaths + constants.TINY
        return weights / weights.sum()

    @property
    def _recent_counts(self) -> tuple[Floats, Floats]:
        recent = slice(-constants.RECENT_YEARS, None)
        return self.deaths[recent].sum(axis=0), self.exposure[recent].sum(axis=0)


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
