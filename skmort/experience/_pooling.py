"""Running sums of counts over years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing, spans, warn
from skmort._validation import check_integer
from skmort.experience._arguments import count_cells
from skmort.tables._cells import Cells, concatenate
from skmort.tables._labels import age_label


def pool_years(table: pd.DataFrame, years: int = 3) -> pd.DataFrame:
    """Running sums of deaths and exposure, each at its middle year.

    Only whole runs of consecutive years are summed, so the first and last years have no rows of
    their own. Neighbouring sums share data: they are for showing levels, not for fitting a trend.

    Parameters
    ----------
    table : DataFrame
        A table of ``deaths`` and ``exposure``.
    years : int, default=3
        The years in each sum. An even number has two middle years, and gets the earlier.

    Returns
    -------
    DataFrame
        A table of counts. A cell adds up the years in which it has both of them.

    Examples
    --------
    >>> import skmort
    >>> pooled = skmort.pool_years(skmort.datasets.load_denmark().query("year >= 2008"))
    >>> pooled["year"].unique().tolist()
    [2009, 2010, 2011]
    """
    years, cells = check_integer("years", years), count_cells(table, "pool_years")
    if not cells.has_year:
        raise ValueError("pool_years needs a table with a 'year' column.")
    # Each row goes into every run that holds its year. A run is known by its first year.
    firsts, cells = _whole_runs(cells, years), _with_both_counts(cells)
    copies = []
    for offset in range(years):
        held = pd.MultiIndex.from_arrays([cells.population, cells.year - offset]).isin(firsts)
        copies.append(replace(cells, year=cells.year - offset + (years - 1) // 2).take(held))
    return _summed(concatenate(copies)).to_frame(copy=False)


def _with_both_counts(cells: Cells) -> Cells:
    deaths, exposure = cells.values["deaths"], cells.values["exposure"]
    missing = np.isnan(deaths + exposure)
    lost = missing & ((deaths > 0) | (exposure > 0))
    if lost.any():
        warn(
            f"{lost.sum():,} cells lack their deaths or their exposure, and are left out of the "
            f"sums. The first is {cells.cell_name(int(np.argmax(lost)))}. Where a blank means no "
            "deaths, fill it with 0."
        )
    if missing.all():
        raise ValueError("No cell of the table has both deaths and exposure.")
    return replace(cells, values={"deaths": deaths, "exposure": exposure}).take(~missing)


def _whole_runs(cells: Cells, years: int) -> pd.MultiIndex:
    """The population and first year of each run of so many consecutive years."""
    population, year = cells.population[cells.starts[:-1]], cells.year[cells.starts[:-1]]
    first = np.arange(max(len(year) - years + 1, 0))
    last = first + years - 1
    first = first[(population[first] == population[last]) & (year[last] - year[first] == years - 1)]
    if not first.size:
        raise ValueError(
            f"years is {years}, but no population has so many in a row: the table has "
            f"{spans(year)}. Pool fewer."
        )
    unused = np.ones(len(year), dtype=bool)
    unused[first[:, None] + np.arange(years)] = False
    if unused.any():
        warn(
            f"Some years are in no run of {years}, and are left out: "
            f"{listing(map(cells.schedule_name, cells.starts[:-1][unused]))}. Pool fewer years to "
            "keep them."
        )
    return pd.MultiIndex.from_arrays([population[first], year[first]])


def _summed(cells: Cells) -> Cells:
    """One row for each cell, from sorted rows that repeat."""
    same_schedule = (np.diff(cells.population) == 0) & (np.diff(cells.year) == 0)
    repeats = same_schedule & (np.diff(cells.age) == 0) & (cells.width[1:] == cells.width[:-1])
    overlaps = same_schedule & ~repeats & (cells.age[:-1] + cells.width[:-1] > cells.age[1:])
    if overlaps.any():
        row = int(np.argmax(overlaps))
        raise ValueError(
            f"The age groups differ between the years around {cells.cell_name(row)}, which "
            f"overlaps {age_label(cells.age[row + 1], cells.width[row + 1])}. Use abridge to give "
            "every year the same groups."
        )
    firsts = np.flatnonzero(np.append(True, ~repeats))
    sums = {name: np.add.reduceat(counts, firsts) for name, counts in cells.values.items()}
    return replace(cells.take(firsts), values=sums)
