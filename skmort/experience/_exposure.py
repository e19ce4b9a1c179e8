"""Deaths and person-years from one row per life."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints
from skmort._validation import check_choice
from skmort.experience._arguments import column_names
from skmort.experience._dates import days_in, new_year, year_of
from skmort.experience._records import OLDEST_AGE, Spells, read_spells
from skmort.tables._cells import VALUE_COLUMNS, Cells, concatenate
from skmort.tables._columns import read_populations
from skmort.tables._populations import Populations

# A death falls at noon on average. One on a birthday then has exposure at its own age.
_DAY_OF_DEATH = 0.5
_N_AGES = OLDEST_AGE + 1


def exposure_table(
    records: pd.DataFrame,
    *,
    birth: str,
    entry: str,
    exit: str,
    died: str,
    by: str | Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    death_codes: Any = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Deaths and exact person-years by age last birthday and calendar year, from one row per life.

    The day of entry counts, the day of exit does not, and the day of death counts half. A day is
    1/365 or 1/366 of its calendar year. Those born on 29 February turn a year older on 1 March
    in other years.

    Parameters
    ----------
    records : DataFrame
        One row per life, or per spell of a life.
    birth, entry, exit : str
        The columns of dates: datetimes, text, numbers such as 19500331, years with a fraction, or
        Excel's day numbers. A blank exit, or one such as 9999-12-31, means still in force.
    died : str
        The column that tells whether the exit was a death (True and False, 1 and 0, yes and no),
        or that holds the date of death.
    by : str or list of str, optional
        The columns that name the populations, such as ``sex``.
    start, end : date or int, optional
        The first and the last day of the study; a year stands for the whole of it. By default
        the study runs from the earliest entry to the latest date in the records.
    death_codes : value or list, optional
        The values of ``died`` that mean a death, where it holds reasons for leaving.
    dayfirst : bool, optional
        Whether 01/02/1950 is 1 February. Needed only where a column's own dates do not prove it.

    Returns
    -------
    DataFrame
        A table of ``deaths`` and ``exposure``, with a row for every cell in which someone lived.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> records = pd.DataFrame(
    ...     {
    ...         "born": ["1950-07-02", "1950-01-01"],
    ...         "joined": ["2015-01-01", "2019-06-01"],
    ...         "left": [None, "2020-04-01"],
    ...         "dead": [False, True],
    ...     }
    ... )
    >>> skmort.exposure_table(
    ...     records, birth="born", entry="joined", exit="left", died="dead", start=2020, end=2020
    ... ).round(2)
       year  age  width  deaths  exposure
    0  2020   69    1.0     0.0      0.50
    1  2020   70    1.0     1.0      0.75
    """
    if not isinstance(records, pd.DataFrame):
        raise TypeError(
            f"records must be a pandas DataFrame with one row per life, not "
            f"{type(records).__name__}."
        )
    check_choice("dayfirst", dayfirst, (True, False, None))
    roles = {"birth": birth, "entry": entry, "exit": exit, "died": died}
    columns = {role: _column(records, role, name) for role, name in roles.items()}
    if records.empty:
        raise ValueError("records has no rows. Check the filter that made it.")
    populations, population = _populations(records, by)
    spells = read_spells(columns, start, end, death_codes, dayfirst)
    observed = (spells.entry < spells.exit) | (spells.died & (spells.entry == spells.exit))
    if not observed.any():
        raise ValueError("No life was in force during the study. Check start, end and the dates.")
    lives = _Lives(spells, population, np.flatnonzero(observed))
    years = range(lives.first_year.min(), lives.last_year.max() + 1)
    parts = [_cells(populations, year, *lives.counts(year)) for year in years]
    return concatenate(parts).to_frame(copy=False)


class _Lives:
    """The lives that were observed, with their dates as day numbers."""

    def __init__(self, spells: Spells, population: Ints, rows: Ints) -> None:
        birth, entry, leaving = spells.birth[rows], spells.entry[rows], spells.exit[rows]
        self.population, self.died = population[rows], spells.died[rows]
        self.first_year, self.last_year = year_of(entry), year_of(leaving)
        self.begins = entry.astype(np.int64)
        self.ends = leaving.astype(np.int64) + _DAY_OF_DEATH * self.died
        month = birth.astype("datetime64[M]")
        self.cohort, self.birth_month = year_of(birth), month.astype(np.int64) % 12
        self.days_into_month = (birth - month).astype(np.int64)

    def counts(self, year: int) -> tuple[Floats, Floats]:
        """A year's deaths and person-years, at the position ``population * _N_AGES + age``."""
        present = np.flatnonzero((self.first_year <= year) & (year <= self.last_year))
        january, next_january = new_year([year, year + 1]).astype(np.int64)
        begins = np.maximum(self.begins[present], january)
        ends = np.minimum(self.ends[present], next_january)
        months = np.datetime64(f"{year}-01") + np.arange(12)
        firsts = months.astype("datetime64[D]").astype(np.int64)
        birthday = firsts[self.birth_month[present]] + self.days_into_month[present]
        turns = np.clip(birthday, begins, ends)
        older = self.population[present] * _N_AGES + year - self.cohort[present]
        # Nobody lives before their birthday in their year of birth, so any position serves there.
        younger = np.maximum(older - 1, 0)
        size = older.max(initial=0) + 1
        days = np.bincount(younger, turns - begins, size) + np.bincount(older, ends - turns, size)
        dies = self.died[present] & (self.last_year[present] == year)
        deaths = np.bincount(np.where(ends > birthday, older, younger), dies, size)
        return deaths.astype(float), days / days_in(year)


def _cells(populations: Populations, year: int, deaths: Floats, exposure: Floats) -> Cells:
    lived = np.flatnonzero(exposure)
    population, age = np.divmod(lived, _N_AGES)
    values = {"deaths": deaths[lived], "exposure": exposure[lived]}
    return Cells(populations, population, np.full(len(age), year), age, np.ones(len(age)), values)


def _column(records: pd.DataFrame, argument: str, name: str) -> pd.Series:
    column_names(argument, [name], records.columns.tolist())
    if not isinstance(records[name], pd.Series):
        raise ValueError(f"Column {name!r} appears twice. Drop or rename one of them.")
    return records[name]


def _populations(records: pd.DataFrame, by: str | Iterable[str] | None) -> tuple[Populations, Ints]:
    labels = pd.DataFrame(index=records.index)
    for name in column_names("by", [] if by is None else by, records.columns.tolist()):
        if str(name).casefold() in ("year", "age", "width", *VALUE_COLUMNS):
            raise ValueError(f"by names {name!r}, a column that the table needs. Rename it first.")
        # A categorical column names populations even where its labels are numbers.
        labels[name] = _column(records, "by", name).astype("category").array
    return read_populations(labels)
