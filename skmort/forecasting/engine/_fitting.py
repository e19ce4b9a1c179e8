"""Fitting a design by maximum likelihood, and fitting it again to resampled deaths."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort.forecasting.engine._constraints import constrained
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters, Problem, Solution
from skmort.forecasting.engine._smoothing import shares
from skmort.forecasting.engine._starts import starts
from skmort.forecasting.engine._structure import FREE
from skmort.forecasting.engine._thin import from_neighbours, note_thin_ages, thin_levels

# A start that leads to a maximum mostly gets there within this many steps.
_FIRST_ROUND = 25


class Fit(NamedTuple):
    design: Design
    parameters: Parameters
    n_iter: int
    converged: bool
    learned: Mapping[str, float] = {}  # what a model chose outside the solver


class _Empty(NamedTuple):
    """Years, cohorts or ages that have no finite estimate, for lack of deaths or of survivors."""

    kind: str
    labels: Ints
    lacking: str


def fit_design(design: Design, max_iter: int, tol: float) -> Fit:
    """The maximum of the likelihood, with the constraints applied."""
    solution = _best_solution(design, _problem(design, design.deaths), max_iter, tol)
    return Fit(design, *_finished(design, solution, design.deaths))


def note_repairs(design: Design) -> None:
    """Warn of the ages, years and cohorts that the fit could not take as they are."""
    note_thin_ages(design.surface, design.solid)
    for kind, labels, lacking in _counts(design, design.deaths)[2]:
        warn(
            f"The {kind} {spans(labels)} of {design.surface.name} has no {lacking}s, and is fitted "
            f"as if it had half a {lacking}."
        )


def effective_n_params(design: Design, fitted: Parameters) -> float:
    """Of a smoothed fit: ``trace((I + P)^-1 I)``, for the information I and the penalty P."""
    problem = _problem(design, design.deaths)
    curvature = problem.curvature_at(_as_solved(design, fitted), exact=False)
    if curvature is None:
        return np.nan
    penalties = {name: penalty.information for name, penalty in problem.penalties.items()}
    return curvature.effective_size(penalties)


class Refitter:
    """Fits other deaths in the same cells, starting from a fit and from its curvature."""

    def __init__(self, design: Design, fitted: Parameters, max_iter: int, tol: float) -> None:
        self.design, self.max_iter, self.tol = design, max_iter, tol
        self.start = _as_solved(design, fitted)
        self.curvature = _problem(design, design.deaths).curvature_at(self.start)

    def __call__(self, deaths: Floats) -> Solution:
        problem = _problem(self.design, deaths)
        solution = problem.solve(self.start, self.max_iter, self.tol, self.curvature)
        return _finished(self.design, solution, deaths)


def _as_solved(design: Design, fitted: Parameters) -> Parameters:
    """A finished fit as the solver sees it: at the solid ages, and on the scale of any priors."""
    (a, b, k, g, c), solid = fitted, design.solid
    scale = (b @ shares(design.deaths)).item() if design.structure.smoothing else 1
    return Parameters(a[solid], b[:, solid] / scale, k * scale, g, c[solid] if g.size else c)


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


def _problem(design: Design, deaths: Floats) -> Problem:
    structure, solid = design.structure, design.solid
    deaths, size, _ = _counts(design, deaths)
    return Problem(
        structure.family,
        deaths,
        size,
        free_a=design.free_a[solid],
        free_b=structure.free_b,
        free_c=structure.cohort == FREE,
        cohorts=design.cohorts[:, solid] if structure.has_cohorts else None,
        penalties=design.penalties,
    )


def _counts(design: Design, deaths: Floats) -> tuple[Floats, Floats, list[_Empty]]:
    """Deaths and size in the included cells of the solid ages, and the groups that were empty."""
    structure, size = design.structure, design.size
    if not design.included.all():
        size, deaths = size * design.included, deaths * design.included
    if not design.solid.all():
        size, deaths = size[:, design.solid], deaths[:, design.solid]
    has_certain_death = structure.family.is_bounded and (deaths >= size)[size > 0].any()
    empty: list[_Empty] = []
    if structure.smoothing or (deaths.all() and not has_certain_death):
        return deaths, size, empty
    for kind, members, labels in _groupings(design):
        deaths, groups = _with_halves(deaths, size, members)
        empty.append(_Empty(kind, labels[groups], "death"))
        if has_certain_death:
            survivors, groups = _with_halves(size - deaths, size, members)
            deaths = size - survivors
            empty.append(_Empty(kind, labels[groups], "survivor"))
    return deaths, size, [found for found in empty if found.labels.size]


def _groupings(design: Design) -> list[tuple[str, Ints, Ints]]:
    """The kinds of group that have a level each: every cell's group, and the groups' labels."""
    surface, solid = design.surface, design.solid
    years, ages = np.indices((len(surface.years), solid.sum()))
    groupings = [("year", years, surface.years)]
    if design.structure.has_cohorts:
        born = design.first_cohort + np.arange(len(design.estimated_cohorts))
        groupings.append(("cohort", design.cohorts[:, solid], born))
    if design.structure.has_level:
        groupings.append(("age", ages, surface.grid.ages[solid]))
    return groupings


def _with_halves(events: Floats, size: Floats, members: Ints) -> tuple[Floats, Ints]:
    """Give half an event to each group of cells that has none, and so no finite estimate."""
    total, exposed = (np.bincount(members.ravel(), x.ravel()) for x in (events, size))
    empty = (total == 0) & (exposed > 0)
    rate = np.divide(0.5, np.maximum(exposed, 1), out=np.zeros(len(empty)), where=empty)
    return events + size * rate[members], np.flatnonzero(empty)


def _finished(design: Design, solution: Solution, deaths: Floats) -> Solution:
    """Fill in the years, ages and cohorts that the joint fit left out; apply the constraints."""
    (a, b, k, g, c), solid, structure = solution.parameters, design.solid, design.structure
    has_data = np.asarray((design.included & solid).any(axis=1))
    if not has_data.all():
        k = np.column_stack([from_neighbours(term[has_data], has_data) for term in k.T])
    all_b = design.age_terms.copy()
    for term in structure.free_b:
        all_b[term] = from_neighbours(b[term], solid)
    if g.size:
        c = from_neighbours(c, solid) if structure.cohort == FREE else design.cohort_term
    # Before the gaps in g are filled, as its arbitrary trend would spill into them.
    parameters = constrained(design, Parameters(from_neighbours(a, solid), all_b, k, g, c))
    if g.size:
        known = design.estimated_cohorts
        parameters = parameters._replace(g=from_neighbours(parameters.g[known], known))
    if not solid.all():
        rest = design.predictor(parameters) - parameters.a
        base = structure.family.denominator(deaths, design.size)
        parameters = parameters._replace(
            a=thin_levels(parameters.a[solid], solid, rest, deaths, base)
        )
    return solution._replace(parameters=parameters)
