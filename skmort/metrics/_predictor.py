"""Getting predictions for a test table out of any estimator or pipeline."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skmort._typing import Bools, Floats
from skmort.forecasting.core._base import BaseForecaster
from skmort.metrics._comparison import Comparison
from skmort.tables._cells import Cells
from skmort.tables._parse import query_cells


class Predictor:
    """Asks a fitted estimator for a test table's cells, without showing it their outcomes."""

    def __init__(self, estimator: Any, test: Cells, selected: Bools | None = None) -> None:
        self._test = test
        self._selected = np.ones(len(test), dtype=bool) if selected is None else selected
        self._estimator, self._steps = _unwrapped(estimator)
        self._answers: dict[tuple[str, bool], Floats] = {}
        self._asked = self._selected & test.observed
        if not self._asked.any():
            raise ValueError("The test table has no observed cell at the selected ages.")
        if isinstance(self._estimator, BaseForecaster):
            self._estimator._warn_of_interpolation(query_cells(self._query()))
            self._asked |= self._estimator._needs_whole_population

    def points(self) -> Comparison:
        return Comparison(self._test.take(self._selected), partial(self._ask, draws=False))

    def draws(self) -> Comparison:
        """Draws of what will be observed, with sampling noise where the table has exposure."""
        if not isinstance(self._estimator, BaseForecaster):
            raise ValueError(f"{type(self._estimator).__name__} is no forecaster with intervals.")
        return Comparison(self._test.take(self._selected), partial(self._ask, draws=True))

    def _query(self) -> pd.DataFrame:
        cells = self._test.take(self._asked)
        kept = {name: column for name, column in cells.values.items() if name == "exposure"}
        query = replace(cells, values=kept).to_frame()
        for step in self._steps:
            query = step.transform(query)
        return query

    def _ask(self, measure: str, draws: bool) -> Floats:
        if (measure, draws) not in self._answers:
            if draws:
                has_exposure = "exposure" in self._test.values
                answer = self._estimator._samples(self._query(), measure, has_exposure)
            else:
                answer = self._estimator.predict(self._query(), measure=measure)
            values = np.full((*answer.shape[:-1], len(self._test)), np.nan)
            values[..., self._asked] = answer
            selected = slice(None) if self._selected.all() else self._selected
            self._answers[measure, draws] = values[..., selected]
        return self._answers[measure, draws]


def _unwrapped(estimator: Any) -> tuple[Any, list[Any]]:
    """The model inside pipelines and searches, and the transformers that come before it."""
    if hasattr(estimator, "best_estimator_"):
        return _unwrapped(estimator.best_estimator_)
    if isinstance(estimator, Pipeline):
        model, inner = _unwrapped(estimator[-1])
        outer = [step for _, step in estimator.steps[:-1] if step not in (None, "passthrough")]
        return model, outer + inner
    return estimator, []
