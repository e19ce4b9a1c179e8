"""Finding a query's cells on an age grid, and reading their values off it."""

import numpy as np

from skmort._typing import Floats, Ints
from skmort.tables._abridge import merged_mx, merged_qx
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid
from skmort.tables._labels import age_label


def locate(grid: AgeGrid, query: Cells, name: str) -> tuple[Ints, Ints]:
    """The first group of the grid that each row covers, and the one after its last."""
    first = np.minimum(np.searchsorted(grid.ages, query.age), len(grid) - 1)
    ends = np.where(np.isnan(query.width), grid.ends[first], query.age + query.width)
    last = np.minimum(np.searchsorted(grid.ends, ends), len(grid) - 1)
    holes = np.cumsum(~grid.follows)
    known = (grid.ages[first] == query.age) & (grid.ends[last] == ends)
    known &= holes[first] == holes[last]
    if not known.all():
        row = int(np.argmin(known))
        hint = ""
        if grid.is_open and query.age[row] == grid.ages[-1]:
            hint = f" If that row is the open group, write its age as {grid.label(-1)}."
        raise ValueError(
            f"Age {age_label(query.age[row], query.width[row])} is not on the age grid of {name}, "
            f"which runs from {grid.label(0)} to {grid.label(-1)}. Ask for whole groups of that "
            f"grid, or change the grid with an expander or a tail.{hint}"
        )
    return first, last + 1


def read_spans(
    grid: AgeGrid,
    mx: Floats,
    schedule: Ints,
    first: Ints,
    stop: Ints,
    measure: str,
    exposure: Floats | None = None,
) -> Floats:
    """Each row's ``qx``, or else ``mx``, from rates whose last axes are schedules and ages."""
    values = grid.qx(mx) if measure == "qx" else mx
    found = values[..., schedule, first]
    wide = stop - first > 1
    for low, high in set(zip(first[wide].tolist(), stop[wide].tolist(), strict=True)):
        span, rows = slice(low, high), (first == low) & (stop == high)
        if measure == "qx":
            merged = merged_qx(values[..., span])
        else:
            # Exposure that lacks an age at which people live is no weight.
            usable = exposure is not None and (exposure > 0)[span][grid.ages[span] < THIN_AGE].all()
            weights = exposure[span] if exposure is not None and usable else None
            merged = merged_mx(grid[span], mx[..., span], weights)
        found[..., rows] = merged[..., schedule[rows]]
    return found
