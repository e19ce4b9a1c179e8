"""The estimator contract that every forecaster keeps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, metadata_routing

from skmort._messages import warn
from skmort._parallel import parallel_map
from skmort._typing import Floats, Ints, Seed
from skmort._validation import check_choice, check_integer, check_level, draw_seed
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.core._query import QueryRates, check_horizon
from skmort.lifetables._paths import Paths, surface_cells
from skmort.tables._cells import MEASURES, Cells, concatenate
from skmort.tables._closure import THIN_AGE
from skmort.tables._parse import query_cells, training_cells
from skmort.tables._populations import Populations
from skmort.tables._schedules import central_rates
from skmort.tables._surface import Surface, surfaces


class BaseForecaster(BaseEstimator):
    """A named model supplies ``fit_population``, or ``_groups`` and ``fit_populations``."""

    window: int | None = None
    n_jobs: int | None = None
    verbose: bool = False
    _needs_whole_population: ClassVar[bool] = False
    __metadata_request__predict: ClassVar = {"query": metadata_routing.UNUSED, "measure": True}

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Fit every population of a table.

        Parameters
        ----------
        X : DataFrame
            A table; or a query, if ``y`` is given.
        y : Series, optional
            The query's outcome, named ``deaths``, ``mx`` or ``qx``. Unnamed means ``mx``.
        """
        self.__dict__.pop("_projections", None)
        return self._fit_cells(*training_cells(X, y))

    def predict(self, query: pd.DataFrame, measure: str | None = None) -> Floats:
        """Fitted values for past years and forecasts for later ones, one per row of the query.

        Parameters
        ----------
        query : DataFrame
            ``year``, ``age``, the population columns, and optionally ``width`` and ``exposure``.
            A row wider than the model's ages gets their aggregate.
        measure : {"mx", "qx", "deaths"}, optional
            By default that of ``y``, or the training table's own.
        """
        measure, cells = self._chosen(measure), query_cells(query)
        values = np.empty(len(cells))
        for rows, reading in self._query_rates(cells):
            values[rows] = reading.expected(measure)
        return values

    def predict_interval(
        self,
        query: pd.DataFrame,
        level: float = 0.95,
        observed: bool = False,
        *,
        measure: str | None = None,
    ) -> Floats:
        """Lower and upper limits for each row of the query, as an ``(n, 2)`` array.

        ``observed=True`` is for the value that will be observed: it adds the sampling noise of
        the query's ``exposure``. Without it, the interval of a past year has no width.
        """
        level, measure, cells = check_level(level), self._chosen(measure), query_cells(query)
        check_choice("observed", observed, (True, False))
        limits = np.empty((len(cells), 2))
        for rows, reading in self._query_rates(cells):
            limits[rows] = reading.interval(level, measure, observed)
        return limits

    def forecast(self, horizon: int, level: float | None = None) -> pd.DataFrame:
        """A table of the next ``horizon`` years with ``mx`` and ``qx``.

        With ``level`` it also has ``mx_lower``, ``mx_upper``, ``qx_lower`` and ``qx_upper``.
        """
        return self._forecast(self._fitted(), horizon, level)

    def simulate(self, horizon: int, n_paths: int = 1000, random_state: Seed = None) -> Paths:
        """Simulated futures of the next ``horizon`` years, as a :class:`Paths` object."""
        return self._simulate(self._fitted(), horizon, n_paths, random_state)

    def score(self, X: pd.DataFrame, y: Any = None, sample_weight: None = None) -> float:
        """Minus the mean absolute error of log rates, over the observed cells that have deaths.

        Cells inside the model's open group, from age 95 on, are left out. ``sample_weight`` is
        there for scikit-learn's ``Pipeline``, and must be None.
        """
        check_choice("sample_weight", sample_weight, (None,))
        projections, cells = self._fitted(), training_cells(X, y)[0]
        mx = central_rates(cells)
        scored = cells.observed & (mx > 0)
        # A Pareto tail ends each year at its own age, so a test year may outlast the model's grid.
        grids = [projections[number].grid for number in self._populations.locate(cells.populations)]
        tops = [g.ages[-1] if g.is_open and g.ages[-1] >= THIN_AGE else np.inf for g in grids]
        top = np.array(tops)[cells.population]
        scored &= (cells.age < top) | ((cells.age == top) & np.isinf(cells.width))
        if not scored.any():
            raise ValueError("The table has no observed cell with deaths, so it cannot be scored.")
        self._warn_of_interpolation(cells.take(scored))
        asked = scored | self._needs_whole_population
        predicted = self.predict(cells.take(asked).to_frame(), "mx")[scored[asked]]
        return -float(np.abs(np.log(predicted / mx[scored])).mean())

    def __sklearn_is_fitted__(self) -> bool:
        return "_projections" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor"
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def _check_params(self) -> None:
        if self.window is not None:
            check_integer("window", self.window)

    def _groups(self, populations: Populations) -> list[list[int]]:
        """The populations that are fitted together."""
        return [[number] for number in range(len(populations))]

    def fit_populations(self, group: list[Surface]) -> Sequence[Projection]:
        return [self.fit_population(surface) for surface in group]

    def fit_population(self, surface: Surface) -> Projection:
        raise NotImplementedError

    def _fit_projections(self, cells: Cells) -> list[Projection]:
        found, groups = surfaces(cells, self.window), self._groups(cells.populations)
        jobs = [[found[number] for number in group] for group in groups]
        fits = parallel_map(self.fit_populations, jobs, self.n_jobs, self._title("populations"))
        by_number = {
            number: projection
            for group, projections in zip(groups, fits, strict=True)
            for number, projection in zip(group, projections, strict=True)
        }
        return [by_number[number] for number in range(len(found))]

    def _fit_cells(self, cells: Cells, measure: str) -> Self:
        self._check_params()
        self._projections = self._fit_projections(cells)
        self._populations, self._measure = cells.populations, measure
        return self

    def _title(self, jobs: str) -> str | None:
        return f"{type(self).__name__}: {jobs}" if self.verbose else None

    def _fitted(self) -> list[Projection]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._projections

    def _chosen(self, measure: str | None) -> str:
        self._fitted()
        check_choice("measure", measure, (*MEASURES, None))
        return measure or self._measure

    def _projections_for(self, query: Cells) -> list[Projection]:
        """The projections that answer a query, for models that read its exposure."""
        return self._fitted()

    def _rows_by_population(self, query: Cells) -> Iterator[tuple[int, Ints]]:
        if not query.has_year:
            raise ValueError("The query needs a 'year' column.")
        order = np.argsort(query.population, kind="stable")
        bounds = np.searchsorted(query.population[order], np.arange(1, len(query.populations)))
        numbers = self._populations.locate(query.populations)
        for number, rows in zip(numbers, np.split(order, bounds), strict=True):
            if rows.size:
                yield number, rows

    def _query_rates(self, query: Cells) -> Iterator[tuple[Ints, QueryRates]]:
        projections = self._projections_for(query)
        for number, rows in self._rows_by_population(query):
            yield rows, QueryRates.of(projections[number], query.take(rows))

    def _samples(self, query: pd.DataFrame, measure: str, observed: bool) -> Floats:
        """The draws behind the intervals, as paths by rows."""
        parts = [
            (rows, it.samples(measure, observed))
            for rows, it in self._query_rates(query_cells(query))
        ]
        order, samples = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        return samples[:, np.argsort(order)]

    def _warn_of_interpolation(self, test: Cells) -> None:
        for number, rows in self._rows_by_population(test):
            surface = self._fitted()[number].surface
            inside = (surface.years[0] <= test.year[rows]) & (test.year[rows] <= surface.years[-1])
            past = rows[inside & np.isfinite(test.width[rows])]
            year = np.searchsorted(surface.years, test.year[past])
            age = np.searchsorted(surface.grid.ages, test.age[past], side="right") - 1
            if not ((surface.years[year] == test.year[past]) & surface.observed[year, age]).all():
                warn(
                    "The test data has held-out cells inside the training years, so this score "
                    "measures interpolation and not forecasting. Use cv=skmort.BacktestSplit()."
                )
                return

    def _forecast(
        self, projections: list[Projection], horizon: int, level: float | None
    ) -> pd.DataFrame:
        steps = np.arange(1, check_horizon(horizon) + 1)
        parts = []
        for number, projection in enumerate(projections):
            years, grid = projection.last_year + steps, projection.grid
            mx = projection.rates(years)
            part = surface_cells(
                self._populations, number, years, grid, {"mx": mx, "qx": grid.qx(mx)}
            )
            if level is not None:
                limits = QueryRates.of(projection, part).interval(check_level(level), "mx", False)
                limits = limits.T.reshape(2, *mx.shape)
                named = {
                    f"{name}_{side}": limit.ravel()
                    for name, pair in (("mx", limits), ("qx", grid.qx(limits)))
                    for side, limit in zip(("lower", "upper"), pair, strict=True)
                }
                part = replace(part, values=part.values | named)
            parts.append(part)
        return concatenate(parts).to_frame(copy=False)

    def _simulate(
        self, projections: list[Projection], horizon: int, n_paths: int, random_state: Seed
    ) -> Paths:
        horizon = check_horizon(horizon)
        n_paths = check_integer("n_paths", n_paths)
        return Paths(self._populations, projections, horizon, n_paths, draw_seed(random_state))
