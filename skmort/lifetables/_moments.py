"""The shape of the distribution of remaining lifetime."""

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.lifetables._lives import Lives
from skmort.lifetables._open_group_checks import warn_of_assumed_open_group
from skmort.tables._grid import AgeGrid, survivors
from skmort.tables._open_group import spread_open_group
from skmort.tables._parse import table_cells

MOMENTS = ("mean", "std", "skewness", "kurtosis")


def lifetime_moments(table: pd.DataFrame, age: int = 30) -> pd.DataFrame:
    """The mean, standard deviation, skewness and kurtosis of remaining lifetime at an age.

    Deaths fall at the middle of their age group. An open group is first spread over single ages
    by a Kannisto curve. Kurtosis is the fourth standardised moment, 3 for a normal distribution.

    Returns
    -------
    DataFrame
        ``mean``, ``std``, ``skewness`` and ``kurtosis``, indexed by population and year.

    Examples
    --------
    >>> import skmort
    >>> moments = skmort.lifetime_moments(skmort.datasets.load_denmark())
    >>> bool(moments.loc[("male", 2012), "skewness"] < 0)
    True
    """
    lives, cells = Lives(age), table_cells(table)
    population, year, values = lives.in_table(cells, moments)
    warn_of_assumed_open_group(
        table, cells, lambda other: lives.in_table(other, moments).values[:, 0]
    )
    levels = {"year": year} if cells.has_year else {}
    return pd.DataFrame(values, cells.populations.index(population, **levels), list(MOMENTS))


def moments(grid: AgeGrid, mx: Floats) -> Floats:
    """The four moments of the lifetime left at the grid's first age, on a new last axis."""
    grid, mx = spread_open_group(grid, mx)
    qx = grid.opened().qx(mx)
    deaths = survivors(qx) * qx
    times = grid.midpoints - grid.ages[0]
    times[-1] = grid.ages[-1] - grid.ages[0] + 0.5
    # In the last group the rate holds for ever, so the whole years lived there are geometric.
    # These are that distribution's mean and central moments.
    last_mean = np.maximum(1 / mx[..., -1] - 0.5, 0)
    last_m2 = last_mean * (1 + last_mean)
    last_m3 = last_m2 * (1 + 2 * last_mean)
    last_m4 = last_m2 * (1 + 9 * last_m2)
    times = np.broadcast_to(times, mx.shape).copy()
    times[..., -1] += last_mean
    mean = (deaths * times).sum(axis=-1)
    deviation = times - mean[..., None]
    squares = deaths * deviation * deviation
    last, offset = deaths[..., -1], deviation[..., -1]
    m2 = squares.sum(axis=-1) + last * last_m2
    m3 = (squares * deviation).sum(axis=-1) + last * (3 * offset * last_m2 + last_m3)
    m4 = (squares * deviation * deviation).sum(axis=-1)
    m4 += last * (6 * offset**2 * last_m2 + 4 * offset * last_m3 + last_m4)
    scale = np.where(m2 > 0, m2, np.nan)
    return np.stack([mean, np.sqrt(m2), m3 / scale**1.5, m4 / scale**2], axis=-1)
