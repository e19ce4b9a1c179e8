"""Where Newton's method starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters, Problem
from skmort.forecasting.engine._structure import FREE

# A start need only be close, so the simpler fits that give one stop early.
_MAX_ITER, _TOL = 30, 1e-2
# The period index's share of the overall trend. The cohort index takes the rest.
_PERIOD_SHARES = (3.0, -2.0)
# Added to sums of deaths and exposure, which may be 0, before they are divided.
_TRACE = 1e-9


def starts(design: Design, problem: Problem) -> Iterator[Parameters]:
    """Starting points, in the order in which they are worth trying."""
    structure, margins = design.structure, _from_margins(design, problem)
    if not problem.is_bilinear:
        yield margins
    elif structure.smoothing:
        yield margins._replace(k=np.zeros(margins.k.shape))
    elif problem.cohorts is None:
        yield _with_free_b(design, problem, margins)
    elif problem.free_c:
        held = replace(problem, free_c=False)
        for start in starts(design, held):
            yield held.solve(start, _MAX_ITER, _TOL).parameters
    else:
        yield _from_period_model(design, problem, margins)
        if structure.period == (FREE,) and structure.has_level and np.all(margins.c == 1):
            # The likelihood has a ridge where k carries no trend, so try either side of it.
            flat_b = problem.given_age_terms.solve(margins, _MAX_ITER, _TOL).parameters
            for share in _PERIOD_SHARES if structure.cohort_trend else ():
                yield _with_period_trend(design, flat_b, share * _slope(design, margins))


def _from_margins(design: Design, problem: Problem) -> Parameters:
    """Each age's overall rate, times a factor for each year."""
    deaths, size, b = problem.deaths, problem.size, design.age_terms[:, design.solid]
    by_age = deaths.sum(axis=0)
    a = np.log((by_age + _TRACE) / (size.sum(axis=0) + _TRACE))
    factors = np.log((deaths.sum(axis=1) + _TRACE) / (size @ np.exp(a) + _TRACE))
    if len(b) == 1 and np.all(b == 1) and design.structure.has_level:
        k = factors[:, None]
    else:
        root = np.sqrt(by_age)
        flat, profile = np.linalg.lstsq((b * root).T, np.column_stack([root, a * root]))[0].T
        k = np.outer(factors, flat)
        if not design.structure.has_level:
            a, k = np.zeros(len(a)), k + profile
    if problem.cohorts is None:
        return Parameters(a, b, k)
    g = np.zeros(len(design.estimated_cohorts))
    return Parameters(a, b, k, g, design.cohort_term[design.solid])


def _with_free_b(design: Design, problem: Problem, margins: Parameters) -> Parameters:
    is_lee_carter = design.structure.period == (FREE,) and design.structure.has_level
    if is_lee_carter and not design.structure.family.is_bounded:
        return _with_age_pattern(problem, margins)
    return _from_components(design, problem, margins)


def _with_age_pattern(problem: Problem, margins: Parameters) -> Parameters:
    """Regress what the margins leave over on k, age by age, for a first b."""
    a, b, k = margins[:3]
    expected = problem.size * np.exp(a) * np.exp(k)
    weights = (problem.deaths + expected) / 2 + _TRACE
    left_over = weights * np.log((problem.deaths + 0.5) / (expected + 0.5))
    total = weights.sum(axis=0)
    centre = k[:, 0] @ weights / total
    # The 1 keeps b near 1 at ages that say little.
    spread = k[:, 0] ** 2 @ weights - total * centre**2 + 1
    level = left_over.sum(axis=0) / total
    slope = (k[:, 0] @ left_over - total * centre * level) / spread
    return Parameters(a + level - slope * centre, b + slope, k)


def _from_components(design: Design, problem: Problem, margins: Parameters) -> Parameters:
    """The free terms are principal components of the log rates that the fixed ones leave over."""
    structure, deaths = design.structure, problem.deaths
    free, fixed, b, k = structure.free_b, design.fixed_b, margins.b.copy(), margins.k.copy()
    # One more death at each age's overall rate keeps empty cells near that rate.
    overall = (deaths.sum(axis=0) + _TRACE) / (problem.size.sum(axis=0) + _TRACE)
    a, root = np.log(overall) * structure.has_level, np.sqrt(deaths.sum(axis=0) + 1)
    left_over = (np.log((deaths + 1) / (problem.size + 1 / overall)) - a) * root
    k[:, fixed] = np.linalg.lstsq((b[fixed] * root).T, left_over.T)[0].T
    left_over -= k[:, fixed] @ b[fixed] * root
    left, singular, right = np.linalg.svd(left_over, full_matrices=False)
    b[free], k[:, free] = right[: len(free)] / root, (left * singular)[:, : len(free)]
    return problem.given_age_terms.solve(Parameters(a, b, k), _MAX_ITER, _TOL).parameters


def _from_period_model(design: Design, problem: Problem, margins: Parameters) -> Parameters:
    """Fit the model without its cohort term, and then add that with b held."""
    periods = replace(problem, cohorts=None, penalties={})
    fitted = periods.solve(_with_free_b(design, periods, margins), _MAX_ITER, _TOL).parameters
    start = fitted._replace(g=margins.g, c=margins.c)
    return problem.given_age_terms.solve(start, _MAX_ITER, _TOL).parameters


def _with_period_trend(design: Design, flat_b: Parameters, slope: float) -> Parameters:
    """The same rates, with this slope in k. Where b is 1, a and g can make up for any."""
    years, ages = design.surface.years, design.surface.grid.ages
    excess = _slope(design, flat_b) - slope
    return flat_b._replace(
        a=flat_b.a - excess * (ages[-1] - ages[design.solid]),
        k=flat_b.k - excess * (years - years[0])[:, None],
        g=flat_b.g + excess * np.arange(len(flat_b.g)),
    )


def _slope(design: Design, parameters: Parameters) -> float:
    return float(np.polyfit(design.surface.years, parameters.k[:, 0], 1)[0])
