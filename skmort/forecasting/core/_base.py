"""The estimator contract that every forecaster keeps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, metadata_routing

from skmort._messages import DataWarning, PlausibilityWarning, is_silenced, silenced, spans, warn
from skmort._parallel import parallel_map
from skmort._typing import Bools, Floats, Ints, Seed
from skmort._validation import check_choice, check_integer, check_level, draw_seed
from skmort.forecasting.core._findings import findings_frame, warn_of_findings
from skmort.forecasting.core._pooling import pooled_groups
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.core._query import N_PATHS, QueryRates, check_horizon
from skmort.forecasting.core._review import Forecast
from skmort.lifetables._paths import Paths, surface_cells
from skmort.tables._cells import MEASURES, Cells, concatenate
from skmort.tables._closure import THIN_AGE
from skmort.tables._parse import query_cells, training_cells
from skmort.tables._populations import Populations
from skmort.tables._schedules import central_rates
from skmort.tables._surface import Surface, surfaces


class BaseForecaster(BaseEstimator):
    """The base of every forecaster, for writing a model of your own.

    A subclass stores its keyword arguments in ``__init__`` and writes ``fit_population``, which
    turns one population's ``Surface`` into a ``Projection``. It inherits the checks of input,
    ``predict``, ``forecast``, intervals, paths, ``score`` and the plausibility review.

    Attributes
    ----------
    pool : str, list of str or None
        Populations that differ only in these columns go to ``fit_populations`` together. None
        means all columns, and the default is no column.
    window : int or None
        Only the last ``window`` calendar years are fitted.
    n_jobs : int or None
        The number of joblib workers that fit the populations.
    verbose : bool
        Show a progress bar. A subclass may take any of these four as a parameter.
    """

    pool: str | Sequence[str] | None = ()
    window: int | None = None
    n_jobs: int | None = None
    verbose: bool = False
    _needs_whole_population: ClassVar[bool] = False
    _last_resort: ClassVar[str] = "use AutoForecaster"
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
        self._review_query(cells, with_limits=False)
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
        self._review_query(cells, with_limits=True)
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

        Cells inside the model's open group, from age 95 on, are left out, and so are years before
        the first that was fitted. ``sample_weight`` is there for scikit-learn's ``Pipeline``, and
        must be None.
        """
        check_choice("sample_weight", sample_weight, (None,))
        projections, cells = self._fitted(), training_cells(X, y)[0]
        cells = cells.take(self._in_reach(cells))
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
        with silenced(PlausibilityWarning):  # the score itself tells how good the forecast is
            predicted = self.predict(cells.take(asked).to_frame(), "mx")[scored[asked]]
        return -float(np.abs(np.log(predicted / mx[scored])).mean())

    def fit_population(self, surface: Surface) -> Projection:
        """Fit one population. ``fit`` calls it, perhaps in a worker, so it must not set state."""
        raise NotImplementedError(f"{type(self).__name__} must define fit_population.")

    def fit_populations(self, group: list[Surface]) -> Sequence[Projection]:
        """Fit the populations of one ``pool`` together, and give a projection for each."""
        return [self.fit_population(surface) for surface in group]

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
        return pooled_groups(populations, self.pool)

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

    def _samples(
        self, query: pd.DataFrame, measure: str, observed: bool, n_paths: int = N_PATHS
    ) -> Floats:
        """The draws behind the intervals, as paths by rows."""
        parts = [
            (rows, it.samples(measure, observed, n_paths))
            for rows, it in self._query_rates(query_cells(query))
        ]
        order, samples = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        return samples if (np.diff(order) > 0).all() else samples[:, np.argsort(order)]

    def _in_reach(self, test: Cells) -> Bools:
        """The rows that can be scored: a window leaves the training table's first years out."""
        in_reach = np.empty(len(test), dtype=bool)
        for number, rows in self._rows_by_population(test):
            in_reach[rows] = test.year[rows] >= self._fitted()[number].surface.years[0]
        if not in_reach.any():
            raise ValueError(
                f"The test years {spans(test.year)} come before those that were fitted, so the "
                "model cannot predict them. Use cv=skmort.BacktestSplit()."
            )
        return in_reach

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
        forecasts, parts = _next_years(projections, horizon), []
        for it in forecasts:
            projection, grid, mx = it.projection, it.projection.grid, it.mx
            values = {"mx": mx, "qx": grid.qx(mx)}
            part = surface_cells(self._populations, it.number, it.years, grid, values)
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
        warn_of_findings(self, forecasts, with_limits=level is not None)
        return concatenate(parts).to_frame(copy=False)

    def _simulate(
        self, projections: list[Projection], horizon: int, n_paths: int, random_state: Seed
    ) -> Paths:
        horizon = check_horizon(horizon)
        n_paths = check_integer("n_paths", n_paths)
        paths = Paths(self._populations, projections, horizon, n_paths, draw_seed(random_state))
        if not is_silenced(PlausibilityWarning):
            warn_of_findings(self, _next_years(projections, horizon), with_limits=True)
        return paths

    def _projected(self, horizon: int, exposure: pd.DataFrame | None) -> list[Projection]:
        """The projections under a future population, for models that read one."""
        if exposure is not None:
            raise ValueError(f"{type(self).__name__} does not use exposure. Leave it out.")
        return self._fitted()

    def _diagnose(self, horizon: int, exposure: pd.DataFrame | None = None) -> pd.DataFrame:
        return findings_frame(self, _next_years(self._projected(horizon, exposure), horizon))

    def _review_query(self, query: Cells, with_limits: bool) -> None:
        if not is_silenced(PlausibilityWarning):
            warn_of_findings(self, self._forecasts_for(query), with_limits)

    def _forecasts_for(self, query: Cells) -> list[Forecast]:
        """Each population's forecast up to the last year that a query asks about."""
        forecasts = []
        with silenced(DataWarning):  # answering the query has given them
            projections = self._projections_for(query)
            for number, rows in self._rows_by_population(query):
                projection = projections[number]
                ahead = np.unique(query.year[rows]) - projection.last_year
                # A projection that was made for the query's exposure knows only the query's years.
                if projection is self._fitted()[number]:
                    ahead = np.arange(1, ahead[-1] + 1)
                if (ahead > 0).any():
                    forecasts.append(Forecast.of(number, projection, ahead[ahead > 0]))
        return forecasts


def _next_years(projections: list[Projection], horizon: int) -> list[Forecast]:
    steps = np.arange(1, check_horizon(horizon) + 1)
    return [Forecast.of(number, projection, steps) for number, projection in enumerate(projections)]
