"""How well a model fits its training cells, worked out only when it is asked for."""

from dataclasses import dataclass
from functools import partial
from operator import getitem
from typing import Any

import numpy as np

from skmort._typing import Ints
from skmort.forecasting.core._learned import Labelled
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters
from skmort.tables._closure import THIN_AGE

_NAMES = ("deviance_", "loglik_", "aic_", "bic_", "n_params_", "residuals_")


@dataclass(frozen=True, eq=False)
class FitStatistics:
    design: Design
    parameters: Parameters

    def entries(self) -> dict[str, Any]:
        """The entries behind the learned attributes."""
        return {name: partial(getitem, self, name) for name in _NAMES}

    def misfitted_ages(self) -> Ints:
        """Ages whose fitted deaths are over twice or under half the observed, beyond chance."""
        design, ages = self.design, self.design.surface.grid.ages
        mean = design.structure.family.moments(design.predictor(self.parameters), design.size)[0]
        fewer, more = np.sort(np.sum([design.deaths, mean], axis=1, where=design.included), axis=0)
        return ages[(more - 2 * fewer > 5 * np.sqrt(more)) & (ages < THIN_AGE)]

    def __getitem__(self, name: str) -> Any:
        design, family = self.design, self.design.structure.family
        cells, surface = design.included, design.surface
        deaths, size = design.deaths[cells], design.size[cells]
        mean = family.moments(design.predictor(self.parameters)[cells], size)[0]
        residuals = np.full(cells.shape, np.nan)
        residuals[cells] = family.residuals(deaths, mean, size)
        loglik = float(family.logliks(deaths, mean, size).sum())
        return {
            "deviance_": float(np.nansum(residuals**2)),
            "loglik_": loglik,
            "aic_": 2 * design.n_params - 2 * loglik,
            "bic_": np.log(len(deaths)) * design.n_params - 2 * loglik,
            "n_params_": design.n_params,
            "residuals_": Labelled(residuals, {"year": surface.years, "age": surface.grid.ages}),
        }[name]
