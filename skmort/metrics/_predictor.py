"""Getting predictions for a test table out of any estimator or pipeline."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from skmort._messages import DataWarning, PlausibilityWarning, silenced
from skmort._typing import Bools, Floats
from skmort.forecasting.core._asking import Question
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._fitted import unwrapped
from skmort.forecasting.core._review import review
from skmort.lifetables._paths import Paths
from skmort.metrics._comparison import Comparison
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._lookup import locate, read_spans
from skmort.tables._parse import query_cells


class Predictor:
    """Asks a fitted estimator for a test table's cells, without showing it their outcomes.

    ``measure`` is that of the training, in which a model of the user's own may answer.
    """

    def __init__(
        self, estimator: Any, test: Cells, measure: str, selected: Bools | None = None
    ) -> None:
        self._test, (self._model, steps) = test, unwrapped(estimator)
        self._selected = np.ones(len(test), dtype=bool) if selected is None else selected.copy()
        self._asked = self._selected & test.observed
        if not self._asked.any():
            raise ValueError("The test table has no observed cell at the selected ages.")
        self._question = Question.of(test.take(self._asked), self._model, steps, measure)
        if isinstance(self._model, BaseForecaster):
            query = query_cells(self._question.X)
            in_reach = self._model._in_reach(query)
            self._model._warn_of_interpolation(query.take(in_reach))
            if self._model._needs_whole_population or not in_reach.all():
                lost = np.flatnonzero(self._asked)[~in_reach[self._question.rows]]
                self._selected &= ~np.isin(test.year, test.year[lost])
                self._asked = self._selected & test.observed
                if self._model._needs_whole_population:
                    self._asked = ~np.isin(test.year, test.year[lost])
                self._question = Question.of(test.take(self._asked), self._model, steps, measure)
        self._has_exposure = "exposure" in test.values

    def points(self) -> Comparison:
        return self._comparison(partial(self._question.answer, self._model.predict))

    def draws(self, origin: int, n_paths: int) -> Comparison | None:
        """Draws of what will be observed, with sampling noise where the table has exposure."""
        model, question = self._model, self._question
        if isinstance(model, BaseForecaster):
            return self._comparison(
                lambda it: model._samples(question.X, it, self._has_exposure, n_paths)[
                    :, question.rows
                ]
            )
        if not hasattr(model, "simulate"):
            return None
        with silenced(PlausibilityWarning):
            paths = model.simulate(int(question.cells.year.max()) - origin, n_paths, 0)
        if not isinstance(paths, Paths):
            return None
        return self._comparison(lambda measure: _observed_paths(paths, question.cells, measure))

    def limits(self, level: float) -> Comparison | None:
        """The lower and the upper limit of each cell, from a model without paths."""
        if not hasattr(self._model, "predict_interval"):
            return None
        ask = partial(self._question.answer, self._model.predict_interval)
        return self._comparison(partial(ask, level=level, observed=self._has_exposure))

    def is_implausible(self) -> bool:
        if not isinstance(self._model, BaseForecaster):
            return False
        with silenced(DataWarning):
            forecasts = self._model._forecasts_for(query_cells(self._question.X))
            return bool(review(self._model._populations, forecasts, with_limits=False))

    def _comparison(self, ask: Callable[[str], Floats]) -> Comparison:
        @cache
        def on_selected_rows(measure: str) -> Floats:
            with silenced(PlausibilityWarning):  # the errors tell how good the forecast is
                answer = ask(measure)
            if self._asked.all() and self._selected.all():
                return answer
            values = np.full((*answer.shape[:-1], len(self._test)), np.nan)
            values[..., self._asked] = answer
            return values if self._selected.all() else values[..., self._selected]

        return Comparison(self._test.take(self._selected), on_selected_rows)


def _observed_paths(paths: Paths, cells: Cells, measure: str) -> Floats:
    """Paths by cells, with Poisson deaths on any exposure."""
    values, rng = np.empty((len(paths), len(cells))), np.random.default_rng(0)
    for own, number in enumerate(paths._populations.locate(cells.populations)):
        rows = cells.population == own
        source, part = paths._sources[number], cells.take(rows)
        steps, position = np.unique(part.year - source.last_year, return_inverse=True)
        spans = locate(source.grid, part, paths._populations.name(number))
        blocks = paths._blocks(source, steps)
        mx = np.concatenate([read_spans(source.grid, it, position, *spans, "mx") for it in blocks])
        if (exposure := part.values.get("exposure")) is not None:
            mx = rng.poisson(mx * exposure) / exposure
        grid = AgeGrid(part.age, part.width, source.grid.sex)
        values[:, rows] = grid.qx(mx) if measure == "qx" else mx
    return values
