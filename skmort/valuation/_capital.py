"""The one-year value at risk of an annuity's longevity trend."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skmort._messages import DataWarning, PlausibilityWarning, listing, silenced, warn
from skmort._parallel import parallel_map
from skmort._typing import Floats, Ints, Seed
from skmort._validation import check_integer, check_level, draw_seed
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._fitted import unwrapped
from skmort.lifetables._lives import Lives
from skmort.lifetables._paths import surface_cells
from skmort.tables._cells import concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._parse import table_cells
from skmort.tables._populations import Populations
from skmort.tables._surface import surfaces
from skmort.valuation._next_year import NextYear, predicted_rates
from skmort.valuation._payments import Payments
from skmort.valuation._survival import lives_aged, yearly_qx

# Enough refits to outweigh sending the table to a worker, and few enough for a lively bar.
_PATHS_PER_JOB = 20


def longevity_capital(
    estimator: Any,
    table: pd.DataFrame,
    age: int | Sequence[int],
    interest: float | pd.Series,
    level: float = 0.995,
    n_paths: int = 1000,
    random_state: Seed = None,
    *,
    timing: str = "due",
    term: int | None = None,
    deferral: int = 0,
    frequency: int = 1,
    growth: float = 0.0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.Series:
    """How far one more year of data could raise an annuity's value, as a share of that value.

    This is the one-year value at risk of Richards, Currie and Ritchie (2014). Each path draws next
    year's rates from the fitted model, and Poisson deaths on the last year's exposure. The model
    is refitted with that year added, and a cohort annuity is valued on its new forecast. The
    capital is ``quantile(values, level) / mean(values) - 1``.

    Parameters
    ----------
    estimator : estimator
        A forecaster, a pipeline, a search, or a plain class with ``fit`` and ``predict``. It is
        cloned. A search runs once, and its best model is refitted.
    table : DataFrame
        The mortality to fit. Without exposure, the new year has no sampling noise.
    age : int or list of int
        The annuitant's age when the simulated year has ended.
    interest : float or Series
        The yearly effective rate, 0.03 for 3%, or spot rates by term as in :func:`annuity`.
    level : float, default=0.995
        The probability that the capital suffices.
    n_paths : int, default=1000
        The number of refits. Five in 1,000 lie beyond 0.995, so the result has a sampling error
        of about 6% of itself.
    random_state : int, Generator or RandomState, optional
        Fixes the result, whatever ``n_jobs`` is.
    timing, term, deferral, frequency, growth
        As in :func:`annuity`.
    n_jobs : int, optional
        The number of joblib workers.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    Series
        By population, and by ``age`` if that is a list. 0.04 means 4% of the annuity's value.

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("age >= 60 and sex == 'male'")
    >>> model = skmort.PoissonLeeCarter()
    >>> capital = skmort.longevity_capital(model, table, 70, 0.03, n_paths=200, random_state=0)
    >>> print(f"{capital['male']:.0%}")
    2%
    """
    payments = Payments.of(interest, timing, term, deferral, frequency, growth)
    lives, ages = lives_aged(age, True, payments.span)
    level, n_paths = check_level(level), check_integer("n_paths", n_paths, low=2)
    seed, cells = draw_seed(random_state), table_cells(table)
    if not cells.has_year:
        raise ValueError("longevity_capital needs a table with a 'year' column.")
    if n_paths < (needed := round(1 / min(level, 1 - level))):
        warn(
            f"None of {n_paths} paths is likely to lie beyond the {100 * level:g}% quantile, so "
            f"the capital is understated. Use n_paths={5 * needed}."
        )

    fitted, next_year = _fit(estimator, table), NextYear.after(cells)
    group = [replace(lives, age=one) for one in ages or [lives.age]]
    valuer = _Valuer(_settled(fitted), next_year, group, payments)
    populations = valuer.review(fitted, table)
    with silenced(DataWarning, PlausibilityWarning):
        rates, has_own_shocks = next_year.simulate(unwrapped(fitted)[0], n_paths, seed)
    if not has_own_shocks:
        warn(
            f"{type(unwrapped(fitted)[0]).__name__} gives no Paths, so next year's rates are its "
            "forecast times one shock for all ages, as large as the table's own yearly changes. "
            "For the model's own shocks, subclass skmort.BaseForecaster."
        )
    jobs = np.array_split(rates, -(-n_paths // _PATHS_PER_JOB))
    title = "longevity_capital: refits" if verbose else None
    values = np.concatenate(parallel_map(valuer.after_refits, jobs, n_jobs, title))

    numbers = np.repeat(np.arange(len(populations)), len(group))
    levels = {} if ages is None else {"age": np.tile(ages, len(populations))}
    index = populations.index(numbers, **levels)
    _check_values(values, index)
    capital = np.quantile(values, level, axis=0) / values.mean(axis=0) - 1
    return pd.Series(capital, index, name="capital")


class _Forecast(NamedTuple):
    grid: AgeGrid
    years: Ints
    mx: Floats


@dataclass(frozen=True, eq=False)
class _Valuer:
    """Values the annuities of ``group`` from the first year of a model's forecast."""

    estimator: Any
    next_year: NextYear
    group: list[Lives]
    payments: Payments

    def review(self, fitted: Any, table: pd.DataFrame) -> Populations:
        """Give the first fit's warnings, which stand for the refits', and tell its populations."""
        model = unwrapped(fitted)[0]
        populations, forecasts = self._forecasts(fitted, table)
        self._values(populations, forecasts)
        if isinstance(model, BaseForecaster):
            model.forecast(max(len(forecast.years) for forecast in forecasts))
        return populations

    def after_refits(self, rates: Floats) -> Floats:
        """The values after each of these next years, as paths by populations and ages."""
        values = []
        with silenced(DataWarning, PlausibilityWarning):
            for mx in rates:
                table = self.next_year.table(mx)
                values.append(self._values(*self._forecasts(_fit(self.estimator, table), table)))
        return np.array(values)

    def _values(self, populations: Populations, forecasts: list[_Forecast]) -> list[float]:
        values = []
        for number, (grid, years, mx) in enumerate(forecasts):
            for lives in self.group:
                _, qx = lives.in_block(grid, years, mx[None], populations.name(number), yearly_qx)
                values.append(self.payments.while_alive(qx[0]).item())
        return values

    def _years(self, grid: AgeGrid, last_year: int) -> Ints:
        """The years that it takes to follow the youngest to the last payment or the last age."""
        youngest = min(lives.age for lives in self.group)
        ends = grid.ages + grid.finite_widths
        end = ends[min(int(np.searchsorted(ends, youngest + self.payments.span)), len(grid) - 1)]
        # An older life may have to cross a whole wide group, where the youngest ends with one.
        n_years = max(int(end) - youngest, 1) + int(grid.finite_widths.max()) - 1
        return last_year + 1 + np.arange(n_years)

    def _forecasts(self, fitted: Any, table: pd.DataFrame) -> tuple[Populations, list[_Forecast]]:
        model, steps = unwrapped(fitted)
        if not isinstance(model, BaseForecaster):
            for step in steps:
                table = step.transform(table)
            return self._plain_forecasts(model, table)
        forecasts = []
        for projection in model._fitted():
            years = self._years(projection.grid, projection.last_year)
            forecasts.append(_Forecast(projection.grid, years, projection.rates(years)))
        return model._populations, forecasts

    def _plain_forecasts(
        self, model: Any, training: pd.DataFrame
    ) -> tuple[Populations, list[_Forecast]]:
        """What ``predict`` gives on the last year's ages and exposure."""
        cells, asked, parts = table_cells(training), [], []
        for number, last in enumerate(surfaces(cells, window=1)):
            years = self._years(last.grid, last.years[-1])
            known = {} if last.exposure is None else {"exposure": last.exposure}
            known = {name: column.repeat(len(years), axis=0) for name, column in known.items()}
            asked.append((last.grid, years))
            parts.append(surface_cells(cells.populations, number, years, last.grid, known))
        query = concatenate(parts)
        mx = predicted_rates(model, query, cells.measure)
        return cells.populations, [
            _Forecast(grid, years, mx[query.population == number].reshape(len(years), -1))
            for number, (grid, years) in enumerate(asked)
        ]


def _fit(estimator: Any, table: pd.DataFrame) -> Any:
    model = clone(estimator, safe=False)
    model.fit(table)
    return model


def _settled(fitted: Any) -> Any:
    """The estimator to refit: without its searches, or a bootstrap, which only paths use."""
    if hasattr(fitted, "best_estimator_"):
        return _settled(fitted.best_estimator_)
    model = clone(fitted, safe=False)
    if isinstance(fitted, Pipeline):
        return model.set_params(**{fitted.steps[-1][0]: _settled(fitted[-1])})
    if isinstance(model, BaseForecaster):
        bootstraps = [name for name in model.get_params() if name.endswith("n_bootstrap")]
        model.set_params(**dict.fromkeys(bootstraps, 0))
    return model


def _check_values(values: Floats, index: pd.Index) -> None:
    if (worthless := ~(np.isfinite(values) & (values > 0)).all(axis=0)).any():
        raise ValueError(
            f"Some refits give the annuity of {listing(index[worthless])} no positive, finite "
            "value. Check the model's forecast, and that somebody lives to the first payment."
        )
    if (constant := np.ptp(values, axis=0) == 0).any():
        warn(
            f"Every refit gives {listing(index[constant])} the same value, so the capital is 0. "
            "Use an estimator that is not frozen, and that learns from the table's last year.",
            PlausibilityWarning,
        )
