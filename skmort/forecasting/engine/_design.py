"""A model's structure laid over one population's cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._structure import Structure
from skmort.forecasting.engine._thin import solid_ages
from skmort.tables._surface import Surface

_FEWEST_YEARS, _FEWEST_COHORTS = 3, 5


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
        deaths, exposure = surface.counts()
        if structure.has_cohorts:
            _check_cohort_grid(surface)
        every_age = np.ones(len(surface.grid), dtype=bool)
        solid = solid_ages(surface, deaths) if structure.has_level else every_age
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
        seen = self.cohorts[self.included & self.solid]
        return np.bincount(seen, minlength=self.cohorts.max() + 1) > 0

    @cached_property
    def size(self) -> Floats:
        return self.structure.family.size(self.deaths, self.exposure)

    @cached_property
    def age_terms(self) -> Floats:
        """The fixed b(x), as terms by ages; ones where b is free."""
        x = self.surface.grid.midpoints
        terms = self.structure.age_terms
        return np.ones((1, len(x))) if terms is None else np.array(terms(x - x.mean()))

    @cached_property
    def free_a(self) -> Bools:
        # An open group is no point on a line through the ages, so it always has its own level.
        is_open = np.isinf(self.surface.grid.widths) & (self.deaths.sum(axis=0) > 0)
        return is_open | self.structure.has_level

    @property
    def n_params(self) -> int:
        structure, n_terms = self.structure, len(self.age_terms)
        count = n_terms * len(self.surface.years) + self.free_a[self.solid].sum()
        count += structure.has_level * ((~self.solid).sum() - n_terms)
        if structure.has_free_b:
            count += self.solid.sum() - 1
        if structure.cohort_trend is not None:
            count += self.estimated_cohorts.sum() - structure.cohort_trend - 1
        return int(count)

    def predictor(self, parameters: Parameters) -> Floats:
        a, b, k, g = parameters
        return a + k @ b + (g[self.cohorts] if g.size else 0)

    def _check_size(self) -> None:
        structure, name, (n_years, n_ages) = self.structure, self.surface.name, self.deaths.shape
        ages = len(self.age_terms) + 2 * structure.has_cohorts + (not structure.has_level)
        if n_years < _FEWEST_YEARS or self.solid.sum() < ages:
            raise ValueError(
                f"This model needs at least {_FEWEST_YEARS} years and {ages} ages, but {name} has "
                f"{n_years} and {self.solid.sum()}. Give more of them."
            )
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
