"""Spreading a table's counts over new ages, so that each given group keeps its totals."""

import numpy as np

from skmort._messages import warn
from skmort._typing import Bools, Floats, Ints
from skmort.schedules._batch import Schedules
from skmort.tables._grid import AgeGrid

# Neighbouring cohorts are taken to differ in size by at most this much, in logarithms.
_LARGEST_COHORT_STEP = 1.0


def spread_exposure(observed: Schedules, exposure: Floats, grid: AgeGrid, mx: Floats) -> Floats:
    """Each group's exposure over its new ages, like the life table's L but following cohorts."""
    group, extrapolated = observed.containing_groups(grid), grid.ages >= observed.grid.ends[-1]
    if extrapolated.any():
        warn(
            f"The counts end at age {observed.closed_end} with no open group to spread, so the new "
            "ages get the notional exposure of a stationary population."
        )
    firsts = np.searchsorted(group, np.arange(group[-1] + 1))

    def group_sums(values: Floats) -> Floats:
        return np.add.reduceat(values * ~extrapolated, firsts, axis=1)

    weights = _person_years(grid, mx)
    exposure = _pooled_from(exposure, group[-1])
    closed = observed.grid[: min(observed.n_closed, len(firsts))]
    if (closed.widths > 1).any():
        cohorts = (exposure / group_sums(weights))[:, : len(closed)]
        weights *= np.where(group < len(closed), _cohort_sizes(closed, cohorts, grid), 1)
    return exposure[:, group] * (weights / group_sums(weights)[:, group])


def with_notional_exposure(exposure: Floats, needed: Bools, grid: AgeGrid, mx: Floats) -> Floats:
    """Where a ``needed`` age has none, the last exposure before it goes on like L."""
    lacking = needed & ~(exposure > 0)
    if not lacking.any():
        return exposure
    lived = _person_years(grid, mx)
    last_exposed = np.maximum.accumulate(np.where(exposure > 0, np.arange(len(grid)), 0), axis=1)
    cohort = np.take_along_axis(exposure / lived, last_exposed, axis=1)
    return np.where(lacking, cohort * lived, exposure)


def spread_deaths(
    observed: Schedules, deaths: Floats, grid: AgeGrid, expected: Floats, joins: Ints | None
) -> Floats:
    """Expected deaths, scaled to each given group's total. Closed ages from a join share one."""
    group, extrapolated = observed.containing_groups(grid), grid.ages >= observed.grid.ends[-1]
    deaths = _pooled_from(deaths, group[-1])
    n_schedules, n_groups = deaths.shape
    blocks = np.tile(np.arange(n_groups), (n_schedules, 1))
    if joins is not None:
        first = np.searchsorted(observed.grid.ages, joins)[:, None]
        blocks = np.where(blocks < observed.n_closed, np.minimum(blocks, first), blocks)
    blocks += n_groups * np.arange(n_schedules)[:, None]
    # The trace of weight places deaths that came without exposure.
    weights = (np.nan_to_num(expected) + 1e-200) * ~extrapolated
    totals = np.bincount(blocks.ravel(), np.nan_to_num(deaths).ravel(), blocks.size)
    sums = np.bincount(blocks[:, group].ravel(), weights.ravel(), blocks.size)
    kept = totals[blocks[:, group]] * (weights / sums[blocks[:, group]])
    return np.where(extrapolated, expected, np.where(np.isnan(deaths[:, group]), np.nan, kept))


def _person_years(grid: AgeGrid, mx: Floats) -> Floats:
    # The floors keep L finite in an open group without deaths, and above 0 after a q of 1.
    return np.maximum(grid.person_years(np.fmax(mx, 1e-12)), 1e-30)


def _pooled_from(counts: Floats, last: int) -> Floats:
    """Counts with the groups after ``last``, where a schedule now ends, added into it."""
    if last == counts.shape[1] - 1:
        return counts
    return np.column_stack([counts[:, :last], np.nansum(counts[:, last:], axis=1)])


def _cohort_sizes(groups: AgeGrid, cohorts: Floats, grid: AgeGrid) -> Floats:
    """The relative size of the cohort at each age of the grid, from those of the groups."""
    steps = np.diff(np.log(np.where(cohorts > 0, cohorts, np.nan)), prepend=np.nan)
    steps = np.clip(np.nan_to_num(steps), -_LARGEST_COHORT_STEP, _LARGEST_COHORT_STEP)
    logs = [np.interp(grid.midpoints, groups.midpoints, row) for row in np.cumsum(steps, axis=1)]
    return np.exp(logs)
