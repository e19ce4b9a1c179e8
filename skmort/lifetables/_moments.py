"""The shape of the distribution of remaining lifetime."""

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.lifetables._lives import Lives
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
    values, index = Lives(age).over_table(table_cells(table), moments)
    return pd.DataFrame(values, index, list(MOMENTS))


def moments(grid: AgeGrid, mx: Floats) -> Floats:
    """The four moments of the lifetime left at the grid's first age, on a new last axis."""
    grid, mx = spread_open_group(grid, mx)
    qx = grid.opened().qx(mx)
    deaths = survivors(qx) * qx
    times = grid.midpoints - grid.ages[0]
    times[-1] = grid.ages[-1] - grid.ages[0] + 0.5
    # In the last group the rate holds for ever, so the whole years lived there are geometric.
    r = np.maximum(1 / mx[..., -1] - 0.5, 0)
    variance, last = r * (1 + r), deaths[..., -1]
    times = np.broadcast_to(times, mx.shape).copy()
    times[..., -1] += r
    mean = (deaths * times).sum(axis=-1)
    spread = times - mean[..., None]
    offset, third, fourth = spread[..., -1], variance * (1 + 2 * r), variance * (1 + 9 * variance)
    squares = deaths * spread * spread
    m2 = squares.sum(axis=-1) + last * variance
    m3 = (squares * spread).sum(axis=-1) + last * (3 * offset * variance + third)
    m4 = (squares * spread * spread).sum(axis=-1) + last * (
        6 * offset**2 * variance + 4 * offset * third + fourth
    )
    scale = np.where(m2 > 0, m2, np.nan)
    return np.stack([mean, np.sqrt(m2), m3 / scale**1.5, m4 / scale**2], axis=-1)
