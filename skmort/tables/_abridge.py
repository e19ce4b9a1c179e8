"""Merging age groups into wider ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints
from skmort._validation import check_integer
from skmort.tables._cells import Cells, concatenate
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid, expectancy
from skmort.tables._labels import MAX_AGE
from skmort.tables._parse import table_cells
from skmort.tables._schedules import Batch, batches, central_rates

_USUAL_AGES = (0, 1, *range(5, MAX_AGE + 1, 5))


def abridge(table: pd.DataFrame, ages: Iterable[int] | None = None) -> pd.DataFrame:
    """Merge a table's ages into wider groups.

    Counts are added up, ``qx`` is compounded, and ``mx`` is averaged with the exposure, or else
    the life table's person-years, as weights. A group that lacks one of its ages is not observed.

    Parameters
    ----------
    table : DataFrame
        A table, or a population with ``exposure`` alone.
    ages : iterable of int, optional
        The first age of each group; by default 0, 1, 5, 10, ... The last group takes all the ages
        that remain, and is open if the table is.

    Returns
    -------
    DataFrame
        A table with the same outcome. Where a table of ``qx`` gets a wider open group, ``ex``
        holds that group's life expectancy.

    Examples
    --------
    >>> import skmort
    >>> abridged = skmort.abridge(skmort.datasets.load_denmark())
    >>> abridged["age"].head(4).tolist()
    [0, 1, 5, 10]
    """
    cells = table_cells(table, need_outcome=False)
    if not cells.values:
        raise ValueError("There is nothing to abridge: give deaths, exposure, mx or qx.")
    if ages is None:
        return abridge_cells(cells, [cells.age.min(), *_USUAL_AGES]).to_frame()
    if not isinstance(ages, Iterable):
        raise ValueError(f"ages must list the first age of each group, not {ages!r}.")
    starts = [check_integer("Each of ages", age, 0, MAX_AGE) for age in ages]
    if not starts or cells.age.min() < min(starts):
        raise ValueError(
            f"ages must begin at the table's first age, {cells.age.min()}. To leave younger ages "
            "out, select the table's rows first."
        )
    return abridge_cells(cells, starts).to_frame()


def abridge_cells(cells: Cells, starts: Iterable[int]) -> Cells:
    """Merge into groups that begin at ``starts``, none of them younger than the table."""
    bounds = np.unique(np.maximum(list(starts), cells.age.min()))
    mx = central_rates(cells) if cells.outcome in ("mx", "qx") else None
    return concatenate([_abridge_batch(batch, bounds, mx) for batch in batches(cells)])


def merged_qx(qx: Floats) -> Floats:
    """The probability of dying in any of the groups on the last axis."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-qx).sum(axis=-1))


def merged_mx(grid: AgeGrid, mx: Floats, exposure: Floats | None = None) -> Floats:
    """The mean rate over the grid, weighted by exposure where it has any, or else by L."""
    if exposure is None or not (exposure.sum(axis=-1) > 0).all():
        exposure = grid.person_years(mx)
    return (np.where(exposure == 0, 0, mx) * exposure).sum(axis=-1) / exposure.sum(axis=-1)


def _abridge_batch(batch: Batch, bounds: Ints, mx: Floats | None) -> Cells:
    grid = batch.grid
    group = np.searchsorted(bounds, grid.ages, side="right") - 1
    next_bound = np.append(bounds[1:], np.inf)[group]
    split = (grid.ends > next_bound) & np.isfinite(grid.widths)
    if split.any():
        row = int(np.argmax(split))
        raise ValueError(
            f"Age {next_bound[row]:g} falls inside the group {grid.label(row)} of {batch.name(0)}. "
            "Give ages at which groups begin, or expand the table first."
        )
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    ages = bounds[group[firsts]]
    ends = np.append(next_bound[firsts[:-1]], grid.ends[-1])
    merged = [
        _merge_group(batch, slice(first, stop), age, end, mx)
        for first, stop, age, end in zip(firsts, [*firsts[1:], len(grid)], ages, ends, strict=True)
    ]
    missing = np.full(len(batch.rows), np.nan)
    values = {
        name: np.column_stack([columns.get(name, missing) for columns in merged])
        for name in dict.fromkeys([*batch.cells.values, *merged[-1]])
    }
    abridged = AgeGrid(ages, ends - ages, grid.sex)
    if batch.cells.outcome == "deaths":
        # Rates beside counts follow them, or the two would disagree in the wider groups.
        exposure = np.where(values["exposure"] > 0, values["exposure"], np.nan)
        rates = values["deaths"] / exposure
        values |= {k: v for k, v in (("mx", rates), ("qx", abridged.qx(rates))) if k in values}
    return batch.rebuilt(abridged, values)


def _merge_group(
    batch: Batch, span: slice, age: int, end: float, mx: Floats | None
) -> dict[str, Floats]:
    grid, rows = batch.grid[span], batch.rows[:, span]
    given = {name: column[rows] for name, column in batch.cells.values.items()}
    is_open = end == np.inf
    # Hardly anyone lives in the top ages of an open group, so gaps there do not spoil it.
    optional = is_open & (grid.ages >= THIN_AGE) & (grid.ages > age)
    gaps = np.append(age, grid.ends) != np.append(grid.ages, end)
    if (gaps & ~(is_open & (np.append(age, grid.ends) >= THIN_AGE))).any() or grid.ages[0] != age:
        return {}
    if len(grid) == 1:
        return {name: column[:, 0] for name, column in given.items()}
    merged: dict[str, Floats] = {
        name: np.where(optional, np.nan_to_num(given[name]), given[name]).sum(axis=1)
        for name in ("deaths", "exposure")
        if name in given
    }
    if "ex" in given:
        merged["ex"] = given["ex"][:, 0]
    if mx is None:
        return merged
    rates = mx[rows]
    for position in np.flatnonzero(optional):
        told = rates[:, position] > 0 if position == len(grid) - 1 else rates[:, position] >= 0
        rates[~told, position] = np.nanmax(rates[~told, :position], axis=1, initial=0.01)
    if batch.cells.outcome == "qx":
        merged["qx"] = np.ones(len(rows)) if is_open else merged_qx(given["qx"])
        if is_open:
            known = merged.get("ex", np.full(len(rows), np.nan))
            merged["ex"] = np.where(np.isnan(known), expectancy(grid, rates), known)
        return merged
    exposure = np.nan_to_num(given["exposure"]) if "exposure" in given else None
    merged["mx"] = merged_mx(grid, rates, exposure)
    if "qx" in given:
        merged["qx"] = np.ones(len(rows)) if is_open else merged_qx(given["qx"])
    return merged
