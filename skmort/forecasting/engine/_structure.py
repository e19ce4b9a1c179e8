"""A likelihood model as a short specification, and its fit to one population."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._messages import spans, warn
from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._families import POISSON, Poisson
from skmort.forecasting.engine._newton import Parameters, Problem, Solution
from skmort.forecasting.engine._thin import from_neighbours, solid_ages, thin_levels
from skmort.tables._surface import Surface


@dataclass(frozen=True)
class Structure:
    """The predictor ``a(x) + sum of k(t) b(x) + g(t - x)``.

    ``age_terms`` gives the fixed b(x) from the ages less their mean; None means one free b(x).
    ``cohort_trend`` is the degree of the polynomial that g may not contain; None means no g.
    """

    age_terms: Callable[[Floats], list[Floats]] | None = None
    has_level: bool = True
    cohort_trend: int | None = None
    family: Poisson = POISSON


@dataclass(frozen=True, eq=False)
class Design:
    """A structure laid over one population's cells."""

    structure: Structure
    surface: Surface
    clip: int
    deaths: Floats
    exposure: Floats
    solid: Bools  # the ages that take part in the joint fit

    @classmethod
    def of(cls, structure: Structure, surface: Surface, clip: int) -> "Design":
        deaths, exposure = surface.counts()
        if structure.cohort_trend is not None:
            _check_cohort_grid(surface)
        solid = (
            solid_ages(surface, deaths) if structure.has_level else np.ones(len(surface.grid), bool)
        )
        design = cls(structure, surface, clip, deaths, exposure, solid)
        if structure.age_terms is not None or structure.cohort_trend is not None:
            design._check_size()
        return design

    @cached_property
    def cohorts(self) -> Ints:
        """Each cell's position among all the cohorts of the table."""
        return self.surface.years[:, None] - self.surface.grid.ages - self.first_cohort

    @property
    def first_cohort(self) -> int:
        return int(self.surface.years[0] - self.surface.grid.ages[-1])

    @cached_property
    def included(self) -> Bools:
        """The cells that count in the likelihood."""
        if self.structure.cohort_trend is None:
            return self.exposure > 0
        kept = (self.cohorts >= self.clip) & (self.cohorts <= self.cohorts.max() - self.clip)
        return (self.exposure > 0) & kept

    @cached_property
    def estimated_cohorts(self) -> Bools:
        seen = self.cohorts[self.included & self.solid]
        return np.bincount(seen, minlength=self.cohorts.max() + 1) > 0

    @cached_property
    def size(self) -> Floats:
        return self.structure.family.size(self.deaths, self.exposure)

    @property
    def n_params(self) -> int:
        structure, n_terms = self.structure, len(self._age_terms)
        count = n_terms * len(self.surface.years) + self._free_a[self.solid].sum()
        count += structure.has_level * ((~self.solid).sum() - n_terms)
        if structure.age_terms is None:
            count += self.solid.sum() - 1
        if structure.cohort_trend is not None:
            count += self.estimated_cohorts.sum() - structure.cohort_trend - 1
        return int(count)

    def predictor(self, parameters: Parameters) -> Floats:
        a, b, k, g = parameters
        return a + k @ b + (g[self.cohorts] if g.size else 0)

    def fit(self, max_iter: int, tol: float) -> Solution:
        """The maximum of the likelihood, with the constraints applied."""
        problem = self._problem(self.deaths, report=True)
        solutions = []
        for start in self._starts(problem, tol):
            solutions.append(problem.solve(start(), max_iter, tol))
            if solutions[-1].converged:
                break
        best = solutions[-1]
        if not best.converged:
            best = max(solutions, key=lambda solution: problem.loglik(solution.parameters))
        return self._finished(best, self.deaths)

    def refit(self, deaths: Floats, start: Parameters, max_iter: int, tol: float) -> Solution:
        """The fit to other deaths in the same cells, from a solution close by."""
        start = start._replace(a=start.a[self.solid], b=start.b[:, self.solid])
        return self._finished(self._problem(deaths).solve(start, max_iter, tol), deaths)

    def constrained(self, parameters: Parameters) -> Parameters:
        """The same rates, with parameters that meet the model's constraints."""
        a, b, k, g = parameters
        if self.structure.cohort_trend is not None:
            positions, known = np.arange(len(g)), self.estimated_cohorts
            line = np.polynomial.Polynomial.fit(
                positions[known], g[known], self.structure.cohort_trend
            )
            trend = line(positions)
            moved = trend[self.cohorts]
            level = moved.mean(axis=0) if self.structure.has_level else 0
            a, g = a + level, g - trend
            if self.structure.age_terms is not None:
                k = k + np.linalg.lstsq(b.T, (moved - level).T)[0].T
        if self.structure.has_level:
            a, k = a + k.mean(axis=0) @ b, k - k.mean(axis=0)
        if self.structure.age_terms is None:
            scale = b.sum() or 1.0
            b, k = b / scale, k * scale
        return Parameters(a, b, k, g)

    @cached_property
    def _age_terms(self) -> Floats:
        x = self.surface.grid.midpoints
        terms = self.structure.age_terms
        return np.ones((1, len(x))) if terms is None else np.array(terms(x - x.mean()))

    @cached_property
    def _free_a(self) -> Bools:
        # An open group is no point on a line through the ages, so it always has its own level.
        is_open = np.isinf(self.surface.grid.widths) & (self.deaths.sum(axis=0) > 0)
        return is_open | self.structure.has_level

    def _check_size(self) -> None:
        n_years, n_ages = self.deaths.shape
        has_cohorts = self.structure.cohort_trend is not None
        ages = len(self._age_terms) + 2 * has_cohorts + (not self.structure.has_level)
        if n_years < 3 or self.solid.sum() < ages:
            raise ValueError(
                f"This model needs at least 3 years and {ages} ages, but {self.surface.name} has "
                f"{n_years} and {self.solid.sum()}. Give more of them."
            )
        if has_cohorts and (self.estimated_cohorts.sum() < 5 or self.clip >= min(n_years, n_ages)):
            raise ValueError(
                f"clip={self.clip} leaves too little of the {n_years} years and {n_ages} ages of "
                f"{self.surface.name}: it needs at least {self.clip + 1} of each, and 5 cohorts. "
                "Give more years or ages, or lower clip."
            )

    def _problem(self, deaths: Floats, report: bool = False) -> Problem:
        size, deaths = self.size * self.included, deaths * self.included
        cohorts = None if self.structure.cohort_trend is None else self.cohorts[:, self.solid]
        if not self.solid.all():
            size, deaths = size[:, self.solid], deaths[:, self.solid]
        families = {}
        if not (deaths > 0).all():
            families["year"] = np.indices(deaths.shape)[0], self.surface.years[0]
            families |= {} if cohorts is None else {"cohort": (cohorts, self.first_cohort)}
            families |= {} if report else {"age": (np.indices(deaths.shape)[1], 0)}
        # A year or cohort without deaths has no finite estimate, so it is given half a death.
        for name, (members, first) in families.items():
            dead, exposed = (np.bincount(members.ravel(), x.ravel()) for x in (deaths, size))
            empty = (dead == 0) & (exposed > 0)
            if empty.any():
                share = np.divide(0.5, exposed, out=np.zeros(len(empty)), where=empty)
                deaths = deaths + size * np.minimum(share, 0.5)[members]
                labels = (
                    self.surface.years[empty] if name == "year" else first + np.flatnonzero(empty)
                )
                if report:
                    warn(
                        f"The {name} {spans(labels)} of {self.surface.name} has no deaths, and is "
                        "fitted as if it had half a death."
                    )
        free_b = self.structure.age_terms is None
        return Problem(
            self.structure.family, deaths, size, self._free_a[self.solid], free_b, cohorts
        )

    def _starts(self, problem: Problem, tol: float) -> list[Callable[[], Parameters]]:
        """Starting points, in the order in which they are worth trying."""
        deaths, size, b = problem.deaths, problem.size, self._age_terms[:, self.solid]
        by_age = np.log((deaths.sum(axis=0) + 1e-9) / (size.sum(axis=0) + 1e-9))
        a = by_age if self.structure.has_level else np.zeros(len(by_age))
        expected = (size * np.exp(by_age)).sum(axis=1)
        by_year = np.log((deaths.sum(axis=1) + 1e-9) / (expected + 1e-9))
        k = np.zeros((len(by_year), len(b)))
        k[:, 0] = by_year
        if not self.structure.has_level:
            root = np.sqrt(deaths.sum(axis=0))
            k += np.linalg.lstsq((b * root).T, by_age * root)[0]
        g = np.zeros(0 if problem.cohorts is None else len(self.estimated_cohorts))
        plain = Parameters(a, b, k, g)
        if not problem.free_b or problem.cohorts is None:
            return [lambda: plain]

        def from_lee_carter() -> Parameters:
            without_cohorts = replace(problem, cohorts=None)
            fitted = without_cohorts.solve(plain._replace(g=np.zeros(0)), 30, tol).parameters
            return replace(problem, free_b=False).solve(fitted._replace(g=g), 30, tol).parameters

        def from_cohort_trend(share: float) -> Parameters:
            a, b, k, g = replace(problem, free_b=False).solve(plain, 30, tol).parameters
            years, ages = self.surface.years, self.surface.grid.ages[self.solid]
            slope = np.polyfit(years, k[:, 0], 1)[0] - share * np.polyfit(years, by_year, 1)[0]
            return Parameters(
                a - slope * (ages[-1] - ages - (ages[-1] - self.surface.grid.ages[-1])),
                b,
                k - slope * (years - years[0])[:, None],
                g + slope * np.arange(len(g)),
            )

        return [from_lee_carter, *(lambda s=s: from_cohort_trend(s) for s in (3.0, -2.0))]

    def _finished(self, solution: Solution, deaths: Floats) -> Solution:
        """Fill in what the joint fit left out, and apply the constraints."""
        a, b, k, g = solution.parameters
        has_data = np.count_nonzero(self.included & self.solid, axis=1) > 0
        if not has_data.all():
            k = np.column_stack([from_neighbours(term[has_data], has_data) for term in k.T])
        free_b = self.structure.age_terms is None
        b = from_neighbours(b[0], self.solid)[None] if free_b else self._age_terms
        parameters = Parameters(from_neighbours(a, self.solid), b, k, g)
        if g.size:
            # Before the gaps in g are filled, as its arbitrary trend would spill into them.
            parameters = self.constrained(parameters)
            known = self.estimated_cohorts
            parameters = parameters._replace(g=from_neighbours(parameters.g[known], known))
        if not self.solid.all():
            a, rest = parameters.a[self.solid], self.predictor(parameters) - parameters.a
            parameters = parameters._replace(
                a=thin_levels(a, self.solid, rest, deaths, self.exposure)
            )
        return solution._replace(parameters=parameters if g.size else self.constrained(parameters))


def _check_cohort_grid(surface: Surface) -> None:
    grid = surface.grid
    wide = np.flatnonzero(np.isfinite(grid.widths) & (grid.widths > 1))
    if wide.size:
        raise ValueError(
            f"A cohort model needs single ages, so that each cell belongs to one cohort, but "
            f"{surface.name} has the group {grid.label(wide[0])}. Expand the table first."
        )
