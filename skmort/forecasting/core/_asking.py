"""Putting a query to any model, through the steps of its pipeline."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints
from skmort.tables._cells import Cells
from skmort.tables._schedules import central_rates, probabilities


@dataclass(frozen=True, eq=False)
class Question:
    """``X`` is what the steps make of ``cells``, and ``rows`` is where each cell is in it.

    A method that has no ``measure`` argument answers in ``own_measure``, that of its training.
    """

    cells: Cells
    X: Any
    rows: Ints | slice
    own_measure: str

    @classmethod
    def of(cls, cells: Cells, model: Any, steps: Sequence[Any], own_measure: str) -> "Question":
        """The model is shown the cells' exposure, but no outcome."""
        kept = {name: column for name, column in cells.values.items() if name == "exposure"}
        cells = replace(cells, values=kept)
        query = cells.to_frame()
        # scikit-learn's own estimators take just the columns that they were fitted on.
        known = getattr([*steps, model][0], "feature_names_in_", query.columns)
        if {*known} < {*query}:
            query = query[list(known)]
        X = _transformed(steps, query)
        return cls(cells, X, slice(None) if X is query else _rows(steps, query, X), own_measure)

    def answer(self, method: Callable[..., Any], measure: str, **options: Any) -> Floats:
        """A value for each cell. The two limits of an interval come on a first axis."""
        parameters = inspect.signature(method).parameters
        options = {k: v for k, v in {**options, "measure": measure}.items() if k in parameters}
        values = np.array(method(self.X, **options), dtype=float)
        if len(values) != len(self.cells):
            raise ValueError(
                f"{method.__qualname__} gave {len(values)} values for a query of "
                f"{len(self.cells)} rows. It must give one for each row."
            )
        values = values[self.rows].reshape(len(values), -1).T
        given = options.get("measure", self.own_measure)
        values = np.array([self.converted(each, given, measure) for each in values])
        return values[0] if len(values) == 1 else values

    def converted(self, values: Floats, given: str, measure: str) -> Floats:
        if given == measure:
            return values
        cells = self.cells
        if "deaths" in (given, measure) and "exposure" not in cells.values:
            raise ValueError("A prediction of deaths needs an 'exposure' column.")
        if given == "deaths":
            values = values / cells.values["exposure"]
        elif given == "qx":
            closed = np.where(np.isinf(cells.width), 1, values)
            values = central_rates(replace(cells, values={"qx": closed}))
        if measure == "qx":
            return probabilities(replace(cells, values={"mx": values}), values)
        return values * cells.values["exposure"] if measure == "deaths" else values


def _transformed(steps: Sequence[Any], query: pd.DataFrame) -> Any:
    for step in steps:
        query = step.transform(query)
    return query


def _rows(steps: Sequence[Any], query: pd.DataFrame, X: Any) -> Ints | slice:
    """Where each row of the query has gone: by its keys, or else to its own place."""
    if X.shape[0] != len(query):
        raise ValueError(
            f"A step of the pipeline turns a query of {len(query)} rows into {X.shape[0]}, so the "
            "predictions cannot be matched with the test cells. Select or merge rows before the "
            "pipeline, score some ages with make_scorer(ages=...), or let the step pass on a frame "
            "without deaths, mx or qx as it is."
        )
    keys = list(query.columns.drop("exposure", errors="ignore"))
    if isinstance(X, pd.DataFrame) and {*keys} <= {*X}:
        found = pd.MultiIndex.from_frame(X[keys].astype(object))
        if found.is_unique:
            rows = found.get_indexer(pd.MultiIndex.from_frame(query[keys].astype(object)))
            if (rows >= 0).all():
                return rows
    # Steps that keep the order of rows reverse their output when their input is reversed.
    backwards = _transformed(steps, query[::-1].reset_index(drop=True))
    ours, theirs = (
        pd.DataFrame(it.toarray() if hasattr(it, "toarray") else it) for it in (X, backwards)
    )
    try:
        pd.testing.assert_frame_equal(*(it.reset_index(drop=True) for it in (ours[::-1], theirs)))
    except AssertionError:
        raise ValueError(
            "The pipeline changes both the order of a query's rows and their keys, so the "
            "predictions cannot be matched with the test cells. Leave out the step that sorts."
        ) from None
    return slice(None)
