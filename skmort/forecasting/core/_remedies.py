"""Advice on an implausible forecast. A setting is offered only after it has been tried."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skmort._messages import silenced
from skmort._typing import Ints
from skmort.forecasting.core._checks import Finding
from skmort.forecasting.core._review import Forecast, review
from skmort.lifetables._paths import surface_cells
from skmort.tables._cells import concatenate
from skmort.tables._closure import THIN_AGE

if TYPE_CHECKING:
    from skmort.forecasting.core._base import BaseForecaster

# In order of how little they change the model.
_SETTINGS: tuple[dict[str, Any], ...] = (
    {"smoothing": "auto"},
    {"smoothing": 1},
    {"shocks": "ignore"},
    {"extrapolation": "linear"},
    {"cohort_trend": False},
    {"cohort_drift": False},
    {"cohort_order": (1, 0, 0)},
    {"jump_off": "observed"},
    {"index_window": 20},
    {"window": 20},
    {"alpha": 0},
)
_MOST_REFITTED = 6  # populations; more would make a warning cost many times the fit


def remedy(estimator: "BaseForecaster", findings: list[Finding], setting: str | None) -> str:
    """What to do about a population's findings. ``setting`` is one that is known to help."""
    options = [f"use {setting}"] if setting else []
    on_the_data = [_change_of_data(finding) for finding in findings]
    if all(on_the_data):
        options.append(" and ".join(dict.fromkeys(on_the_data)))
    advice = ", or ".join([*options, estimator._last_resort])
    return f"{advice[0].upper()}{advice[1:]}."


def _change_of_data(finding: Finding) -> str:
    """How to take away the cause of a finding, where that lies in the table."""
    if finding.check == "shock":
        return f"fit the years up to {finding.year - 1}"
    if finding.check == "total":
        return "leave the total out"
    if finding.age >= THIN_AGE and finding.check != "age_order":
        return "pool the oldest ages into 90+ with abridge"
    return ""


def setting_that_helps(
    estimator: "BaseForecaster", flagged: set[int], steps: Ints, with_limits: bool
) -> str | None:
    """The first of the usual settings under which the flagged populations have no finding."""
    groups = estimator._groups(estimator._populations)
    numbers = [number for group in groups if flagged.intersection(group) for number in group]
    own = estimator.get_params(deep=False)
    last_age = int(estimator._fitted()[numbers[0]].grid.ages[-1])
    candidates = [
        setting
        for setting in ({"xc": last_age}, *_SETTINGS)
        if all(name in own and own[name] != value for name, value in setting.items())
    ]
    if not candidates or len(numbers) > _MOST_REFITTED:
        return None
    table = _training_table(estimator, numbers)
    plain = {"n_bootstrap": 0, "n_jobs": None, "verbose": False}
    for setting in candidates:
        trial = clone(estimator).set_params(**setting, **{k: plain[k] for k in plain if k in own})
        try:
            with silenced(Warning):
                forecasts = [
                    Forecast.of(number, projection, steps)
                    for number, projection in enumerate(trial.fit(table)._fitted())
                ]
                if review(trial._populations, forecasts, with_limits):
                    continue
        except ValueError:  # the setting does not suit these data, or means something else
            continue
        if np.all(getattr(trial, "converged_", True)):
            return ", ".join(f"{name}={value!r}" for name, value in setting.items())
    return None


def _training_table(estimator: "BaseForecaster", numbers: list[int]) -> pd.DataFrame:
    parts = []
    for number in numbers:
        surface = estimator._fitted()[number].surface
        values = {"mx": surface.mx}
        if surface.exposure is not None:
            values = dict(zip(("deaths", "exposure"), surface.counts(), strict=True))
        part = surface_cells(estimator._populations, number, surface.years, surface.grid, values)
        parts.append(part)
    return concatenate(parts).to_frame()
