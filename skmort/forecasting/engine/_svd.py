"""The least-squares fit of ``a(x) + b(x) k(t)``, and Lee and Carter's second stage."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import spans, warn
from skmort._roots import nearest_root
from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._families import LEAST_SQUARES, POISSON
from skmort.forecasting.engine._newton import Parameters, Problem
from skmort.forecasting.engine._thin import from_neighbours, log_rates, solid_ages, thin_levels
from skmort.tables._grid import expectancy
from skmort.tables._surface import Surface

Factors = tuple[Floats, Floats, Floats]


def rank_one(
    surface: Surface, offset: Floats | float = 0.0, usable: Bools | bool = True
) -> Factors:
    """a, b and k of the log rates less ``offset``, leaving out the cells that are not observed.

    Ages that are not ``usable`` follow their neighbours, as thin ages do.
    """
    deaths, exposure = surface.counts()
    solid = solid_ages(surface, deaths) & usable
    target = (log_rates(surface) - offset)[:, solid]
    observed = ~np.isnan(target)
    a = np.nanmean(target, axis=0)
    left, singular, right = np.linalg.svd(np.nan_to_num(target - a), full_matrices=False)
    b, k = right[0], left[:, 0] * singular[0]
    if singular[0] < 1e-9:
        b, k = np.ones(len(a)), np.zeros(len(k))
    elif not observed.all():
        weights, free = observed.astype(float), np.ones(len(a), dtype=bool)
        problem = Problem(LEAST_SQUARES, np.nan_to_num(target), weights, free, free_b=[0])
        solution = problem.solve(Parameters(a, b[None], k[:, None]), 200, 1e-10)
        if not solution.converged:
            warn(f"The fit of {surface.name} did not converge around its gaps.", ConvergenceWarning)
        a, b, k = solution.parameters.a, solution.parameters.b[0], solution.parameters.k[:, 0]
        k = from_neighbours(k[observed.any(axis=1)], np.asarray(observed.any(axis=1)))
    b = from_neighbours(b, solid)
    return normalised(thin_levels(a, solid, offset + np.outer(k, b), deaths, exposure), b, k)


def normalised(a: Floats, b: Floats, k: Floats) -> Factors:
    """The same rates, with sum(b) = 1 and sum(k) = 0."""
    scale = b.sum() or 1.0
    return a + b * k.mean(), b / scale, (k - k.mean()) * scale


def adjusted(surface: Surface, factors: Factors, target: str) -> Factors:
    """Solve each year's k again, to match its ``deaths`` or its life expectancy (``e0``)."""
    a, b, k = factors
    deaths, exposure = surface.counts()
    unknown = ~surface.observed
    unknown[:, -1] |= surface.mx[:, -1] == 0

    def mismatch(k: Floats, years: Ints) -> Floats:
        mx = POISSON.rates(a + k[..., None] * b)
        if target == "deaths":
            total = np.maximum(deaths[years].sum(axis=-1), 0.5)
            return np.log((exposure[years] * mx).sum(axis=-1) / total)
        observed = np.where(unknown[years], mx, surface.mx[years])
        return np.log(expectancy(surface.grid, mx) / expectancy(surface.grid, observed))

    roots = nearest_root(mismatch, k, reach=3 / np.abs(b).mean())
    if np.isnan(roots).any():
        years = spans(surface.years[np.isnan(roots)])
        warn(
            f"No k matches the {target} of {surface.name} in {years}, "
            "so the least-squares k is kept there. adjust='none' keeps it in every year."
        )
    return normalised(a, b, np.where(np.isnan(roots), k, roots))
