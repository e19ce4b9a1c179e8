"""From new rates back to a table with the kind of outcome that came in."""

from collections.abc import Iterator

import numpy as np

from skmort._typing import Floats, Ints
from skmort.schedules._batch import ScheduleFit
from skmort.schedules._counts import spread_deaths, spread_exposure, with_notional_exposure
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid, expectancy_by_age
from skmort.tables._schedules import Batch


def assembled(result: ScheduleFit) -> Iterator[Cells]:
    """The new schedules, in one part for each age at which some of them end."""
    if result.last_ages is None:
        yield _part(result, np.arange(len(result.observed)), result.grid)
        return
    for age in np.unique(result.last_ages):
        grid = result.grid[result.grid.ages <= age].opened()
        yield _part(result, np.flatnonzero(result.last_ages == age), grid)


def _part(result: ScheduleFit, chosen: Ints, grid: AgeGrid) -> Cells:
    observed, mx = result.observed.select(chosen), result.mx[chosen, : len(grid)]
    joins = None if result.joins is None else result.joins[chosen]
    new = {}
    if (counts := observed.counts()) is not None:
        if result.exposure is None:
            exposure = spread_exposure(observed, counts[1], grid, mx)
        else:
            exposure = result.exposure[chosen, : len(grid)]
        modelled = np.zeros(mx.shape, dtype=bool)
        if result.modelled_from is not None:
            modelled = grid.ages >= result.modelled_from[chosen, None]
            exposure = with_notional_exposure(exposure, modelled, grid, mx)
        deaths = np.where(exposure == 0, 0, exposure * mx)
        # Beside qx, exposure is only carried along: there are no deaths to keep.
        if result.keeps_deaths and observed.keys.outcome != "qx":
            spread = spread_deaths(observed, counts[0], grid, deaths, joins)
            deaths = np.where(modelled, deaths, spread)
            mx = np.divide(deaths, exposure, out=mx.copy(), where=exposure > 0)
        new = {"deaths": deaths, "exposure": exposure}
    new |= {"mx": mx, "qx": grid.qx(mx)}

    # Groups below the join come back to the last digit.
    group = observed.containing_groups(grid)
    unchanged = grid.widths == observed.grid.widths[group]
    unchanged = unchanged & (grid.ages < (0 if joins is None else joins[:, None]))
    columns = {
        name: np.where(unchanged, column[:, group], new[name])
        for name, column in observed.values.items()
        if name in new
    }
    if "ex" in observed.values and observed.keys.outcome == "qx":
        columns["ex"] = _expectancies(grid, mx)
    return Batch(observed.keys, grid, np.arange(len(observed))[:, None]).rebuilt(grid, columns)


def _expectancies(grid: AgeGrid, mx: Floats) -> Floats:
    """Life expectancy at each age, which carries the open group's rate in a table of ``qx``."""
    if not grid.is_open:
        return np.full(mx.shape, np.nan)
    qx = grid.qx(mx)
    lived = grid.years_lived(mx, qx)
    return expectancy_by_age(qx, np.where(np.isinf(lived), np.nan, lived))
