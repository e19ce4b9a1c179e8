"""Each population of a table as arrays of years by ages, on one age grid."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from skmort._messages import listing, spans, warn
from skmort._typing import Bools, Floats, Ints
from skmort.tables._abridge import abridge_cells
from skmort.tables._cells import Cells
from skmort.tables._grid import RADIX, AgeGrid
from skmort.tables._labels import age_label
from skmort.tables._schedules import central_rates


@dataclass(frozen=True, eq=False)
class Surface:
    """One population's data as arrays of years by ages: what a forecaster is fitted on.

    Attributes
    ----------
    name : str
        How messages refer to the population, such as ``"sex=male"``.
    years : ndarray of int, shape (n_years,)
        The calendar years that have an observation, in order. They may have gaps.
    ages : ndarray of int, shape (n_ages,)
        The first age of each group.
    widths : ndarray, shape (n_ages,)
        The years in each group; ``inf`` for an open group.
    mx : ndarray, shape (n_years, n_ages)
        Central death rates: 0 where nobody died, and NaN where a cell is not observed.
    exposure : ndarray of shape (n_years, n_ages), or None
        Person-years, 0 where a cell is not observed. None for a table of rates alone.
    observed : ndarray of bool, shape (n_years, n_ages)
        Which cells hold an observation.

    Notes
    -----
    :meth:`counts` gives deaths and exposure for a table of any kind. The arrays may share memory
    with the user's table, so copy one before you write to it.
    """

    name: str
    label: tuple[object, ...]
    grid: AgeGrid
    years: Ints
    mx: Floats
    exposure: Floats | None

    @property
    def ages(self) -> Ints:
        return self.grid.ages

    @property
    def widths(self) -> Floats:
        return self.grid.widths

    @property
    def observed(self) -> Bools:
        return ~np.isnan(self.mx)

    def counts(self) -> tuple[Floats, Floats]:
        """Deaths and exposure, as years by ages, and 0 where a cell is not observed.

        A table of rates alone gives its life table's dx and Lx, for a radix of 100,000.
        """
        observed = self.observed
        mx = np.where(observed, self.mx, 0)
        exposure = self.exposure
        if exposure is None:
            # With no deaths in an open group its survivors would live, and weigh, for ever.
            closing = mx.copy()
            closing[:, -1] = np.where(mx[:, -1] > 0, mx[:, -1], np.maximum(mx.max(axis=1), 0.1))
            # Ages that follow a rate above 2 keep a trace of weight rather than none.
            lived = np.maximum(RADIX * self.grid.person_years(closing), 1e-6)
            exposure = np.where(observed, lived, 0)
        return mx * exposure, exposure

    def to_qx(self, mx: Floats) -> Floats:
        """The probabilities of dying that central rates imply. Ages are the last axis."""
        return self.grid.qx(mx)

    def to_mx(self, qx: Floats) -> Floats:
        """The inverse of :meth:`to_qx`. An open group's rate cannot be told, and is NaN."""
        return self.grid.mx(qx)

    def select(self, years: np.ndarray | slice) -> "Surface":
        exposure = None if self.exposure is None else self.exposure[years]
        return replace(self, years=self.years[years], mx=self.mx[years], exposure=exposure)


def surfaces(cells: Cells, window: int | None = None) -> list[Surface]:
    """One surface per population, of its last ``window`` calendar years if that is given."""
    if not cells.has_year:
        raise ValueError("Forecasting needs a table with a 'year' column.")
    mx = central_rates(cells)
    bounds = np.searchsorted(cells.population, np.arange(len(cells.populations) + 1))
    return [
        _surface(cells.take(slice(start, stop)), mx[start:stop], window)
        for start, stop in pairwise(bounds.tolist())
    ]


def _surface(cells: Cells, mx: Floats, window: int | None) -> Surface:
    number = cells.population[0]
    name, sex = cells.populations.name(number), cells.populations.sex(number)
    observed_years = cells.year[~np.isnan(mx)]
    if not observed_years.size:
        raise ValueError(f"No cell of {name} is observed. Leave that population out.")
    if window is not None:
        recent = slice(int(np.searchsorted(cells.year, observed_years[-1] - window + 1)), None)
        cells, mx = cells.take(recent), mx[recent]
    years = cells.year[cells.starts[:-1]]
    exposure = cells.values.get("exposure")
    last = slice(cells.starts[-2], None)
    grid = AgeGrid(cells.age[last].copy(), cells.width[last].copy(), sex)
    shape = len(years), len(grid)
    if not _fills(cells, grid, shape):
        grid = _common_grid(cells, mx, sex, name)
        mx, exposure = _place(cells, mx, grid, years, name)
        shape = len(years), len(grid)
    observed = ~np.isnan(mx)
    if exposure is not None:
        exposure = np.where(observed, exposure, 0).reshape(shape)
        exposure = None if np.isnan(exposure).any() else exposure
    surface = Surface(
        name, cells.populations.labels[number], grid, years, mx.reshape(shape), exposure
    )
    has_data = np.flatnonzero(observed.reshape(shape).any(axis=1))
    return surface if len(has_data) == len(years) else surface.select(has_data)


def _fills(cells: Cells, grid: AgeGrid, shape: tuple[int, int]) -> bool:
    """Whether every year has exactly the cells of the grid."""
    return bool(
        len(cells) == shape[0] * shape[1]
        and (cells.age.reshape(shape) == grid.ages).all()
        and (cells.width.reshape(shape) == grid.widths).all()
    )


def _common_grid(cells: Cells, mx: Floats, sex: str | None, name: str) -> AgeGrid:
    """The last year's cells, and those of earlier years that fit between or after them."""
    by_priority = np.lexsort((-cells.year, np.isnan(mx)))
    keys = (cells.age * 1000 + np.minimum(cells.width, 999))[by_priority]
    chosen: dict[int, float] = {}
    for row in by_priority[np.sort(np.unique(keys, return_index=True)[1])]:
        age, width = int(cells.age[row]), float(cells.width[row])
        clashes = [(a, w) for a, w in chosen.items() if a < age + width and age < a + w]
        if not clashes:
            chosen[age] = width
        elif width < np.inf and not np.isnan(mx[row]):
            first, span = min(clashes)
            if span < np.inf or first > age:
                raise ValueError(
                    f"The age groups of {name} differ between years: {age_label(age, width)} in "
                    f"{cells.year[row]} overlaps {age_label(first, span)} later on. Bring them to "
                    "one grid with an expander such as AutoExpander, or with abridge."
                )
    ages = sorted(chosen)
    return AgeGrid(np.array(ages), np.array([chosen[age] for age in ages]), sex)


def _place(
    cells: Cells, mx: Floats, grid: AgeGrid, years: Ints, name: str
) -> tuple[Floats, Floats | None]:
    """Rates and exposure on the grid. Years that go on past its open age are merged to fit."""
    rates, exposure = np.full((2, len(years), len(grid)), np.nan)

    def put(part: Cells, part_mx: Floats) -> Bools:
        group = np.minimum(np.searchsorted(grid.ages, part.age), len(grid) - 1)
        fits = (grid.ages[group] == part.age) & (grid.widths[group] == part.width)
        where = np.searchsorted(years, part.year[fits]), group[fits]
        rates[where] = part_mx[fits]
        if "exposure" in part.values:
            exposure[where] = part.values["exposure"][fits]
        return fits

    off_grid = ~put(cells, mx)
    beyond = (cells.age >= grid.ages[-1]) & grid.is_open & ~np.isnan(mx)
    if (off_grid & beyond).any():
        kept = {"exposure": cells.values["exposure"]} if "exposure" in cells.values else {}
        top = replace(cells, values=kept | {"mx": mx}).take(beyond)
        merged = abridge_cells(top, [grid.ages[-1]])
        merged = replace(merged, width=np.full(len(merged), np.inf))
        put(merged, merged.values["mx"])
    left_out = off_grid & ~beyond & cells.observed
    if left_out.any():
        groups = (f"{age}+" for age in np.unique(cells.age[left_out]))
        warn(
            f"The open group {listing(groups)} of {name} in {spans(cells.year[left_out])} is not "
            "on the last year's age grid and is left out. An expander or abridge keeps it."
        )
    return rates, exposure if "exposure" in cells.values else None
