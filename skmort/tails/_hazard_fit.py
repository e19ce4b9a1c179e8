"""Two-parameter survival laws fitted to a life table's deaths, for every threshold at once."""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel, xlogy

from skmort._typing import Floats, Ints
from skmort.schedules._optimise import Minima, minimise

# From parameters and ages to each age's hazard, and its slopes in the two parameters.
Law = Callable[[Floats, Floats], tuple[Floats, Floats]]

# A hazard at which nobody survives the year, as past a limiting age.
CERTAIN_DEATH = 700.0
# A shape above 0 would make the hazard fall with age for ever, on the word of one noisy age.
PARETO_BOUNDS = np.array([[-1.0, np.log(0.1)], [0.0, np.log(100.0)]])
GOMPERTZ_BOUNDS = np.array([[-20.0, 1e-4], [5.0, 1.0]])


def pareto(theta: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The generalised Pareto law in (shape, log scale), ``years`` after its threshold."""
    shape, scale = theta[:, :1], np.exp(theta[:, 1:])
    y = np.stack([years, years + 1]) / scale
    alive = 1 + shape * y > 1e-12
    u = np.where(alive, shape * y, 0)
    # Near a shape of 0 the formulas are 0 / 0, and their series take over.
    tiny = np.abs(u) < 1e-4
    safe = np.where(tiny, 1, u)
    cumulative = y * np.where(tiny, 1 - u / 2 + u**2 / 3, np.log1p(safe) / safe)
    by_shape = y**2 * np.where(
        tiny, 2 * u / 3 - 0.5, (safe / (1 + safe) - np.log1p(safe)) / safe**2
    )
    slopes = np.stack([by_shape[1] - by_shape[0], -np.diff(y / (1 + u), axis=0)[0]], axis=1)
    hazard = np.where(alive[1], cumulative[1] - cumulative[0], CERTAIN_DEATH)
    return hazard, slopes * alive[1][:, None]


def gompertz(theta: Floats, years: Floats) -> tuple[Floats, Floats]:
    """Gompertz's law in (the log hazard of the first year, its yearly growth)."""
    hazard = np.exp(theta[:, :1] + theta[:, 1:] * years)
    return hazard, np.stack([hazard, hazard * years], axis=1)


def gompertz_force(theta: Floats, start: int) -> dict[str, Floats]:
    """B and C of the force of mortality ``B C^x``."""
    level, growth = theta[..., 0], theta[..., 1]
    return {"B": np.exp(level - growth * start) / exprel(growth), "C": np.exp(growth)}


def log_likelihoods(hazard: Floats, deaths: Floats, lives: Floats) -> Floats:
    """Each age's part: some of those who reach it die, and the rest survive it."""
    return xlogy(deaths, -np.expm1(-hazard)) - (lives - deaths) * hazard


def fit_law(
    law: Law, start: Floats, bounds: Floats, years: Floats, deaths: Floats, lives: Floats
) -> Minima:
    """Maximum likelihood for each row; an age with no lives takes no part."""
    qx = deaths / np.where(lives > 0, lives, 1)
    saturated = xlogy(deaths, qx) + xlogy(lives - deaths, 1 - qx)

    def objective(theta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        hazard, slopes = law(theta, years[rows])
        d, n, q = deaths[rows], lives[rows], -np.expm1(-hazard)
        loss = (saturated[rows] - log_likelihoods(hazard, d, n)).sum(axis=1)
        information = slopes * (n * (1 - q) / q)[:, None] @ slopes.transpose(0, 2, 1)
        # The constant keeps the relative tolerance meaningful for a perfect fit.
        return loss + 1, (slopes @ (n - d / q)[..., None])[..., 0], information

    return minimise(objective, start, bounds, tol=1e-11)
