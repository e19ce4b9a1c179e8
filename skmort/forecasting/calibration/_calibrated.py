"""Any model's forecast, with intervals and paths that are sized on its own past errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skmort._docs import documented
from skmort._messages import DataWarning, listing, silenced, spans, warn
from skmort._parallel import parallel_map
from skmort._typing import Floats, Ints, Seed
from skmort.forecasting.calibration._calibrate import (
    Backtest,
    backtest_origins,
    calibrate,
    misfit_variance,
)
from skmort.forecasting.calibration._constants import FEWEST_YEARS, TESTED_YEARS, YEARS_BACK
from skmort.forecasting.calibration._error_model import CalibratedProjection
from skmort.forecasting.calibration._history import History
from skmort.forecasting.calibration._wrapped import Training, Wrapped
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._checks import Finding
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._parse import holds_outcome, training_cells

_Fold = tuple[Ints, Ints]  # the rows to train on, and the years to test


@documented
class CalibratedForecaster(BaseForecaster):
    """Another model's forecast, with intervals and paths sized on its own back-test errors.

    The model is fitted again at earlier origins inside the training years. Its errors there set
    the uncertainty at each age and horizon, and that of life expectancy, in the same way as for
    :class:`AutoForecaster`. The paths of the sexes are correlated. The point forecast stays the
    model's own.

    Parameters
    ----------
    estimator : estimator
        A forecaster, a pipeline or a search, or any object with ``fit(table)`` and
        ``predict(query)``. It is cloned. A search runs again at each origin.
    cv : BacktestSplit, optional
        The back-tests. By default they start from every second one of the last 30 years, and each
        looks up to 20 years ahead.
    {jobs}

    Attributes
    ----------
    estimator_ : estimator
        The model, fitted on all the years.
    origins_ : Series
        For each population, the last training years of the back-tests that were used.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.CalibratedForecaster(skmort.LeeCarter()).fit(skmort.datasets.load_denmark())
    >>> future = model.forecast(10, level=0.95)
    >>> future["mx"].equals(model.estimator_.forecast(10)["mx"])
    True
    """

    origins_ = Learned()

    def __init__(
        self, estimator: Any, cv: Any = None, *, n_jobs: int | None = None, verbose: bool = False
    ) -> None:
        self.estimator = estimator
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Fit the model on a table, and back-test it inside that table.

        Parameters
        ----------
        X : DataFrame
            A table; or a query, if ``y`` is given.
        y : Series, optional
            The query's outcome, named ``deaths``, ``mx`` or ``qx``. Unnamed means ``mx``.
        """
        self.__dict__.pop("_projections", None)
        self._check_params()
        cells, measure = training_cells(X, y)
        if not cells.has_year:
            raise ValueError("Forecasting needs a table with a 'year' column.")
        training = Training(cells.to_frame(), None if y is None or holds_outcome(X) else measure)
        folds = self._folds(training.table, cells)
        wrapped = Wrapped.fit(self.estimator, training)
        histories = [History.of(surface) for surface in wrapped.surfaces(training)]
        targets = dict(zip(wrapped.populations.labels, histories, strict=True))
        run = partial(_run_fold, self.estimator, training, targets)
        outcomes = parallel_map(run, folds, self.n_jobs, self._title("back-tests"))
        tested = self._successes(outcomes, [int(cells.year[train].max()) for train, _ in folds])

        projections: list[Projection] = []
        for (label, history), own in zip(targets.items(), wrapped.projections, strict=True):
            backtests = [fold[label] for fold in tested if label in fold]
            both_sexes = own.surface.name.replace(f"sex={own.grid.sex}", "")
            # A formula has no noise, but a model of it may still be wrong.
            real = replace(history, prior_weight=1.0)
            errors = calibrate(real, backtests, both_sexes, _misfit(own, history))
            learned = {"origins_": tuple(sorted(test.origin for test in backtests))}
            projections.append(_WrappedProjection(own.surface, errors, own, learned=learned))
        _warn_of_untested(projections)
        self.estimator_ = wrapped.estimator
        self._model, self._populations, self._measure = wrapped.model, wrapped.populations, measure
        self._projections = projections
        return self

    def forecast(
        self, horizon: int, level: float | None = None, *, exposure: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """A table of the next ``horizon`` years. ``exposure`` is for a wrapped PCK model."""
        return self._forecast(self._projected(horizon, exposure), horizon, level)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 1000,
        random_state: Seed = None,
        *,
        exposure: pd.DataFrame | None = None,
    ) -> Paths:
        """Simulated futures, as :class:`Paths`. ``exposure`` is for a wrapped PCK model."""
        return self._simulate(self._projected(horizon, exposure), horizon, n_paths, random_state)

    @property
    def _needs_whole_population(self) -> bool:  # type: ignore[override]
        return isinstance(self._model, BaseForecaster) and self._model._needs_whole_population

    def _check_params(self) -> None:
        is_model = all(hasattr(self.estimator, name) for name in ("fit", "predict"))
        if not is_model or isinstance(self.estimator, type):
            raise ValueError(
                "estimator must be a model with fit and predict, such as skmort.LeeCarter(), not "
                f"{self.estimator!r}."
            )
        last = self.estimator
        while isinstance(last, Pipeline):
            last = last[-1]
        if isinstance(last, FrozenEstimator):
            raise ValueError(
                "A frozen model has seen the years that would test it. Give the model itself."
            )
        if self.cv is not None and not hasattr(self.cv, "get_n_splits"):
            raise ValueError(
                f"cv must be a splitter such as skmort.BacktestSplit(), not {self.cv!r}."
            )

    def _folds(self, table: pd.DataFrame, cells: Cells) -> list[_Fold]:
        year, years = cells.year, np.unique(cells.year[cells.observed])
        if self.cv is None:
            return [
                (np.flatnonzero(year <= origin), years[years > origin][:TESTED_YEARS])
                for origin in backtest_origins(years)
            ]
        folds = [(train, np.unique(year[test])) for train, test in self.cv.split(table)]
        if any(year[train].max() >= tested.min() for train, tested in folds):
            raise ValueError(
                f"cv={self.cv!r} tests years that do not come after its training years, so its "
                "errors are not a forecast's. Use skmort.BacktestSplit(), or leave cv out."
            )
        return folds

    def _successes(
        self, outcomes: list[dict[Any, Backtest] | Exception], origins: list[int]
    ) -> list[dict[Any, Backtest]]:
        """The back-tests that ran. That the first default ones lack years is worth no warning."""
        by_origin = dict(zip(origins, outcomes, strict=True))
        tested = {origin: it for origin, it in by_origin.items() if isinstance(it, dict)}
        failed = sorted(set(by_origin) - set(tested))
        if failed:
            error = by_origin[failed[-1]]
            cause = f"{spans(failed)}. From {failed[-1]}: {type(error).__name__}: {error}"
            if not tested:
                raise ValueError(f"The model could not be back-tested from any origin, {cause}")
            if self.cv is not None or failed[-1] > min(tested):
                warn(f"The calibration leaves out the back-tests that failed, from {cause}")
        return list(tested.values())

    def _projected(self, horizon: int, exposure: pd.DataFrame | None) -> list[Projection]:
        self._fitted()
        if exposure is None or not isinstance(self._model, BaseForecaster):
            return super()._projected(horizon, exposure)
        return self._around(self._model._projected(horizon, exposure))

    def _projections_for(self, query: Cells) -> list[Projection]:
        if not isinstance(self._model, BaseForecaster):
            return self._fitted()
        return self._around(self._model._projections_for(query))

    def _around(self, projections: list[Projection]) -> list[Projection]:
        """The fitted errors around other point forecasts."""
        fitted = cast(list[_WrappedProjection], self._fitted())
        return [replace(it, wrapped=own) for it, own in zip(fitted, projections, strict=True)]


@dataclass(frozen=True, eq=False)
class _WrappedProjection(CalibratedProjection):
    wrapped: Projection

    @property
    def shock_years(self) -> Sequence[int]:
        return self.wrapped.shock_years

    def findings(self, steps: Ints) -> Iterable[Finding]:
        return self.wrapped.findings(steps)

    def rates(self, years: Ints) -> Floats:
        return self.wrapped.rates(years)

    def log_rates(self, steps: Ints) -> Floats:
        with silenced(DataWarning), np.errstate(divide="ignore"):  # the point forecast gave them
            return np.log(self.rates(self.last_year + steps))


def _run_fold(
    estimator: Any, training: Training, histories: dict[Any, History], fold: _Fold
) -> dict[Any, Backtest] | Exception:
    """Each population's back-test, by its label."""
    rows, test_years = fold
    backtests = {}
    try:
        # The full fit has given the warnings that concern the forecast.
        with silenced(Warning):
            wrapped = Wrapped.fit(estimator, training._replace(table=training.table.iloc[rows]))
            for label, own in zip(wrapped.populations.labels, wrapped.projections, strict=True):
                if (
                    label in histories
                    and (years := np.intersect1d(test_years, histories[label].years)).size
                ):
                    rates = _on_grid(own.rates(years), own.grid, histories[label].grid)
                    backtests[label] = Backtest(
                        own.last_year, years, rates, _misfit(own, histories[label])
                    )
    except Exception as error:
        return error
    return backtests


def _misfit(own: Projection, history: History) -> Floats:
    with silenced(Warning):
        rates = own.rates(own.last_year + np.arange(1, 3))
    return misfit_variance(history, own.last_year, _on_grid(rates, own.grid, history.grid))


def _on_grid(rates: Floats, own: AgeGrid, grid: AgeGrid) -> Floats:
    """The rates of the age groups that the grid has too, and NaN for its others."""
    position = np.minimum(np.searchsorted(own.ages, grid.ages), len(own) - 1)
    is_shared = (own.ages[position] == grid.ages) & (own.widths[position] == grid.widths)
    return np.where(is_shared, rates[:, position], np.nan)


def _warn_of_untested(projections: list[Projection]) -> None:
    names = [f"({it.surface.name})" for it in projections if not it.learned["origins_"]]
    if names:
        warn(
            f"There is no back-test of {listing(names)}, so the intervals have built-in sizes that "
            f"know nothing of this model. Give at least {FEWEST_YEARS + YEARS_BACK[0]} years."
        )
