"""Fitting death rates by Poisson likelihood: deaths are Poisson with mean ``exposure * mx``."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, kl_div, xlogy

from skmort._typing import Floats, Ints
from skmort.schedules._batch import Schedules
from skmort.schedules._optimise import Minima, minimise
from skmort.tables._grid import RADIX

# From parameters for some of the problems, and their numbers, to rates as problems by groups, and
# the slopes of the log rates as problems by parameters by groups.
Rates = Callable[[Floats, Ints], tuple[Floats, Floats]]


def poisson_counts(observed: Schedules) -> tuple[Floats, Floats]:
    """Deaths and exposure, or else the life table's d and L. Both are 0 where not observed."""
    grid, seen = observed.grid, ~np.isnan(observed.mx)
    if observed.keys.outcome == "qx":
        # The 1 that closes a table is no observation, unless ex gives the open group's rate.
        has_rate = grid.is_open and "ex" in observed.values and observed.values["ex"][:, -1] > 0
        seen[:, -1] &= (observed.qx[:, -1] < 1) | has_rate
    counts = observed.counts()
    if counts is None:
        mx = np.where(seen, observed.mx, 0)
        seen &= (mx > 0) | np.isfinite(grid.widths)  # or else the open group's L is infinite
        exposure = RADIX * grid.person_years(np.maximum(mx, 1e-12))
        counts = mx * exposure, exposure
    seen &= counts[1] > 0
    return np.where(seen, counts[0], 0), np.where(seen, counts[1], 0)


def deviance(deaths: Floats, expected: Floats) -> Floats:
    """``2 sum(D ln(D / mu) - D + mu)`` for each row."""
    return 2 * kl_div(deaths, expected).sum(axis=1)


def log_likelihood(deaths: Floats, expected: Floats) -> Floats:
    """``sum(D ln mu - mu - ln D!)`` for each row."""
    return (xlogy(deaths, expected) - expected - gammaln(deaths + 1)).sum(axis=1)


def fit_rates(
    rates: Rates, start: Floats, bounds: Floats, deaths: Floats, exposure: Floats, tol: float
) -> Minima:
    """Minimise half of each row's deviance. The curvature is Fisher's information."""

    def objective(theta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        mx, slopes = rates(theta, rows)
        expected = exposure[rows] * mx
        gradient = (slopes * (expected - deaths[rows])[:, None]).sum(axis=2)
        information = slopes * expected[:, None] @ slopes.mT
        return deviance(deaths[rows], expected) / 2, gradient, information

    return minimise(objective, start, bounds, tol)
