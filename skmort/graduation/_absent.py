"""Absent rows put into a table as missing values, so that a graduation spans them."""

from dataclasses import replace

import numpy as np

from skmort.schedules._batch import cell_codes
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._schedules import batches


def with_every_age(cells: Cells) -> Cells:
    """Each schedule without holes between its first and its last group."""
    holes = cells.age[1:] > cells.age[:-1] + cells.width[:-1]
    holes[cells.starts[1:-1] - 1] = False
    if not holes.any():
        return cells
    blanks = [batch.rebuilt(_without_holes(batch.grid), {}) for batch in batches(cells)]
    return _filled(concatenate(blanks), cells)


def as_surface(cells: Cells) -> Cells:
    """One population with the same groups in every year, and years at even steps."""
    groups = np.unique(np.column_stack([cells.age, cells.width]), axis=0)
    grid = AgeGrid(groups[:, 0].astype(np.int64), groups[:, 1])
    overlaps = np.flatnonzero(grid.ends[:-1] > grid.ages[1:])
    if overlaps.size:
        raise ValueError(
            f"A surface needs the same age groups in every year, but "
            f"{cells.populations.name(cells.population[0])} has both {grid.label(overlaps[0])} and "
            f"{grid.label(overlaps[0] + 1)}. Use abridge or an expander first, or over='age'."
        )
    grid, first = _without_holes(grid), cells.year[0]
    years = np.arange(first, cells.year[-1] + 1, max(np.gcd.reduce(cells.year - first), 1))
    blank = replace(
        cells,
        population=np.full(len(years) * len(grid), cells.population[0]),
        year=np.repeat(years, len(grid)),
        age=np.tile(grid.ages, len(years)),
        width=np.tile(grid.widths, len(years)),
    )
    return _filled(blank, cells)


def _without_holes(grid: AgeGrid) -> AgeGrid:
    """Holes become groups of the grid's most common width."""
    step = np.bincount(grid.finite_widths.astype(int)).argmax()
    added = [np.arange(*hole, step) for hole in zip(grid.ends[:-1], grid.ages[1:], strict=True)]
    ages = np.sort(np.concatenate([grid.ages, *added])).astype(np.int64)
    return AgeGrid(ages, np.diff(ages, append=grid.ends[-1]), grid.sex)


def _filled(blank: Cells, cells: Cells) -> Cells:
    rows = np.searchsorted(cell_codes(blank), cell_codes(cells))
    values = {name: np.full(len(blank), np.nan) for name in cells.values}
    for name, column in values.items():
        column[rows] = cells.values[name]
    return replace(blank, values=values)
