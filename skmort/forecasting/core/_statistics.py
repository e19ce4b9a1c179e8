"""How well a model fits its training cells, worked out only when it is asked for."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.core._learned import Labelled
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._fitting import effective_n_params
from skmort.forecasting.engine._newton import Parameters
from skmort.tables._closure import THIN_AGE

_NAMES = ("deviance", "loglik", "aic", "bic", "n_params", "residuals")
# An age is missed if its deaths are off by this factor, and by so many standard errors more.
_MISFIT, _CHANCE = 2, 5


@dataclass(frozen=True, eq=False)
class FitStatistics:
    design: Design
    parameters: Parameters

    def entries(self) -> dict[str, Any]:
        """The entries behind the learned attributes."""
        return {f"{name}_": partial(getattr, self, name) for name in _NAMES}

    def misfits(self) -> tuple[Ints, Floats]:
        """The ages whose fitted deaths are far from the observed, and fitted over observed."""
        design, ages = self.design, self.design.surface.grid.ages
        mean = design.structure.family.moments(design.predictor(self.parameters), design.size)[0]
        observed, fitted = np.sum([design.deaths, mean], axis=1, where=design.included)
        fewer, more = np.minimum(observed, fitted), np.maximum(observed, fitted)
        missed = (more - _MISFIT * fewer > _CHANCE * np.sqrt(more)) & (ages < THIN_AGE)
        return ages[missed], fitted[missed] / np.maximum(observed[missed], 0.5)

    @property
    def deviance(self) -> float:
        return float(np.nansum(self.residuals.values**2))

    @property
    def residuals(self) -> Labelled:
        design, surface = self.design, self.design.surface
        residuals = np.full(design.included.shape, np.nan)
        residuals[design.included] = design.structure.family.residuals(*self._cells)
        return Labelled(residuals, {"year": surface.years, "age": surface.grid.ages})

    @property
    def loglik(self) -> float:
        return float(self.design.structure.family.logliks(*self._cells).sum())

    @property
    def n_params(self) -> float:
        if self.design.structure.smoothing:
            return effective_n_params(self.design, self.parameters)
        return self.design.n_params

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.design.included.sum()) * self.n_params - 2 * self.loglik)

    @property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """The deaths, the fitted deaths and the size of the cells that count."""
        design, cells = self.design, self.design.included
        predictor, size = design.predictor(self.parameters)[cells], design.size[cells]
        return design.deaths[cells], design.structure.family.moments(predictor, size)[0], size
