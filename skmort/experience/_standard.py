"""The rates that a standard table or a fitted forecaster expects in a table's cells."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing, spans, warn
from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.core._base import BaseForecaster
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid
from skmort.tables._labels import is_total
from skmort.tables._lookup import locate, read_spans
from skmort.tables._populations import Populations
from skmort.tables._schedules import batches, central_rates

_NAME = "the expected rates"


def table_rates(cells: Cells, standard: Cells) -> Floats:
    """The standard's ``mx`` in each cell. A standard of one year holds for every year."""
    population = _matched(cells.populations, standard.populations)[cells.population]
    is_fixed = np.ptp(standard.year) == 0
    if not is_fixed and not cells.has_year:
        raise ValueError(
            f"expected has the years {spans(standard.year)}, and the table has no 'year' column to "
            "choose by. Add one, or select one year of expected."
        )
    year = np.full(len(cells), standard.year[0]) if is_fixed else cells.year
    asked, mx = pd.MultiIndex.from_arrays([population, year]), central_rates(standard)
    rates, found = np.empty(len(cells)), np.zeros(len(cells), dtype=bool)
    coarse = np.zeros(len(cells), dtype=bool)
    for batch in batches(standard):
        firsts = batch.rows[:, 0]
        held = pd.MultiIndex.from_arrays([standard.population[firsts], standard.year[firsts]])
        schedule = held.get_indexer(asked)
        rows = np.flatnonzero(schedule >= 0)
        grid = batch.grid.opened() if batch.grid.ends[-1] > THIN_AGE else batch.grid
        query, coarse[rows] = _widened(cells.take(rows), grid)
        first, stop = locate(grid, query, _NAME)
        rates[rows] = read_spans(grid, mx[batch.rows], schedule[rows], first, stop, "mx")
        found[rows] = True
    if not found.all():
        raise ValueError(
            f"expected lacks the years {spans(cells.year[~found])}, first for "
            f"{cells.schedule_name(int(np.argmin(found)))}. Select the table's other years, give "
            "one year of expected to hold for all, or give a fitted forecaster."
        )
    if np.isnan(rates).any():
        raise ValueError(
            f"expected has no rate for {cells.cell_name(int(np.argmax(np.isnan(rates))))}. Fill it "
            "in, with a tail if it is an old age, or leave that age out of the table."
        )
    _warn_if_coarse(cells, coarse)
    return rates


def forecaster_query(cells: Cells, model: BaseForecaster) -> Cells:
    """The cells as the model knows them: in its own populations and its own age groups."""
    projections = model._fitted()
    population = _matched(cells.populations, model._populations)[cells.population]
    age, width = cells.age.copy(), cells.width.copy()
    coarse = np.zeros(len(cells), dtype=bool)
    for number in np.unique(population):
        rows, grid = population == number, projections[number].grid
        widened, coarse[rows] = _widened(cells.take(rows), grid)
        age[rows], width[rows] = widened.age, widened.width
    _warn_if_coarse(cells, coarse)
    values = {"exposure": cells.values["exposure"]}
    return Cells(model._populations, population, cells.year, age, width, values, cells.has_year)


def _matched(own: Populations, standard: Populations) -> Ints:
    """The standard's population for each of the table's, by the columns that the two share."""
    shared = [column for column in standard.columns if column in own.columns]
    labels = [dict(zip(standard.columns, label, strict=True)) for label in standard.labels]
    numbers = list(range(len(standard)))
    for column in standard.columns:
        values = {label[column] for label in labels}
        if column not in shared and len(values) > 1:
            numbers = [number for number in numbers if is_total(labels[number][column])]
            if not numbers:
                raise ValueError(
                    f"expected differs by {column!r} ({listing(sorted(map(str, values)))}), and "
                    "the table has no such column. Add it to the table, or select one of them."
                )
    known = {tuple(str(labels[number][column]) for column in shared): number for number in numbers}
    matched = []
    for position, label in enumerate(own.labels):
        key = tuple(str(label[own.columns.index(column)]) for column in shared)
        if key not in known:
            raise ValueError(
                f"expected has no population for {own.name(position)}: it has "
                f"{listing(map(standard.name, numbers))}. To use one of them for all, select it "
                "and drop its label."
            )
        matched.append(known[key])
    return np.array(matched)


def _widened(cells: Cells, grid: AgeGrid) -> tuple[Cells, Bools]:
    """A cell that lies inside a group of the grid becomes that group.

    Also tells where that is a rough rate: not in an open group that hardly anyone reaches.
    """
    group = grid.group_of(cells.age)
    first, width = grid.ages[group], grid.widths[group]
    inside = (first <= cells.age) & (cells.age + cells.width <= first + width)
    is_part = inside & ((first < cells.age) | (cells.width < width))
    widened = replace(
        cells, age=np.where(inside, first, cells.age), width=np.where(inside, width, cells.width)
    )
    return widened, is_part & (first < THIN_AGE)


def _warn_if_coarse(cells: Cells, coarse: Bools) -> None:
    if coarse.any():
        warn(
            f"Ages {spans(cells.age[coarse])} lie inside wider groups of the expected rates, and "
            "each takes its group's rate, which tilts the ratio within a group. Give expected "
            "single ages with an expander, or abridge the table."
        )
