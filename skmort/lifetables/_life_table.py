"""The life table and life expectancy."""

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.lifetables._lives import Lives
from skmort.lifetables._open_group_checks import warn_of_assumed_open_group
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells, concatenate
from skmort.tables._closure import THIN_AGE, complete_schedules
from skmort.tables._grid import RADIX, AgeGrid, expectancy, expectancy_by_age, survivors
from skmort.tables._parse import table_cells


def life_table(table: pd.DataFrame) -> pd.DataFrame:
    """The period life table of every population and year, with a radix of 100,000.

    The last group of each schedule is open. A table that ends in a closed group is closed at its
    last rate, and top ages without deaths or exposure are pooled into the last age that has them.

    Returns
    -------
    DataFrame
        The table with ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"age": ["99", "100+"], "mx": [0.4, 0.5]})
    >>> skmort.life_table(table)[["age", "qx", "lx", "ex"]].round(2)
       age    qx         lx    ex
    0   99  0.33  100000.00  2.17
    1  100  1.00   66666.67  2.00
    """
    cells = table_cells(table)
    lives = Lives(int(cells.age.min()))
    schedules, parts = complete_schedules(cells), []
    if lives.age < THIN_AGE:  # a few rows of the oldest ages show their open group plainly
        lives.review_open_groups(cells, schedules)
        warn_of_assumed_open_group(table, cells, _first_expectancies)
    for part in schedules:
        lives.warn_if_cut_short(part.grid, part.mx)
        counts = {
            name: part.pooled(name) for name in ("deaths", "exposure") if name in cells.values
        }
        grid = part.grid.opened()
        parts.append(part.batch.rebuilt(grid, counts | _columns(grid, part.mx)))
    return concatenate(parts).to_frame()


def life_expectancy(
    table: pd.DataFrame | Paths, age: int = 0, cohort: bool = False
) -> pd.Series | pd.DataFrame:
    """The mean remaining lifetime at an age.

    Parameters
    ----------
    table : DataFrame or Paths
        Observed or forecast mortality, or simulated paths.
    age : int, default=0
        The first age of one of the table's groups.
    cohort : bool, default=False
        Follow those who are ``age`` in each year through the later years' rates. The result has
        the years from which the table can follow them to its last age.

    Returns
    -------
    Series or DataFrame
        Indexed by population and year. Paths give one column per path.

    Examples
    --------
    >>> import skmort
    >>> e0 = skmort.life_expectancy(skmort.datasets.load_denmark())
    >>> print(e0["female", 2012].round(1))
    82.0
    """
    return Lives(age, cohort).evaluate(table, expectancy, f"e{age}")


def _first_expectancies(cells: Cells) -> Floats:
    """Each schedule's life expectancy at its own first age, in the table's order."""
    parts = complete_schedules(cells)
    order = np.argsort(np.concatenate([part.batch.rows[:, 0] for part in parts]))
    return np.concatenate([expectancy(part.grid, part.mx) for part in parts])[order]


def _columns(grid: AgeGrid, mx: Floats) -> dict[str, Floats]:
    qx = grid.qx(mx)
    lx, lived = RADIX * survivors(qx), grid.years_lived(mx, qx)
    ex = expectancy_by_age(qx, lived)
    widths = np.where(np.isinf(grid.widths), 0, grid.widths)
    ax = np.divide(lived - widths * (1 - qx), qx, out=widths / 2 + 0 * qx, where=qx > 1e-9)
    return {
        "mx": mx,
        "qx": qx,
        "ax": ax,
        "lx": lx,
        "dx": lx * qx,
        "Lx": lx * lived,
        "Tx": lx * ex,
        "ex": ex,
    }
