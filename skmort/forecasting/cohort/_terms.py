"""The period and the cohort part of a predictor, in the past and in the future."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.core._projection import WalkTerm
from skmort.lifetables._noise import Noise
from skmort.timeseries._arima import Arima


@dataclass(frozen=True, eq=False)
class PeriodTerm(WalkTerm):
    """``sum of b(x) k(t)``. The random walk may have seen only the last of the years of k."""

    years: Ints
    k: Floats

    def at(self, years: Ints) -> Floats:
        past = np.column_stack([np.interp(years, self.years, index) for index in self.k.T])
        is_past = years[:, None] <= self.years[-1]
        return np.where(is_past, past, self.model.at(years)) @ self.loadings


@dataclass(frozen=True, eq=False)
class CohortTerm:
    """``c(x) g(t - x)``: g is estimated for the cohorts that were seen, and forecast after them."""

    model: Arima
    loadings: Floats
    ages: Ints
    last_year: int
    stream: str

    def at(self, years: Ints) -> Floats:
        cohorts = years[:, None] - self.ages
        return self.model.at(cohorts.ravel()).reshape(cohorts.shape) * self.loadings

    def variances(self, steps: Ints) -> Floats:
        ahead = self._ahead(steps)
        variances = np.append(0, self.model.variances(np.arange(1, ahead.max() + 1)))
        return variances[ahead] * self.loadings**2

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        ahead = self._ahead(steps)
        horizon = int(ahead.max())
        paths = self.model.sample(noise.normal(self.stream, horizon))
        errors = np.pad(paths - self.model.forecast(horizon)[0], ((0, 0), (1, 0)))
        return self.at(self.last_year + steps) + errors[:, ahead] * self.loadings

    def _ahead(self, steps: Ints) -> Ints:
        """By how many years each cell's cohort follows the last estimated one; 0 if it does not."""
        return np.maximum(self.last_year + steps[:, None] - self.ages - self.model.years[-1], 0)
