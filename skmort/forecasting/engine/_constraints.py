"""The constraints that single out one of the many sets of parameters with the same rates."""

import numpy as np

from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters


def constrained(design: Design, parameters: Parameters) -> Parameters:
    """The same rates, with parameters that meet the model's constraints."""
    structure = design.structure
    if structure.cohort_trend is not None:
        parameters = _without_cohort_trend(design, parameters, structure.cohort_trend)
    a, b, k, g = parameters
    if structure.has_level:
        centre = k.mean(axis=0)
        a, k = a + centre @ b, k - centre
    if structure.has_free_b:
        scale = b.sum() or 1.0
        b, k = b / scale, k * scale
    return Parameters(a, b, k, g)


def _without_cohort_trend(design: Design, parameters: Parameters, degree: int) -> Parameters:
    """Move g's polynomial trend into a and k, which can express it exactly."""
    a, b, k, g = parameters
    powers, known = np.vander(np.linspace(-1, 1, len(g)), degree + 1), design.estimated_cohorts
    trend = powers @ np.linalg.lstsq(powers[known], g[known])[0]
    moved = trend[design.cohorts]
    level = moved.mean(axis=0) if design.structure.has_level else 0
    if not design.structure.has_free_b:
        k = k + np.linalg.lstsq(b.T, (moved - level).T)[0].T
    return Parameters(a + level, b, k, g - trend)
