"""The estimator contract that every expander and tail keeps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, metadata_routing
from sklearn.utils.validation import check_is_fitted

from skmort._messages import spans
from skmort._parallel import parallel_map
from skmort._typing import Floats, Ints
from skmort._validation import check_choice
from skmort.schedules._assemble import assembled
from skmort.schedules._batch import ScheduleFit, Schedules, batch_schedules, schedule_codes
from skmort.schedules._limits import carried_limits
from skmort.tables._cells import MEASURES, Cells, concatenate
from skmort.tables._lookup import locate, read_spans
from skmort.tables._parse import (
    holds_outcome,
    marked_as_joined,
    query_cells,
    table_cells,
    training_cells,
)

_SCHEDULES_PER_JOB = 200


class ScheduleTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A subclass supplies ``_check_params``, and ``_fit_batch`` or ``_fit_batches``."""

    n_jobs: int | None = None
    verbose: bool = False
    __metadata_request__predict: ClassVar = {"query": metadata_routing.UNUSED, "measure": True}

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Fit each schedule of a table, or of a query with its outcome ``y``."""
        self._fit(X, y)
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """A new table with the same kind of outcome. A query comes back unchanged.

        Each schedule is fitted afresh and alone, so years that ``fit`` never saw work too. A
        forecast's limits are carried along, each keeping its ratio to the rate.
        """
        check_is_fitted(self)
        if not holds_outcome(X):
            return X
        cells = table_cells(X)
        return self._output(X, cells, self._apply(cells))

    def fit_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        """Fit, and return the transformed table."""
        return self._output(X, self._fit(X, y), self._results)

    def predict(self, query: pd.DataFrame, measure: str | None = None) -> Floats:
        """The fitted ``mx``, ``qx`` or ``deaths`` of each row of a query, for the fitted years."""
        cells, measure = self._read_query(query, measure)
        values = np.empty(len(cells))
        for result, rows, schedule in self._schedules_of(cells):
            grid, curve = result.model
            first, stop = self._locate(result, cells.take(rows))
            values[rows] = read_spans(grid, curve, schedule, first, stop, measure)
        return values * cells.values["exposure"] if measure == "deaths" else values

    @property
    def params_(self) -> pd.DataFrame:
        """The fitted parameters, one row per schedule."""
        check_is_fitted(self)
        rows = np.concatenate([result.observed.rows for result in self._results])
        frame = pd.concat([pd.DataFrame(result.params) for result in self._results])
        return frame.iloc[np.argsort(rows)].set_axis(
            self._keys().schedule_index(np.arange(len(rows)))
        )

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept scikit-learn's setting. The output is always a pandas table."""
        check_choice("transform", transform, ("default", "pandas", None))
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "_results" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def _fit(self, X: pd.DataFrame, y: Any) -> Cells:
        self.__dict__.pop("_results", None)
        cells, self._measure = training_cells(X, y)
        self._had_y = y is not None
        self._check_params()
        self._learn(cells)
        self._results = self._apply(cells)
        return cells

    def _check_params(self) -> None:
        raise NotImplementedError

    def _learn(self, cells: Cells) -> None:
        """Keep whatever ``transform`` needs from the training table; most need nothing."""

    def _check_batches(self, batches: list[Schedules]) -> None:
        """Refuse or warn with the whole table in view, so that a remedy suits all of it."""

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        raise NotImplementedError

    def _fit_batches(self, batches: list[Schedules]) -> list[ScheduleFit]:
        return [self._fit_batch(observed) for observed in batches]

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        share = math.ceil((len(cells.starts) - 1) / effective_n_jobs(self.n_jobs))
        size = min(share, _SCHEDULES_PER_JOB)
        batches = list(batch_schedules(cells, size))
        self._check_batches(batches)
        jobs: list[list[Schedules]] = [[]]
        for observed in batches:
            if sum(map(len, jobs[-1])) >= size:
                jobs.append([])
            jobs[-1].append(observed)
        title = f"{type(self).__name__}: schedules" if self.verbose else None
        done = parallel_map(self._fit_batches, jobs, self.n_jobs, title)
        return [result for results in done for result in results]

    def _keys(self) -> Cells:
        """One row for each fitted schedule, in the table's order."""
        return concatenate([replace(result.observed.keys, values={}) for result in self._results])

    def _output(self, X: pd.DataFrame, cells: Cells, results: list[ScheduleFit]) -> pd.DataFrame:
        new = self._table(cells, results)
        table = replace(new, values=new.values | carried_limits(X, cells, new)).to_frame()
        return marked_as_joined(table) if self._had_y else table

    def _table(self, cells: Cells, results: list[ScheduleFit]) -> Cells:
        """What ``transform`` makes of ``cells``, given their fits."""
        return concatenate([part for result in results for part in assembled(result)])

    def _read_query(self, query: pd.DataFrame, measure: str | None) -> tuple[Cells, str]:
        check_is_fitted(self)
        check_choice("measure", measure, (*MEASURES, None))
        cells, measure = query_cells(query), measure or self._measure
        if measure == "deaths" and "exposure" not in cells.values:
            raise ValueError("measure='deaths' needs an 'exposure' column in the query.")
        return cells, measure

    def _schedules_of(self, query: Cells) -> Iterator[tuple[ScheduleFit, Ints, Ints]]:
        """Each fit that the query asks about, with its rows and each row's schedule in that fit."""
        fitted = self._keys()
        if not query.has_year and np.ptp(fitted.year) > 0:
            raise ValueError("The query needs a 'year' column.")
        numbers = np.array(fitted.populations.locate(query.populations))[query.population]
        asked = schedule_codes(numbers, query.year if query.has_year else fitted.year[0])
        unknown = ~np.isin(asked, schedule_codes(fitted.population, fitted.year))
        if unknown.any():
            raise ValueError(
                f"{type(self).__name__} does not forecast, and was not fitted on "
                f"{spans(query.year[unknown])}. Put a forecaster after it in a Pipeline."
            )
        for result in self._results:
            keys = result.observed.keys
            schedule = pd.Index(schedule_codes(keys.population, keys.year)).get_indexer(asked)
            if (rows := np.flatnonzero(schedule >= 0)).size:
                yield result, rows, schedule[rows]

    def _locate(self, result: ScheduleFit, query: Cells) -> tuple[Ints, Ints]:
        """The first group of the model's grid that each row covers, and the one after its last."""
        return locate(result.model[0], query, result.observed.name(0))
