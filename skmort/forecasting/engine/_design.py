"""A model's structure laid over one population's cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._penalty import Penalty
from skmort.forecasting.engine._smoothing import smoothing_penalties
from skmort.forecasting.engine._structure import FREE, AgeTerm, Structure
from skmort.forecasting.engine._thin import ages_with_a_trend, check_enough_years
from skmort.tables._surface import Surface

_FEWEST_COHORTS = 5
# A function of age is a combination of others if they leave less than this share of it over.
_ROUNDING = 1e-9
# As a penalty, this many times the information of all deaths is as good as a constraint.
_BINDING = 1e6


@dataclass(frozen=True, eq=False)
class Design:
    """Which cells count and which parameters are free. Arrays are years by ages."""

    structure: Structure
    surface: Surface
    clip: int
    deaths: Floats
    exposure: Floats
    solid: Bools  # the ages that take part in the joint fit

    @classmethod
    def of(cls, structure: Structure, surface: Surface, clip: int) -> "Design":
        check_enough_years(surface)
        deaths, exposure = surface.counts()
        if structure.has_cohorts:
            _check_cohort_grid(surface)
        if structure.smoothing:
            solid = np.asarray(exposure.any(axis=0))
        elif structure.has_level:
            solid = ages_with_a_trend(surface, deaths)
        else:
            solid = np.ones(len(surface.grid), dtype=bool)
        design = cls(structure, surface, clip, deaths, exposure, solid)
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
        if not self.structure.has_cohorts:
            return self.exposure > 0
        kept = (self.cohorts >= self.clip) & (self.cohorts <= self.cohorts.max() - self.clip)
        return (self.exposure > 0) & kept

    @cached_property
    def estimated_cohorts(self) -> Bools:
        seen = self.cohorts[self.included & self.solid & (self.cohort_term != 0)]
        return np.bincount(seen, minlength=self.cohorts.max() + 1) > 0

    @cached_property
    def size(self) -> Floats:
        return self.structure.family.size(self.deaths, self.exposure)

    @cached_property
    def age_terms(self) -> Floats:
        """Each b(x), as terms by ages; ones where b is free."""
        return np.array([self._values(term) for term in self.structure.period])

    @cached_property
    def cohort_term(self) -> Floats:
        """c(x); ones where it is free."""
        return self._values(self.structure.cohort or FREE)

    @cached_property
    def fixed_b(self) -> list[int]:
        return [number for number, term in enumerate(self.structure.period) if term != FREE]

    @cached_property
    def free_a(self) -> Bools:
        if self.structure.has_level:
            return np.ones(len(self.solid), dtype=bool)
        # An open group is no point on a line through the ages, so it always has its own level.
        return np.isinf(self.surface.grid.widths) & (self.deaths.sum(axis=0) > 0)

    @cached_property
    def n_cohort_trends(self) -> int:
        """How many of the powers 1, t - x, (t - x)^2, ... in g the other terms can absorb.

        ``c(x) (t - x)^d`` is a sum of ``t^j c(x) x^(d - j)``. The period terms absorb such a part
        if the fixed b span ``c(x) x^(d - j)``, and a(x) absorbs the one with j = 0.
        """
        structure, fixed = self.structure, self.age_terms[self.fixed_b].T
        if not structure.has_cohorts:
            return 0
        if structure.cohort == FREE or not self.fixed_b:
            return int(structure.has_level)
        x = (self._ages - self._ages.mean()) / np.ptp(self._ages)
        parts = self.cohort_term[:, None] * np.vander(x, fixed.shape[1], increasing=True)
        left_over = parts - fixed @ np.linalg.lstsq(fixed, parts)[0]
        spanned = np.abs(left_over).max(axis=0) < _ROUNDING * np.abs(parts).max(axis=0)
        return int(np.logical_and.accumulate(spanned).sum()) + structure.has_level

    def cohort_powers(self, n: int) -> Floats:
        """The first n powers of the year of birth, as cohorts by powers."""
        return np.vander(np.linspace(-1, 1, len(self.estimated_cohorts)), n)

    @cached_property
    def penalties(self) -> dict[str, Penalty]:
        structure, surface = self.structure, self.surface
        if structure.smoothing:
            grid, deaths = surface.grid[self.solid], self.deaths[:, self.solid]
            return smoothing_penalties(grid, surface.years, deaths, structure.smoothing)
        if structure.cohort_trend or not structure.has_cohorts:
            return {}
        level_and_trend = self.cohort_powers(2).T * self.estimated_cohorts
        rows = level_and_trend * np.sqrt(_BINDING * self.deaths.sum()) / len(self.estimated_cohorts)
        return {"cohort": Penalty(rows, np.zeros(2))}

    @property
    def n_params(self) -> int:
        """The number of parameters, less the constraints that identify them."""
        structure, n_terms, n_ages = self.structure, len(self.age_terms), self.solid.sum()
        count = n_terms * len(self.surface.years) + self.free_a.sum() + structure.n_shapes
        count -= structure.has_level * n_terms
        count += len(structure.free_b) * (n_ages - n_terms)
        if structure.has_cohorts:
            count += self.estimated_cohorts.sum() + (structure.cohort == FREE) * (n_ages - 1)
            count -= (
                self.n_cohort_trends if structure.cohort_trend else max(self.n_cohort_trends, 2)
            )
        return int(count)

    def predictor(self, parameters: Parameters) -> Floats:
        a, b, k, g, c = parameters
        return a + k @ b + (c * g[self.cohorts] if g.size else 0)

    @property
    def _ages(self) -> Floats:
        """The mean of each group's single ages."""
        return self.surface.grid.midpoints - 0.5

    def _values(self, term: AgeTerm) -> Floats:
        return term(self._ages) if callable(term) else np.ones(len(self.solid))

    def _check_size(self) -> None:
        structure, name, (n_years, n_ages) = self.structure, self.surface.name, self.deaths.shape
        ages = len(structure.period) + 2 * structure.has_cohorts + (not structure.has_level)
        years = len(structure.free_b) + 2
        if n_years < years or self.solid.sum() < ages:
            raise ValueError(
                f"This model needs at least {max(years, 3)} years and {ages} ages, but {name} has "
                f"{n_years} and {self.solid.sum()}. Give more of them."
            )
        fixed = self.age_terms[self.fixed_b]
        if len(fixed) > 1 and np.linalg.matrix_rank(
            fixed / np.abs(fixed).max(axis=1)[:, None]
        ) < len(fixed):
            raise ValueError(
                f"At the ages of {name}, one period term is a combination of the others, so their "
                "indices cannot be told apart. Leave it out."
            )
        if not self.deaths.any() and structure.has_level:
            raise ValueError(f"There are no deaths in {name}. Leave that population out.")
        if structure.has_cohorts and (
            self.estimated_cohorts.sum() < _FEWEST_COHORTS or self.clip >= min(n_years, n_ages)
        ):
            raise ValueError(
                f"clip={self.clip} leaves too little of the {n_years} years and {n_ages} ages of "
                f"{name}: it needs at least {self.clip + 1} of each, and {_FEWEST_COHORTS} "
                "cohorts. Give more years or ages, or lower clip."
            )


def _check_cohort_grid(surface: Surface) -> None:
    grid = surface.grid
    wide = np.flatnonzero(np.isfinite(grid.widths) & (grid.widths > 1))
    if wide.size:
        raise ValueError(
            f"A cohort model needs single ages, so that each cell belongs to one cohort, but "
            f"{surface.name} has the group {grid.label(wide[0])}. Expand the table first."
        )
