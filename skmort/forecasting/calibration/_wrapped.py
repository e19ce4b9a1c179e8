"""A forecaster, pipeline, search or plain class, fitted and seen as projections."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skmort._messages import silenced
from skmort._typing import Floats, Ints
from skmort.forecasting.core._asking import Question
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._fitted import unwrapped
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._noise import Noise
from skmort.lifetables._paths import surface_cells
from skmort.tables._cells import Cells
from skmort.tables._parse import table_cells
from skmort.tables._populations import Populations
from skmort.tables._surface import Surface, surfaces


class Training(NamedTuple):
    """A canonical table, and which of its columns the user gave apart as ``y``, if any."""

    table: pd.DataFrame
    y: str | None


@dataclass(frozen=True, eq=False)
class Wrapped:
    """``model`` is the innermost part of ``estimator``, and ``steps`` transform its data."""

    estimator: Any
    model: Any
    steps: list[Any]
    populations: Populations
    projections: list[Projection]

    @classmethod
    def fit(cls, estimator: Any, training: Training) -> "Wrapped":
        (table, y), estimator = training, clone(estimator, safe=False)
        if y is None:
            estimator.fit(table.copy())
        else:
            estimator.fit(table.drop(columns=y), table[y])
        model, steps = unwrapped(estimator)
        if isinstance(model, BaseForecaster):
            return cls(estimator, model, steps, model._populations, model._fitted())
        cells = _transformed(steps, table)
        projections: list[Projection] = [
            _PlainProjection(surface, model, steps, y or cells.measure, cells.populations, number)
            for number, surface in enumerate(surfaces(cells))
        ]
        return cls(estimator, model, steps, cells.populations, projections)

    def surfaces(self, training: Training) -> list[Surface]:
        """The data on the model's ages, with the years before its window where they fit those."""
        fitted = [projection.surface for projection in self.projections]
        if all(surface.years[0] == training.table["year"].min() for surface in fitted):
            return fitted
        try:
            with silenced(Warning):
                whole = {it.label: it for it in surfaces(_transformed(self.steps, training.table))}
        except ValueError:  # the window is there because the earlier age groups differ
            return fitted
        return [
            longer if (longer := whole.get(it.label, it)).grid.same_groups(it.grid) else it
            for it in fitted
        ]


def _transformed(steps: list[Any], table: pd.DataFrame) -> Cells:
    """The table that the model sees, or the given one if the steps make features and no table."""
    try:
        with silenced(Warning):  # fitting has given them
            transformed = table
            for step in steps:
                transformed = step.transform(transformed)
            return table_cells(transformed)
    except (TypeError, ValueError):
        return table_cells(table)


@dataclass(frozen=True, eq=False)
class _PlainProjection(Projection):
    """A model with only ``predict``. It answers in ``measure``, unless it can be asked for one."""

    model: Any
    steps: list[Any]
    measure: str
    populations: Populations
    number: int

    def rates(self, years: Ints) -> Floats:
        grid, exposure = self.grid, self.surface.exposure
        cells = surface_cells(self.populations, self.number, years, grid, {})
        if exposure is not None:
            # A model of deaths needs people to answer for. For a rate, those of the past will do.
            people = np.maximum(exposure.mean(axis=0), 1)
            cells = replace(cells, values={"exposure": np.tile(people, len(years))})
        question = Question.of(cells, self.model, self.steps, self.measure)
        return question.answer(self.model.predict, "mx").reshape(len(years), len(grid))

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        return np.tile(self.rates(self.last_year + steps), (len(noise), 1, 1))
