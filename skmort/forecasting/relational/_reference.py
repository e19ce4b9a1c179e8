"""Finding each population's reference, and reading it at the population's own ages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Floats, Ints
from skmort.forecasting.core._pooling import check_same_grid
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._paths import surface_cells
from skmort.tables._cells import concatenate
from skmort.tables._closure import THIN_AGE
from skmort.tables._populations import Populations
from skmort.tables._surface import Surface

# Gives an age that nobody in the reference has reached a weight, which is lost beside any other.
_TRACE = 1e-9


def summed_by_sex(populations: Populations, surfaces: list[Surface]) -> pd.DataFrame:
    """The table of all the populations together. Life tables count as equally large."""
    groups = populations.groups(set(populations.columns) - {"sex"})
    has_sex = "sex" in populations.columns
    labels = tuple((populations.sex(group[0]),) * has_sex for group in groups)
    sexes, parts = Populations(("sex",) * has_sex, labels), []
    for number, group in enumerate(groups):
        members = [surfaces[member] for member in populations.addable(group)]
        check_same_grid(members, "Without a reference, RelationalForecaster")
        years = np.unique(np.concatenate([member.years for member in members]))
        deaths, exposure = sums = np.zeros((2, len(years), len(members[0].grid)))
        for member in members:
            sums[:, np.searchsorted(years, member.years)] += member.counts()
        values: dict[str, Floats] = {"deaths": deaths, "exposure": exposure}
        if any(member.exposure is None for member in surfaces):
            values = {"mx": deaths / np.where(exposure > 0, exposure, np.nan)}
        parts.append(surface_cells(sexes, number, years, members[0].grid, values))
    return concatenate(parts).to_frame()


def matches(populations: Populations, references: Populations) -> list[int]:
    """The number of each population's reference: the one that agrees in the shared columns."""
    shared = [column for column in references.columns if column in populations.columns]

    def keys(among: Populations) -> list[tuple[object, ...]]:
        places = [among.columns.index(column) for column in shared]
        return [tuple(label[place] for place in places) for label in among.labels]

    offered = keys(references)
    for number, key in enumerate(keys(populations)):
        if offered.count(key) != 1:
            names = listing(f"({references.name(other)})" for other in range(len(references)))
            raise ValueError(
                f"{offered.count(key)} of the reference's populations match "
                f"{populations.name(number)}, where one should: it has {names}. They are matched "
                f"on the columns that both tables have, {shared}. Select one reference for each "
                "population, and drop the columns whose labels are not meant to agree."
            )
    return [offered.index(key) for key in keys(populations)]


@dataclass(frozen=True, eq=False)
class Reference:
    """A fitted reference. ``past`` are its rates in all years from its first to its last."""

    projection: Projection
    past: Floats
    exposure: Floats

    @classmethod
    def of(cls, projection: Projection, first_year: int) -> "Reference":
        """Fitted rates are scaled to each year's deaths, so that a shared bad year is no one's."""
        surface = projection.surface
        first_year = min(max(first_year, surface.years[0]), projection.last_year)
        years = np.arange(first_year, projection.last_year + 1)
        rows = np.searchsorted(surface.years, years)
        deaths, exposure = (counts[rows] for counts in surface.counts())
        fitted = projection.rates(years)
        actual, expected = deaths.sum(axis=1), (exposure * fitted).sum(axis=1)
        scale = np.where((surface.years[rows] == years) & (actual > 0), actual / expected, 1)
        return cls(projection, fitted * scale[:, None], exposure + _TRACE)

    @property
    def last_year(self) -> int:
        return self.projection.last_year

    @property
    def first_year(self) -> int:
        return self.last_year + 1 - len(self.past)

    def rates(self, years: Ints, members: Floats) -> Floats:
        """Its rates in a population's age groups, each weighted by that year's exposure."""
        rows = np.clip(years - self.first_year, 0, len(self.past) - 1)
        mx, future, exposure = self.past[rows], years > self.last_year, self.exposure[rows]
        if future.any():
            mx[future] = self.projection.rates(years[future])
        return (mx * exposure) @ members / (exposure @ members)

    def pooled(self, future: Floats, members: Floats) -> Floats:
        """Future rates, with ages last, in a population's age groups."""
        weights = members * self.exposure[-1, :, None]
        return future @ (weights / weights.sum(axis=0))

    def members(self, surface: Surface) -> Floats:
        """Its age groups by a population's, with 1 where one counts in the other's rate."""
        own, grid = surface.grid, self.projection.grid
        overlap = (grid.ages[:, None] < own.ends) & (own.ages < grid.ends[:, None])
        # So few live past the thin ages that the last rate there may stand for all later ones.
        reaches_thin_ages = grid.ages[-1] >= THIN_AGE
        is_late = (own.ages >= grid.ages[-1]) & reaches_thin_ages
        overlap[-1] |= is_late
        ends_late = (own.ends > grid.ages[-1]) & (np.isinf(own.widths) | reaches_thin_ages)
        is_whole = np.isin(own.ages, grid.ages) & (np.isin(own.ends, grid.ends) | ends_late)
        if lacking := np.flatnonzero(~is_whole & ~is_late).tolist():
            raise ValueError(
                f"The reference, with {len(grid)} age groups from {grid.label(0)} to "
                f"{grid.label(-1)}, has no rate for age {own.label(lacking[0])} "
                f"of {surface.name}. Give it single ages with AutoExpander, extend it with "
                "KannistoTail, or leave out the ages that it lacks."
            )
        return 1.0 * overlap
