"""An estimator under test, with the data that it is tried on."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skmort.forecasting._random_walk import RandomWalk
from skmort.tables._populations import population_columns


@dataclass(frozen=True, eq=False)
class Trial:
    """The estimator is fitted on ``train``, and can then predict the rows of ``test``.

    A pipeline that holds it can predict the rows of ``future``. All three are checked tables.
    """

    estimator: Any
    train: pd.DataFrame
    test: pd.DataFrame
    future: pd.DataFrame

    def new(self) -> Any:
        return clone(self.estimator)

    @cached_property
    def fitted(self) -> Any:
        return self.new().fit(self.train)

    @property
    def query(self) -> pd.DataFrame:
        return without_outcome(self.test)

    @property
    def keys(self) -> list[str]:
        return ["year", "age", "width", *population_columns(self.train)]

    @property
    def last_schedule(self) -> pd.DataFrame:
        """The query's rows for its last population and year."""
        names, query = ["year", *population_columns(self.train)], self.query
        return query[(query[names] == query[names].iloc[-1]).all(axis=1)]

    def pipeline(self, **options: Any) -> Pipeline:
        if hasattr(self.estimator, "transform"):
            return Pipeline([("before", self.new()), ("model", RandomWalk())], **options)
        return Pipeline([("before", "passthrough"), ("model", self.new())], **options)

    @cached_property
    def pipeline_prediction(self) -> Any:
        return self.pipeline().fit(self.train).predict(without_outcome(self.future))


def without_outcome(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=["deaths", "mx", "qx", "ex"], errors="ignore")


def as_xy(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    outcome = next(name for name in ("deaths", "qx", "mx") if name in table)
    return without_outcome(table), table[outcome]


def shuffled(table: pd.DataFrame) -> pd.DataFrame:
    """The same rows in another order, under an index that repeats."""
    return table.sample(frac=1, random_state=0).set_axis([7] * len(table))


def require(condition: object, rule: str) -> None:
    """An assertion that ``python -O`` does not remove."""
    if not condition:
        raise AssertionError(rule)


@contextmanager
def raises(kind: type[Exception], pattern: str = "") -> Iterator[None]:
    try:
        yield
    except kind as error:
        require(re.search(pattern, str(error)), f"The error must match {pattern!r}: {error}")
    else:
        raise AssertionError(f"A {kind.__name__} that matches {pattern!r} must be raised.")
