"""From new rates back to a table with the kind of outcome that came in."""

from collections.abc import Iterator

import numpy as np

from skmort._messages import warn
from skmort._typing import Floats, Ints
from skmort.schedules._given import Given, Reshaped
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._schedules import Batch


def assembled(result: Reshaped) -> Iterator[Cells]:
    last_ages = result.last_ages
    if last_ages is None:
        yield _part(result, np.arange(len(result.given)), result.grid)
        return
    for age in np.unique(last_ages):
        yield _part(
            result, np.flatnonzero(last_ages == age), result.grid[result.grid.ages <= age].opened()
        )


def _part(result: Reshaped, chosen: Ints, grid: AgeGrid) -> Cells:
    given, mx = result.given.select(chosen), result.mx[chosen, : len(grid)]
    joins = np.zeros(len(given), dtype=int) if result.joins is None else result.joins[chosen]
    owner = np.searchsorted(given.grid.ages, grid.ages, side="right") - 1
    values = {}
    if (counts := given.counts()) is not None:
        deaths, exposure = (_folded(column, owner[-1]) for column in counts)
        values["exposure"] = _spread_exposure(given, exposure, grid, mx, owner)
        values["deaths"] = np.where(values["exposure"] == 0, 0, values["exposure"] * mx)
        shared_from = None if result.joins is None else joins
        kept = _kept_totals(given, deaths, values["deaths"], grid, owner, shared_from)
        values["deaths"] = np.where(
            result.keeps_deaths | (grid.ages < joins[:, None]), kept, values["deaths"]
        )
        mx = values["deaths"] / np.where(values["exposure"] > 0, values["exposure"], np.nan)
    values |= {"mx": mx, "qx": grid.qx(mx), "ex": np.full(mx.shape, np.nan)}
    if grid.is_open:
        np.divide(1, mx[:, -1], out=values["ex"][:, -1], where=mx[:, -1] > 0)
    unchanged = (grid.ages < joins[:, None]) & (grid.widths == given.grid.widths[owner])
    columns = {
        name: values[name] if name == "ex" else np.where(unchanged, column[:, owner], values[name])
        for name, column in given.values.items()
        if name in values and (name != "ex" or given.keys.outcome == "qx")
    }
    return Batch(given.keys, grid, np.arange(len(given))[:, None]).rebuilt(grid, columns)


def _folded(counts: Floats, last: int) -> Floats:
    """Counts with the groups after ``last``, where a schedule now ends, added into it."""
    if last == counts.shape[1] - 1:
        return counts
    return np.column_stack([counts[:, :last], np.nansum(counts[:, last:], axis=1)])


def _spread_exposure(
    given: Given, exposure: Floats, grid: AgeGrid, mx: Floats, owner: Ints
) -> Floats:
    """Each group's exposure over its new ages, like the life table's L but following the cohorts."""
    lived = np.maximum(grid.person_years(np.nan_to_num(mx)), 1e-30)
    invented = grid.ages >= given.grid.ends[-1]
    firsts = np.searchsorted(owner, np.arange(owner[-1] + 1))
    per_life = exposure / np.add.reduceat(lived * ~invented, firsts, axis=1)
    weights, closed = lived, min(given.n_closed, len(firsts))
    if (given.grid.widths[:closed] > 1).any():
        sizes = np.log(np.nan_to_num(per_life[:, :closed]) + 1)
        between = [
            np.interp(grid.midpoints, given.grid.midpoints[:closed], unit)
            for unit in np.eye(closed)
        ]
        weights = lived * np.where(owner < closed, np.exp(sizes @ np.array(between)), 1)
    if invented.any():
        warn(
            f"The counts end at age {given.closed_end} with no open group to spread, so the new "
            "ages get the notional exposure of a stationary population."
        )
    return exposure[:, owner] * (
        weights / np.add.reduceat(weights * ~invented, firsts, axis=1)[:, owner]
    )


def _kept_totals(
    given: Given, deaths: Floats, expected: Floats, grid: AgeGrid, owner: Ints, joins: Ints | None
) -> Floats:
    """Expected deaths, scaled to each given group's total. Closed ages from a join share one."""
    n_schedules, n_groups = deaths.shape
    blocks = np.tile(np.arange(n_groups), (n_schedules, 1))
    if joins is not None:
        first = np.searchsorted(given.grid.ages, joins)[:, None]
        blocks = np.where(blocks < given.n_closed, np.minimum(blocks, first), blocks)
    blocks += n_groups * np.arange(n_schedules)[:, None]
    invented = grid.ages >= given.grid.ends[-1]
    # The trace of weight places deaths that came without exposure.
    weights = (np.nan_to_num(expected) + 1e-200) * ~invented
    totals = np.bincount(blocks.ravel(), np.nan_to_num(deaths).ravel(), blocks.size)
    sums = np.bincount(blocks[:, owner].ravel(), weights.ravel(), blocks.size)
    kept = totals[blocks[:, owner]] * (weights / sums[blocks[:, owner]])
    return np.where(invented, expected, np.where(np.isnan(deaths[:, owner]), np.nan, kept))
