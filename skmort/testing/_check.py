"""Running the checks."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import pandas as pd
from sklearn.base import clone

from skmort._messages import DataWarning, PlausibilityWarning, silenced
from skmort.datasets import load_denmark
from skmort.tables import abridge, as_table
from skmort.testing import _every_estimator, _forecasters
from skmort.testing._trial import Trial

Check = Callable[[Trial], None]


def checks_in(module: ModuleType) -> list[Check]:
    return [
        check
        for name, check in vars(module).items()
        if name.startswith("check_") and check.__module__ == module.__name__
    ]


def check_forecaster(estimator: Any, table: pd.DataFrame | None = None) -> None:
    """Hold a forecaster to the contract that skmort's own keep.

    It checks how the model behaves in scikit-learn, and that its predictions, intervals, paths
    and scores agree with each other. It does not judge accuracy: :func:`backtest` does.

    Parameters
    ----------
    estimator : forecaster
        An instance with the parameters to be checked. It is cloned, and left as it is.
    table : DataFrame, optional
        Deaths and exposure that suit the model, in consecutive years and with at least ten age
        groups. The last three years are held out. By default it is Denmark from age 30.

    Raises
    ------
    AssertionError
        It lists every check that failed.

    Examples
    --------
    >>> import skmort
    >>> skmort.testing.check_forecaster(skmort.LeeCarter())
    """
    table = abridge(load_denmark(), range(91)).query("age >= 30") if table is None else table
    trial, failures = _trial(estimator, as_table(table)), {}
    with silenced(DataWarning, PlausibilityWarning):
        for check in checks_in(_every_estimator) + checks_in(_forecasters):
            try:
                check(trial)
            except Exception as error:
                failures[check.__name__] = error
    if failures:
        lines = [f"{name}: {_summary(error)}" for name, error in failures.items()]
        report = "\n- ".join([f"{type(estimator).__name__} breaks the contract:", *lines])
        raise AssertionError(report) from next(iter(failures.values()))


def _trial(estimator: Any, table: pd.DataFrame) -> Trial:
    if not {"year", "deaths", "exposure"} <= {*table}:
        raise ValueError("table needs the columns year, deaths and exposure.")
    # A model that draws numbers as it fits must draw the same ones in every fit.
    seeds = {
        key: 0
        for key, value in estimator.get_params().items()
        if key.endswith("random_state") and not isinstance(value, int)
    }
    is_future = table["year"] > table["year"].max() - _forecasters.HORIZON
    future = table[is_future]
    seeded = clone(estimator).set_params(**seeds) if seeds else estimator
    return Trial(seeded, table[~is_future], future, future)


def _summary(error: Exception) -> str:
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, AssertionError) else f"{type(error).__name__}: {text}"
