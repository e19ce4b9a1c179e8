"""Limits of an observed life expectancy."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skmort._messages import listing, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_integer, check_level
from skmort.experience._arguments import count_cells
from skmort.lifetables import life_table
from skmort.tables._cells import Cells
from skmort.tables._closure import complete_schedules

# With about 10 deaths, simulated life expectancy is 2 years too high; with about 45, 0.3 years.
_FEWEST_DEATHS = 20


def life_expectancy_interval(
    table: pd.DataFrame, age: int = 0, level: float = 0.95
) -> pd.DataFrame:
    """Life expectancy from observed counts, with limits for the chance in their deaths.

    The limits are normal, with the variance of Chiang (1984) and the term that Silcocks, Jenner
    and Reza (2001) add for the open group. Over the groups i from ``age`` on::

        var(e) = sum (l_i / l)^2 (n_i - a_i + e_(i+1))^2 q_i^2 (1 - q_i) / D_i
                 + (l_open / l)^2 e_open^2 / D_open

    Parameters
    ----------
    table : DataFrame
        A table of ``deaths`` and ``exposure``.
    age : int, default=0
        The first age of one of the table's groups.
    level : float, default=0.95
        The probability that the limits hold the true life expectancy.

    Returns
    -------
    DataFrame
        ``ex``, ``lower`` and ``upper``, indexed by population and year. A schedule that has no
        life table, such as one without deaths, gets NaN, and one warning names all of them.

    Examples
    --------
    >>> import skmort
    >>> counts = skmort.datasets.load_denmark().query("year == 2012")
    >>> skmort.life_expectancy_interval(counts, age=65).round(1)
                   ex  lower  upper
    sex    year
    female 2012  20.1   20.0   20.2
    male   2012  17.4   17.3   17.5
    """
    age, level = check_integer("age", age, low=0), check_level(level)
    cells = count_cells(table, "life_expectancy_interval")
    schedules = np.arange(len(cells.starts) - 1)
    faults = _faults(cells, schedules, age)
    if len(faults) == len(schedules):
        raise ValueError(faults[0])
    if faults:
        names = listing(cells.schedule_name(cells.starts[number]) for number in faults)
        warn(
            f"{len(faults):,} of {len(schedules):,} schedules have no life expectancy, and are "
            f"NaN: {names}. Wider groups from abridge, or pool_years, may give them one. The "
            f"first: {next(iter(faults.values()))}"
        )
    sound = np.setdiff1d(schedules, list(faults))
    older = _from_age(cells, sound, age)
    _warn_of_few_deaths(older)
    life = life_table(older.to_frame())
    result = np.full((len(schedules), 3), np.nan)
    result[sound] = np.column_stack([life["ex"], *limits_by_age(life, level)])[life["age"] == age]
    return pd.DataFrame(result, cells.schedule_index(cells.starts[:-1]), ["ex", "lower", "upper"])


def limits_by_age(life: pd.DataFrame, level: float) -> tuple[Floats, Floats]:
    """The limits of ``ex`` in each row of the life table of some counts."""
    n, deaths, q, a, alive, e = (
        life[name].to_numpy() for name in ("width", "deaths", "qx", "ax", "lx", "ex")
    )
    is_open = np.isinf(n)
    years_lost = np.where(is_open, e, n - a + np.roll(e, -1))
    variance_of_q = np.where(is_open, 1, q**2 * (1 - q)) / np.where(deaths > 0, deaths, np.inf)
    terms = pd.Series((alive * years_lost) ** 2 * variance_of_q)
    # Read backwards, each schedule begins with its open group.
    from_here_on = terms[::-1].groupby(np.cumsum(is_open[::-1])).cumsum().to_numpy()[::-1]
    margin = ndtri((1 + level) / 2) * np.sqrt(from_here_on) / np.where(alive > 0, alive, np.nan)
    return np.maximum(e - margin, 0), e + margin


def _warn_of_few_deaths(cells: Cells) -> None:
    firsts = cells.starts[:-1]
    few = np.add.reduceat(np.nan_to_num(cells.values["deaths"]), firsts) < _FEWEST_DEATHS
    if few.any():
        warn(
            f"With under {_FEWEST_DEATHS} deaths, life expectancy tends to be years too high, and "
            f"its limits are rough: {listing(map(cells.schedule_name, firsts[few]))}. Add years "
            "together with pool_years, or add areas together."
        )


def _from_age(cells: Cells, schedules: Ints, age: int) -> Cells:
    rows = np.concatenate([np.arange(*cells.starts[number : number + 2]) for number in schedules])
    return cells.take(rows[cells.age[rows] >= age])


def _faults(cells: Cells, schedules: Ints, age: int) -> dict[int, str]:
    """Why each schedule that has no life table from ``age`` lacks one, found by halving."""
    try:
        _check_life_tables(cells, schedules, age)
    except ValueError as error:
        if len(schedules) == 1:
            return {int(schedules[0]): str(error)}
        first, second = np.array_split(schedules, 2)
        return _faults(cells, first, age) | _faults(cells, second, age)
    return {}


def _check_life_tables(cells: Cells, schedules: Ints, age: int) -> None:
    older = _from_age(cells, schedules, age)
    if np.count_nonzero(older.observed & (older.age == age)) < len(schedules):
        raise ValueError(
            f"No observed age group of {cells.schedule_name(cells.starts[schedules[0]])} begins at "
            f"{age}. Give the first age of a group as age."
        )
    # The life table of the sound schedules gives these warnings once.
    with warnings.catch_warnings(action="ignore"):
        complete_schedules(older)
