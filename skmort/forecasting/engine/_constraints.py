"""The constraints that single out one of the many sets of parameters with the same rates."""

import numpy as np

from skmort._typing import Floats
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._structure import FREE

# An age term whose sum is below this share of its absolute sum counts as summing to 0.
_ZERO_SUM = 1e-8


def constrained(design: Design, parameters: Parameters) -> Parameters:
    """The same rates, with parameters that meet the model's constraints."""
    structure = design.structure
    if design.n_cohort_trends:
        parameters = _without_cohort_trend(design, parameters)
    a, b, k, g, c = parameters
    if structure.has_level:
        centre = k.mean(axis=0)
        a, k = a + centre @ b, k - centre
    if structure.free_b:
        b, k = _orthogonal(b, k, structure.free_b, design.fixed_b)
        scales = np.ones(len(b))
        scales[structure.free_b] = [_scale(b[term]) for term in structure.free_b]
        b, k = b / scales[:, None], k * scales
    if structure.cohort == FREE:
        c, g = c / _scale(c), g * _scale(c)
    return Parameters(a, b, k, g, c)


def _without_cohort_trend(design: Design, parameters: Parameters) -> Parameters:
    """Move g's polynomial trend into a and k, which can express it exactly."""
    a, b, k, g, c = parameters
    powers, known = design.cohort_powers(design.n_cohort_trends), design.estimated_cohorts
    trend = powers @ np.linalg.lstsq(powers[known], g[known])[0]
    effect = c * trend[design.cohorts]
    level = effect.mean(axis=0) if design.structure.has_level else 0
    if fixed := design.fixed_b:
        k = k.copy()
        k[:, fixed] += np.linalg.lstsq(b[fixed].T, (effect - level).T)[0].T
    return Parameters(a + level, b, k, g - trend, c)


def _orthogonal(b: Floats, k: Floats, free: list[int], fixed: list[int]) -> tuple[Floats, Floats]:
    """Make each free b orthogonal to every other b, and order the free terms by their size."""
    b, k = b.copy(), k.copy()
    if fixed:
        overlap = np.linalg.lstsq(b[fixed].T, b[free].T)[0].T
        b[free] -= overlap @ b[fixed]
        k[:, fixed] += k[:, free] @ overlap
    if (n := len(free)) > 1:
        left, singular, right = np.linalg.svd(k[:, free] @ b[free], full_matrices=False)
        b[free], k[:, free] = right[:n], left[:, :n] * singular[:n]
    return b, k


def _scale(term: Floats) -> float:
    """The sum. If that is 0, the absolute sum, with the sign that makes the first age positive."""
    total, absolute = term.sum(), np.abs(term).sum()
    return float(
        total if abs(total) > _ZERO_SUM * absolute else np.copysign(absolute, term[0]) or 1
    )
