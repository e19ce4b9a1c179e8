"""Forecasts from a fitted model, wherever it sits: alone, in a pipeline or in a search."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skmort._typing import Seed
from skmort.lifetables._paths import Paths


def forecast(
    estimator: Any, horizon: int, level: float | None = None, **options: Any
) -> pd.DataFrame:
    """A table of the next years, from a fitted forecaster, ``Pipeline`` or search.

    Parameters
    ----------
    estimator : estimator
        A fitted forecaster, a pipeline that ends in one, or a search over either.
    horizon : int
        The number of years.
    level : float, optional
        Adds the limits of intervals that hold this probability.
    **options
        Further arguments of the model's own ``forecast``, such as PCK's ``exposure``.

    Returns
    -------
    DataFrame
        ``mx`` and ``qx``; with ``level``, also ``mx_lower``, ``mx_upper``, ``qx_lower`` and
        ``qx_upper``.

    Examples
    --------
    >>> import skmort
    >>> from sklearn.pipeline import make_pipeline
    >>> pipe = make_pipeline(skmort.KannistoTail(), skmort.AutoForecaster())
    >>> future = skmort.forecast(pipe.fit(skmort.datasets.load_denmark()), 10)
    >>> future[["year", "age"]].max().tolist()
    [2022, 110]
    """
    limits = {} if level is None else {"level": level}
    return _method(estimator, "forecast")(horizon, **limits, **options)


def simulate(
    estimator: Any, horizon: int, n_paths: int = 1000, random_state: Seed = None, **options: Any
) -> Paths:
    """Simulated futures, from a fitted forecaster, ``Pipeline`` or search.

    Parameters
    ----------
    estimator : estimator
        A fitted forecaster, a pipeline that ends in one, or a search over either.
    horizon : int
        The number of years.
    n_paths : int, default=1000
        The number of futures.
    random_state : int, Generator or RandomState, optional
        Fixes the paths.
    **options
        Further arguments of the model's own ``simulate``, such as PCK's ``exposure``.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.LeeCarter().fit(skmort.datasets.load_denmark())
    >>> skmort.simulate(model, 10, n_paths=100, random_state=0)
    <Paths: 100 paths of 10 years, 2 populations>
    """
    method = _method(estimator, "simulate")
    return method(horizon, n_paths=n_paths, random_state=random_state, **options)


def diagnose(estimator: Any, horizon: int = 50, **options: Any) -> pd.DataFrame:
    """The findings of the plausibility review, which ``forecast`` would warn of.

    Parameters
    ----------
    estimator : estimator
        A fitted forecaster, a pipeline that ends in one, or a search over either.
    horizon : int, default=50
        The number of years that are reviewed.
    **options
        Further arguments of the model's own ``forecast``, such as PCK's ``exposure``.

    Returns
    -------
    DataFrame
        One row for each check that a population fails: ``population``, ``check``, the first
        ``year`` that fails, the ``age``, the ``value`` there, and a ``message`` with a remedy.
        It is empty if nothing was found.

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark()
    >>> skmort.diagnose(skmort.AutoForecaster().fit(table)).empty
    True
    >>> table.loc[table["year"] == 2012, "deaths"] *= 1.2
    >>> skmort.diagnose(skmort.LeeCarter().fit(table))[["population", "check", "year"]]
      population  check  year
    0     female  shock  2012
    1       male  shock  2012
    """
    return _method(estimator, "_diagnose")(horizon, **options)


def unwrapped(estimator: Any) -> tuple[Any, list[Any]]:
    """The model inside pipelines and searches, and the transformers that come before it."""
    if isinstance(estimator, FrozenEstimator):
        return unwrapped(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return unwrapped(estimator.best_estimator_)
    if isinstance(estimator, Pipeline):
        model, inner = unwrapped(estimator[-1])
        outer = [step for _, step in estimator.steps[:-1] if step not in (None, "passthrough")]
        return model, outer + inner
    return estimator, []


def _method(estimator: Any, name: str) -> Callable[..., Any]:
    model = unwrapped(estimator)[0]
    if hasattr(model, name):
        return getattr(model, name)
    kind = type(model).__name__
    if hasattr(model, "refit"):
        check_is_fitted(model)
        raise ValueError(f"This {kind} kept no best model. Fit it with refit=True.")
    raise ValueError(
        f"{kind} cannot {name.lstrip('_')}. Give a fitted forecaster, a Pipeline that ends in one "
        "or a search over either. A model of your own should subclass skmort.BaseForecaster."
    )
