"""Fitting a design by maximum likelihood, and fitting it again to resampled deaths."""

import numpy as np

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort.forecasting.engine._constraints import constrained
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters, Problem, Solution
from skmort.forecasting.engine._starts import starts
from skmort.forecasting.engine._thin import from_neighbours, thin_levels

# A start that leads to a maximum mostly gets there within this many steps.
_FIRST_ROUND = 25


def fit_design(design: Design, max_iter: int, tol: float) -> Solution:
    """The maximum of the likelihood, with the constraints applied."""
    problem = _problem(design, design.deaths, report=True)
    return _finished(design, _best_solution(design, problem, max_iter, tol), design.deaths)


class Refitter:
    """Fits other deaths in the same cells, starting from a fit and from its curvature."""

    def __init__(self, design: Design, fitted: Parameters, max_iter: int, tol: float) -> None:
        self.design, self.max_iter, self.tol = design, max_iter, tol
        self.start = fitted._replace(a=fitted.a[design.solid], b=fitted.b[:, design.solid])
        self.curvature = _problem(design, design.deaths).curvature_at(self.start)

    def __call__(self, deaths: Floats) -> Solution:
        problem = _problem(self.design, deaths)
        solution = problem.solve(self.start, self.max_iter, self.tol, self.curvature)
        return _finished(self.design, solution, deaths)


def _best_solution(design: Design, problem: Problem, max_iter: int, tol: float) -> Solution:
    """Give each start a few steps, then the rest of ``max_iter``, until one converges."""
    begun = []
    for start in starts(design, problem):
        begun.append(problem.solve(start, min(max_iter, _FIRST_ROUND), tol))
        if begun[-1].converged:
            return begun[-1]

    def loglik(solution: Solution) -> float:
        return problem.loglik(solution.parameters)

    ended = []
    for parameters, n_iter, _ in sorted(begun, key=loglik, reverse=True):
        rest = problem.solve(parameters, max_iter - n_iter, tol)
        ended.append(rest._replace(n_iter=n_iter + rest.n_iter))
        if rest.converged:
            return ended[-1]
    return max(ended, key=loglik)


def _problem(design: Design, deaths: Floats, report: bool = False) -> Problem:
    """The included cells of the solid ages. ``report`` warns of what has no deaths."""
    structure, surface = design.structure, design.surface
    solid = slice(None) if design.solid.all() else design.solid
    size, deaths = (design.size * design.included)[:, solid], (deaths * design.included)[:, solid]
    cohorts = design.cohorts[:, solid] if structure.has_cohorts else None
    has_certain_death = structure.family.is_bounded and (deaths >= size)[size > 0].any()
    if has_certain_death or not deaths.all():
        years, ages = np.mgrid[: deaths.shape[0], : deaths.shape[1]]
        groupings: list[tuple[str, Ints, Ints]] = [("year", years, surface.years)]
        if cohorts is not None:
            born = design.first_cohort + np.arange(cohorts.max() + 1)
            groupings.append(("cohort", cohorts, born))
        if structure.has_level:
            groupings.append(("age", ages, surface.grid.ages[solid]))
        for kind, members, labels in groupings:
            deaths, empty = _with_half_deaths(deaths, size, members)
            lacking = {("deaths", "death"): empty}
            if has_certain_death:
                survivors, lacking["survivors", "survivor"] = _with_half_deaths(
                    size - deaths, size, members
                )
                deaths = size - survivors
            for (many, one), groups in lacking.items():
                if report and groups.size:
                    warn(
                        f"The {kind} {spans(labels[groups])} of {surface.name} has no {many}, and "
                        f"is fitted as if it had half a {one}."
                    )
    free_a = design.free_a[solid]
    return Problem(structure.family, deaths, size, free_a, structure.has_free_b, cohorts)


def _with_half_deaths(deaths: Floats, size: Floats, members: Ints) -> tuple[Floats, Ints]:
    """Give half a death to each group of cells that has none, and so no finite estimate."""
    dead, exposed = (np.bincount(members.ravel(), x.ravel()) for x in (deaths, size))
    empty = (dead == 0) & (exposed > 0)
    rate = np.divide(0.5, np.maximum(exposed, 1), out=np.zeros(len(empty)), where=empty)
    return deaths + size * rate[members], np.flatnonzero(empty)


def _finished(design: Design, solution: Solution, deaths: Floats) -> Solution:
    """Fill in the years, ages and cohorts that the joint fit left out; apply the constraints."""
    (a, b, k, g), solid = solution.parameters, design.solid
    has_data = np.asarray((design.included & solid).any(axis=1))
    if not has_data.all():
        k = np.column_stack([from_neighbours(term[has_data], has_data) for term in k.T])
    b = from_neighbours(b[0], solid)[None] if design.structure.has_free_b else design.age_terms
    # Before the gaps in g are filled, as its arbitrary trend would spill into them.
    parameters = constrained(design, Parameters(from_neighbours(a, solid), b, k, g))
    if g.size:
        known = design.estimated_cohorts
        parameters = parameters._replace(g=from_neighbours(parameters.g[known], known))
    if not solid.all():
        rest = design.predictor(parameters) - parameters.a
        a = thin_levels(parameters.a[solid], solid, rest, deaths, design.exposure)
        parameters = parameters._replace(a=a)
    return solution._replace(parameters=parameters)
