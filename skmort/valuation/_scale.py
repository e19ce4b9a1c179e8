"""Improvement scales: the yearly fall in each age's probability of dying."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing, spans, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_integer
from skmort.forecasting.core._query import check_horizon
from skmort.lifetables._paths import surface_cells
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._parse import query_cells, table_cells
from skmort.tables._surface import Surface, surfaces
from skmort.valuation._survival import one_year_qx

# No scale, even a raw one of a small population, typically moves by more than this in a year.
_MOST_TYPICAL_IMPROVEMENT = 0.2


def improvement_scale(table: pd.DataFrame) -> pd.DataFrame:
    """The yearly improvement of each cell, where ``q(t) = q(t - 1) (1 - improvement(t))``.

    The rates are not smoothed, so give it a forecast or a graduated table. The years of a gap
    share its improvement evenly. An open group's q is that of one year at its rate.

    Parameters
    ----------
    table : DataFrame
        Mortality in two or more years.

    Returns
    -------
    DataFrame
        ``year``, ``age``, the population columns and ``improvement``, from each population's
        second year on. It is NaN where a q is not observed, or the earlier one is 0.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"year": [2020, 2021], "age": 65, "qx": [0.01, 0.0098]})
    >>> skmort.improvement_scale(table).round(4)
       year  age  improvement
    0  2021   65         0.02
    """
    cells = table_cells(table)
    if not cells.has_year:
        raise ValueError("An improvement scale needs a table with a 'year' column.")
    parts = []
    for number, surface in enumerate(surfaces(cells)):
        if len(surface.years) < 2:
            raise ValueError(
                f"An improvement scale needs two years, but {surface.name} has only "
                f"{surface.years[0]}."
            )
        qx, gaps = _improving_qx(surface.grid, surface.mx), np.diff(surface.years)
        ratio = qx[1:] / np.where(qx[:-1] > 0, qx[:-1], np.nan)
        improvement = np.repeat(1 - ratio ** (1 / gaps[:, None]), gaps, axis=0)
        years = np.arange(surface.years[0], surface.years[-1]) + 1
        values: dict[str, Floats] = {"improvement": improvement}
        parts.append(surface_cells(cells.populations, number, years, surface.grid, values))
    return concatenate(parts).to_frame().drop(columns="width")


def apply_scale(
    base: pd.DataFrame, scale: pd.DataFrame, horizon: int, *, year: int | None = None
) -> pd.DataFrame:
    """Project a base table by an improvement scale: ``q(t) = q(t - 1) (1 - improvement(t))``.

    Years after the scale's last take that year's improvement, and ages outside it take the
    nearest age's. A q of 1 at a closed last age stays 1.

    Parameters
    ----------
    base : DataFrame
        A table. Each population is projected from its last year.
    scale : DataFrame
        ``age`` and ``improvement``, as :func:`read_scale` and :func:`improvement_scale` give them.
        Without ``year`` it is the same in every year. Its population columns, such as ``sex``,
        are matched with the base's.
    horizon : int
        The number of years to add.
    year : int, optional
        The year to which the base's rates belong, if it has no ``year`` column.

    Returns
    -------
    DataFrame
        A table of the ``horizon`` years after the base year, with ``mx`` and ``qx``, like a
        forecast.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> base = pd.DataFrame({"age": [65, 66], "qx": [0.01, 0.02]})
    >>> scale = pd.DataFrame({"age": [65, 66], "improvement": [0.02, 0.01]})
    >>> skmort.apply_scale(base, scale, horizon=2, year=2020)[["year", "age", "qx"]]
       year  age        qx
    0  2021   65  0.009800
    1  2021   66  0.019800
    2  2022   65  0.009604
    3  2022   66  0.019602
    """
    steps = np.arange(1, check_horizon(horizon) + 1)
    cells, rates = _with_year(table_cells(base), year), _scale_cells(scale)
    parts, outside = [], set()
    own_rates = _by_population(rates, cells)
    for number, surface in enumerate(surfaces(cells, window=1)):
        own, grid, years = next(own_rates), surface.grid, surface.years[-1] + steps
        outside |= {*grid.ages[(grid.ages < own.age.min()) | (grid.ages > own.age.max())].tolist()}
        mx = _projected(surface, _improvements(own, years, grid))
        values = {"mx": mx, "qx": grid.qx(mx)}
        parts.append(surface_cells(cells.populations, number, years, grid, values))
    if outside:
        warn(f"The scale has no ages {spans(outside)}. They take the nearest age's improvement.")
    return concatenate(parts).to_frame()


def _improving_qx(grid: AgeGrid, mx: Floats) -> Floats:
    """Each group's q; for an open group, which has a q of 1, that of one year in it."""
    return np.where(np.isinf(grid.widths), one_year_qx(mx), grid.qx(mx))


def _projected(base: Surface, improvement: Floats) -> Floats:
    grid, start = base.grid, _improving_qx(base.grid, base.mx[-1])
    qx = np.minimum(start * np.cumprod(1 - improvement, axis=0), 1)
    mx = np.where(np.isinf(grid.widths), qx / (1 - qx / 2), grid.mx(qx))
    return np.where(start == 1, base.mx[-1], mx)


def _with_year(cells: Cells, year: int | None) -> Cells:
    if cells.has_year and year is not None:
        raise ValueError("The base has its own years. Leave year out, and select the base year.")
    if cells.has_year:
        return cells
    if year is None:
        raise ValueError("The base has no 'year' column. Give the year of its rates: year=2012.")
    return replace(cells, year=cells.year + check_integer("year", year, 1, 3000), has_year=True)


def _scale_cells(scale: pd.DataFrame) -> Cells:
    if not isinstance(scale, pd.DataFrame) or "improvement" not in scale:
        raise ValueError("scale must be a DataFrame with 'age' and 'improvement' columns.")
    improvement = scale["improvement"].to_numpy(dtype=float, na_value=np.nan)
    known = improvement[~np.isnan(improvement)]
    if known.size and (known.max() > 1 or abs(np.median(known)) > _MOST_TYPICAL_IMPROVEMENT):
        raise ValueError(
            f"The scale's improvement is typically {np.median(known):g} and reaches "
            f"{known.max():g}, but it is a fraction: 0.015 for 1.5%. Divide percentages by 100."
        )
    cells = query_cells(scale.drop(columns="improvement"))
    cells = replace(cells, values={"improvement": improvement}).sorted()
    repeats = np.flatnonzero(np.diff(cells.age, prepend=-1) == 0)
    if repeated := np.setdiff1d(repeats, cells.starts).tolist():
        raise ValueError(f"The scale gives {cells.cell_name(repeated[0])} twice. Keep one.")
    return cells


def _by_population(scale: Cells, base: Cells) -> Iterator[Cells]:
    """The scale's rows for each population of the base."""
    columns = scale.populations.columns
    shared = [column for column in columns if column in base.populations.columns]
    for number, label in enumerate(base.populations.labels):
        wanted = dict(zip(base.populations.columns, label, strict=True))
        found = [
            position
            for position, other in enumerate(scale.populations.labels)
            if all(other[columns.index(column)] == wanted[column] for column in shared)
        ]
        if len(found) != 1:
            names = listing(map(scale.populations.name, range(len(scale.populations))))
            raise ValueError(
                f"{len(found)} populations of the scale match {base.populations.name(number)}, "
                f"and one must. The scale has {names}. Select one, or label the base alike."
            )
        yield scale.take(scale.population == found[0])


def _improvements(scale: Cells, years: Ints, grid: AgeGrid) -> Floats:
    """One population's scale, as years by the grid's groups. A wide group takes its ages' mean."""
    scale_years, row = np.unique(scale.year, return_inverse=True)
    scale_ages, column = np.unique(scale.age, return_inverse=True)
    rates = np.full((len(scale_years), len(scale_ages)), np.nan)
    rates[row, column] = scale.values["improvement"]
    years = np.minimum(years, scale_years[-1])
    name = scale.populations.name(scale.population[0]).replace("the table", "the base")
    if lacking := np.setdiff1d(years, scale_years).tolist():
        raise ValueError(
            f"The scale lacks the years {spans(lacking)}, which the projection of {name} passes "
            "through. Add them, or begin from a later base year."
        )
    # An age between two of the scale's is in the group that the lower one begins.
    ages = np.arange(grid.ages[0], grid.ages[-1] + grid.finite_widths[-1])
    columns = np.maximum(np.searchsorted(scale_ages, ages, side="right") - 1, 0)
    single = rates[np.searchsorted(scale_years, years)][:, columns]
    if np.isnan(single).any():
        year, age = np.argwhere(np.isnan(single))[0]
        when = f" in {years[year]}" if scale.has_year else ""
        raise ValueError(
            f"The scale has no improvement at age {ages[age]:g}{when} for {name}. Fill it in, or "
            "make the scale from a model's rates."
        )
    firsts = grid.ages - grid.ages[0]
    return np.add.reduceat(single, firsts, axis=1) / np.diff(firsts, append=len(ages))
