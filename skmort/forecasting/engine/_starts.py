"""Where Newton's method starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters, Problem

# A start need only be close, so the simpler fits that give one stop early.
_MAX_ITER, _TOL = 30, 1e-2
# The period index's share of the overall trend. The cohort index takes the rest.
_PERIOD_SHARES = (3.0, -2.0)


def starts(design: Design, problem: Problem) -> Iterator[Parameters]:
    """Starting points, in the order in which they are worth trying."""
    margins = _from_margins(design, problem)
    if not problem.free_b:
        yield margins
    elif problem.cohorts is None:
        yield _with_age_pattern(problem, margins)
    else:
        yield _from_lee_carter(problem, margins)
        # The likelihood has a ridge where k carries no trend, so try either side of it.
        flat_b = problem.given_b.solve(margins, _MAX_ITER, _TOL).parameters
        for share in _PERIOD_SHARES:
            yield _with_period_trend(design, flat_b, share * _slope(design, margins))


def _from_margins(design: Design, problem: Problem) -> Parameters:
    """Each age's overall rate, times a factor for each year."""
    deaths, size, b = problem.deaths, problem.size, design.age_terms[:, design.solid]
    a = np.log((deaths.sum(axis=0) + 1e-9) / (size.sum(axis=0) + 1e-9))
    k = np.zeros((len(deaths), len(b)))
    k[:, 0] = np.log((deaths.sum(axis=1) + 1e-9) / (size @ np.exp(a) + 1e-9))
    if not design.structure.has_level:
        root = np.sqrt(deaths.sum(axis=0))
        a, k = np.zeros(len(a)), k + np.linalg.lstsq((b * root).T, a * root)[0]
    g = np.zeros(0 if problem.cohorts is None else len(design.estimated_cohorts))
    return Parameters(a, b, k, g)


def _with_age_pattern(problem: Problem, margins: Parameters) -> Parameters:
    """Regress what the margins leave over on k, age by age, for a first b."""
    a, b, k, g = margins
    expected = problem.size * np.exp(a + k)
    weights = (problem.deaths + expected) / 2 + 1e-12
    left_over = weights * np.log((problem.deaths + 0.5) / (expected + 0.5))
    total = weights.sum(axis=0)
    centre = k[:, 0] @ weights / total
    # The 1 keeps b near 1 at ages that say little.
    spread = k[:, 0] ** 2 @ weights - total * centre**2 + 1
    level = left_over.sum(axis=0) / total
    slope = (k[:, 0] @ left_over - total * centre * level) / spread
    return Parameters(a + level - slope * centre, b + slope, k, g)


def _from_lee_carter(problem: Problem, margins: Parameters) -> Parameters:
    start = _with_age_pattern(problem, margins)._replace(g=np.zeros(0))
    fitted = replace(problem, cohorts=None).solve(start, _MAX_ITER, _TOL).parameters
    return problem.given_b.solve(fitted._replace(g=margins.g), _MAX_ITER, _TOL).parameters


def _with_period_trend(design: Design, flat_b: Parameters, slope: float) -> Parameters:
    """The same rates, with this slope in k. Where b is 1, a and g can make up for any."""
    a, b, k, g = flat_b
    years, ages = design.surface.years, design.surface.grid.ages
    excess = _slope(design, flat_b) - slope
    return Parameters(
        a - excess * (ages[-1] - ages[design.solid]),
        b,
        k - excess * (years - years[0])[:, None],
        g + excess * np.arange(len(g)),
    )


def _slope(design: Design, parameters: Parameters) -> float:
    return float(np.polyfit(design.surface.years, parameters.k[:, 0], 1)[0])
