"""Actual deaths against those that a standard expects."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import gammaincinv

from skmort._typing import Floats, Ints
from skmort._validation import check_integer, check_level
from skmort.experience._arguments import column_names, count_cells
from skmort.experience._standard import forecaster_query, table_rates
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._fitted import unwrapped
from skmort.tables._cells import Cells
from skmort.tables._columns import MAX_AGE
from skmort.tables._parse import table_cells
from skmort.tables._populations import ONLY
from skmort.tables._schedules import central_rates


def actual_to_expected(
    table: pd.DataFrame,
    expected: Any,
    by: str | Iterable[str] | None = None,
    level: float = 0.95,
    *,
    ages: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Actual deaths over expected ones, with limits: the standardised mortality ratio.

    Expected deaths are the table's exposure times the standard's ``mx``. The limits are exact for
    Poisson deaths (Garwood 1936). A forecaster's own uncertainty is taken from its paths, and is
    added to theirs in squares (Zou and Donner 2008).

    Parameters
    ----------
    table : DataFrame
        A table of ``deaths`` and ``exposure``.
    expected : DataFrame or fitted forecaster
        The standard, which is matched on the population columns that the two share. A table of
        one year holds for every year. A forecaster may be inside a ``Pipeline`` or a search.
    by : str or list of str, optional
        The columns that make the rows of the result, among ``age``, ``year`` and the population
        columns. All others are summed over. By default each population is one row.
    level : float, default=0.95
        The probability that the limits hold the true ratio.
    ages : list of int, optional
        The first age of each band, to have the result by bands of age.

    Returns
    -------
    DataFrame
        ``actual``, ``expected``, ``ratio``, ``lower`` and ``upper``. A forecaster adds the excess
        deaths: ``excess``, ``excess_lower`` and ``excess_upper``.

    Examples
    --------
    >>> import skmort
    >>> denmark = skmort.datasets.load_denmark()
    >>> now, then = denmark.query("year == 2012"), denmark.query("year == 2002")
    >>> skmort.actual_to_expected(now, then)[["ratio", "lower", "upper"]].round(2)
            ratio  lower  upper
    sex
    female   0.79   0.78   0.80
    male     0.77   0.76   0.77
    """
    level, cells = check_level(level), count_cells(table, "actual_to_expected")
    names = _row_names(cells, by, has_bands=ages is not None)
    cells = cells.take(~np.isnan(central_rates(cells)) & _counted_once(cells, names))
    if not len(cells):
        raise ValueError("No cell of the table has both deaths and exposure.")
    group, index = _groups(cells, names, ages)
    actual = _sums(group, cells.values["deaths"])
    model = unwrapped(expected)[0]
    if isinstance(model, BaseForecaster):
        columns = _against_forecast(actual, *_forecast_deaths(cells, model, group, level), level)
    else:
        deaths = cells.values["exposure"] * table_rates(cells, table_cells(_as_standard(expected)))
        columns = _against_table(actual, _sums(group, deaths), level)
    return pd.DataFrame(columns, index)


def _sums(group: Ints, deaths: Floats) -> Floats:
    return np.bincount(group, deaths).astype(float)


def _poisson_limits(deaths: Floats, level: float) -> tuple[Floats, Floats]:
    """The means under which so many deaths are just in the upper, and in the lower, tail."""
    lower = np.where(deaths > 0, gammaincinv(deaths, (1 - level) / 2), 0)
    return lower, gammaincinv(deaths + 1, (1 + level) / 2)


def _against_table(actual: Floats, expected: Floats, level: float) -> dict[str, Floats]:
    lower, upper = _poisson_limits(actual, level)
    # Where the standard expects no death, there is no ratio.
    divisor = np.where(expected > 0, expected, np.nan)
    ratios = {"ratio": actual / divisor, "lower": lower / divisor, "upper": upper / divisor}
    return {"actual": actual, "expected": expected} | ratios


def _against_forecast(
    actual: Floats, expected: Floats, expected_limits: Floats, level: float
) -> dict[str, Floats]:
    """Each limit lies ``sqrt(a^2 + b^2)`` from the estimate: in logs for the ratio.

    ``a`` and ``b`` are the distances to the limits of the actual and of the expected deaths.
    """
    columns = _against_table(actual, expected, level)
    (lower, upper), (fewest, most) = _poisson_limits(actual, level), expected_limits

    def widening(limit: Floats, expected_limit: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            a, b = np.abs(np.log(limit / actual)), np.abs(np.log(expected_limit / expected))
            # Without deaths a is infinite, and b adds nothing to it.
            return np.exp(np.where(actual > 0, np.hypot(a, b) - a, 0))

    excess = actual - expected
    return columns | {
        "lower": columns["lower"] / widening(lower, most),
        "upper": columns["upper"] * widening(upper, fewest),
        "excess": excess,
        "excess_lower": excess - np.hypot(actual - lower, most - expected),
        "excess_upper": excess + np.hypot(upper - actual, expected - fewest),
    }


def _forecast_deaths(
    cells: Cells, model: BaseForecaster, group: Ints, level: float
) -> tuple[Floats, Floats]:
    """The deaths that the model expects in each group, and their limits over its paths."""
    query = forecaster_query(cells, model).to_frame()
    expected = _sums(group, model.predict(query, measure="deaths"))
    # Each call draws the same paths, so the sums keep the dependence between years.
    paths: Any = 0
    for year in np.unique(cells.year):
        rows = np.flatnonzero(cells.year == year)
        members = csr_array(
            (np.ones(len(rows)), (np.arange(len(rows)), group[rows])), (len(rows), len(expected))
        )
        paths += model._samples(query.iloc[rows], "deaths", observed=False) @ members
    return expected, np.quantile(paths, [(1 - level) / 2, (1 + level) / 2], axis=0)


def _as_standard(expected: Any) -> pd.DataFrame:
    if hasattr(expected, "fit"):
        raise TypeError(
            f"expected must be a table or a fitted forecaster, and this {type(expected).__name__} "
            "is neither. Fit it if it is a search; otherwise give the table that it makes."
        )
    return expected


def _row_names(cells: Cells, by: str | Iterable[str] | None, has_bands: bool) -> list[str]:
    populations = list(cells.populations.columns)
    known = [*populations, *(["year"] if cells.has_year else []), "age"]
    names = populations if by is None else column_names("by", by, known)
    return [*names, "age"] if has_bands and "age" not in names else names


def _counted_once(cells: Cells, names: list[str]) -> np.ndarray:
    """Where populations are summed, a total gives way to its parts."""
    summed = [column for column in cells.populations.columns if column not in names]
    counted = [
        n for group in cells.populations.groups(summed) for n in cells.populations.addable(group)
    ]
    return np.isin(cells.population, counted)


def _groups(cells: Cells, names: list[str], ages: Iterable[int] | None) -> tuple[Ints, pd.Index]:
    """Each cell's row of the result, and the labels of those rows."""
    if not names:
        return np.zeros(len(cells), dtype=np.int64), pd.Index([ONLY], name="population")
    labels = cells.populations.arrays(cells.population)
    keys = {name: np.asarray(values) for name, values in labels.items()}
    keys |= {"year": cells.year, "age": cells.age if ages is None else _bands(cells, ages)}
    groups = pd.DataFrame(keys).groupby(names)
    return groups.ngroup().to_numpy(), groups.size().index


def _bands(cells: Cells, ages: Iterable[int]) -> Ints:
    """The first age of each cell's band. Younger ages than the first make a band of their own."""
    if not isinstance(ages, Iterable):
        raise ValueError(f"ages must list the first age of each band, not {ages!r}.")
    given = [check_integer("Each of ages", age, 0, MAX_AGE) for age in ages]
    firsts = np.unique([min([cells.age.min(), *given]), *given])
    band = np.searchsorted(firsts, cells.age, side="right") - 1
    ends = np.append(firsts[1:], np.inf)[band]
    split = (cells.age + cells.width > ends) & np.isfinite(cells.width)
    if split.any():
        row = int(np.argmax(split))
        raise ValueError(
            f"Age {ends[row]:g} falls inside {cells.cell_name(row)}. Give ages at which the "
            "table's groups begin."
        )
    return firsts[band]
