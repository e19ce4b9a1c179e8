"""Resampled deaths for the bootstrap."""

import numpy as np

from skmort._typing import Floats
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters


def poisson_deaths(design: Design, fitted: Parameters, rng: np.random.Generator) -> Floats:
    """Poisson counts around the observed deaths (Brouhns, Denuit and Van Keilegom 2005)."""
    return np.minimum(rng.poisson(design.deaths), _most_deaths(design))


def residual_deaths(design: Design, fitted: Parameters, rng: np.random.Generator) -> Floats:
    """The deaths that resampled deviance residuals stand for (Koissi, Shapiro and Högnäs 2006)."""
    family, cells = design.structure.family, design.included
    size, most = design.size[cells], _most_deaths(design)[cells] * (1 - 1e-9)
    mean, variance, _ = family.moments(design.predictor(fitted)[cells], size)
    residuals = rng.choice(family.residuals(design.deaths[cells], mean, size), len(mean))
    # The deviance is convex in the deaths, so Newton's method stays on the side where it starts.
    deaths = np.clip(mean + residuals * np.sqrt(variance), 1e-9, most)
    for _ in range(12):
        excess = family.deviances(deaths, mean, size) - residuals**2
        slopes = family.deviance_slopes(deaths, mean, size)
        step = np.divide(excess, slopes, out=np.zeros(len(mean)), where=np.abs(slopes) > 1e-6)
        deaths = np.clip(deaths - step, 1e-9, most)
    resampled = design.deaths.copy()
    resampled[cells] = np.where(deaths > 1e-9, deaths, 0)
    return resampled


def _most_deaths(design: Design) -> Floats:
    return design.size if design.structure.family.is_bounded else np.full(design.size.shape, np.inf)


RESAMPLERS = {"poisson": poisson_deaths, "residual": residual_deaths}
