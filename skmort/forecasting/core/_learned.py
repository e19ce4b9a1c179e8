"""Learned attributes. Labels go on when an attribute is read, which keeps fitting fast."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from skmort._typing import Floats, Ints
from skmort.timeseries._arima import Arima

if TYPE_CHECKING:
    from skmort.forecasting.core._base import BaseForecaster


class Labelled(NamedTuple):
    """Values along one or more named axes."""

    values: Floats
    axes: dict[str, Ints]

    def series(self) -> pd.Series:
        index = pd.MultiIndex.from_product(list(self.axes.values()), names=list(self.axes))
        return pd.Series(np.ravel(self.values), index if len(self.axes) > 1 else index.levels[0])


class Learned:
    """A forecaster's learned attribute, declared in its class as ``drift_ = Learned()``.

    It gathers the entry of the same name from the ``learned`` of each population's projection.
    Numbers give a Series, Series give a frame with one column per population, dicts one row per
    population, and frames are stacked. A callable entry is evaluated when the attribute is read.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, estimator: "BaseForecaster | None", owner: type | None = None) -> Any:
        if estimator is None:
            return self
        projections = estimator._fitted()
        if self.name not in projections[0].learned:
            raise AttributeError(f"This {type(estimator).__name__} has no {self.name}.")
        found = [projection.learned[self.name] for projection in projections]
        return gathered(estimator, [entry() if callable(entry) else entry for entry in found])

    def __set__(self, estimator: "BaseForecaster", value: object) -> None:
        raise AttributeError(f"{self.name} is learned by fit, and cannot be set.")


def gathered(estimator: "BaseForecaster", entries: list[Any]) -> Any:
    """One labelled object from an entry for each population."""
    populations = estimator._populations
    if isinstance(entries[0], Labelled):
        entries = [entry.series() for entry in entries]
    if isinstance(entries[0], pd.Series):
        frame = pd.concat(entries, axis=1).sort_index()
        return frame.set_axis(populations.index(), axis=1)
    if isinstance(entries[0], dict):
        return pd.DataFrame(entries, populations.index())
    if isinstance(entries[0], pd.DataFrame):
        frame = pd.concat(entries)
        numbers = np.repeat(np.arange(len(entries)), [len(entry) for entry in entries])
        levels = {name: frame.index.get_level_values(name) for name in frame.index.names}
        return frame.set_axis(populations.index(numbers, **levels))
    return pd.Series(entries, populations.index())


def coefficient_table(index: pd.Index, estimates: Floats, errors: Floats) -> pd.DataFrame:
    """Estimates with standard errors and two-sided normal p-values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * ndtr(-np.abs(estimates / errors))
    return pd.DataFrame({"estimate": estimates, "std_error": errors, "p_value": p_values}, index)


def arima_entries(model: Arima) -> dict[str, Callable[[], Any]]:
    """The entries behind ``arima_`` and ``arima_coef_``."""
    return {"arima_": partial(_arima_summary, model), "arima_coef_": partial(_arima_table, model)}


def _arima_summary(model: Arima) -> dict[str, Any]:
    criteria = {name: model.criterion(name) for name in ("aic", "bic")}
    return {"order": model.order, "loglik": model.loglik, **criteria, "variance": model.variance}


def _arima_table(model: Arima) -> pd.DataFrame:
    found = model.coefficients()
    estimates, errors = np.array(list(found.values())).reshape(-1, 2).T
    return coefficient_table(pd.Index(list(found), name="term", dtype=object), estimates, errors)
