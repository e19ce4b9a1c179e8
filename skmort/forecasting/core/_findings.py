"""The review's findings as users get them: as a warning, or as a frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from skmort._messages import DataWarning, PlausibilityWarning, is_silenced, listing, silenced, warn
from skmort.forecasting.core._checks import Finding
from skmort.forecasting.core._remedies import remedy, setting_that_helps
from skmort.forecasting.core._review import Forecast, review

if TYPE_CHECKING:
    from skmort.forecasting.core._base import BaseForecaster

_DTYPES = {"population": object, "check": str, "year": int, "age": int, "value": float}
_MOST_WARNINGS = _MOST_FAULTS = 3  # diagnose has them all


def warn_of_findings(
    estimator: "BaseForecaster", forecasts: Sequence[Forecast], with_limits: bool
) -> None:
    """One warning for each of the first implausible populations; the last names the others."""
    if is_silenced(PlausibilityWarning):
        return
    found, setting = _reviewed(estimator, forecasts, with_limits)
    shown, others = list(found)[:_MOST_WARNINGS], list(found)[_MOST_WARNINGS:]
    for number in shown:
        message = _message(estimator, number, found[number], setting)
        if others and number == shown[-1]:
            names = listing(f"({estimator._populations.name(other)})" for other in others)
            message += f" skmort.diagnose lists the findings for {len(others)} more: {names}."
        warn(message, PlausibilityWarning)


def findings_frame(estimator: "BaseForecaster", forecasts: Sequence[Forecast]) -> pd.DataFrame:
    found, setting = _reviewed(estimator, forecasts, with_limits=True)
    labels = estimator._populations.index().tolist()
    rows = [
        (labels[number], *finding[:-1], _message(estimator, number, [finding], setting))
        for number, findings in found.items()
        for finding in findings
    ]
    return pd.DataFrame(rows, columns=[*_DTYPES, "message"]).astype(_DTYPES | {"message": str})


def _reviewed(
    estimator: "BaseForecaster", forecasts: Sequence[Forecast], with_limits: bool
) -> tuple[dict[int, list[Finding]], str | None]:
    with silenced(DataWarning):  # making the forecasts has given them
        found = review(estimator._populations, forecasts, with_limits)
    # A trial refits the training data, and knows nothing of a future population that was given.
    fitted = estimator._fitted()
    if not found or any(it.projection is not fitted[it.number] for it in forecasts):
        return found, None
    steps = max((it.steps for it in forecasts), key=lambda steps: steps[-1])
    return found, setting_that_helps(estimator, set(found), steps, with_limits)


def _message(
    estimator: "BaseForecaster", number: int, findings: list[Finding], setting: str | None
) -> str:
    name = estimator._populations.name(number)
    faults = "; ".join(finding.message for finding in findings[:_MOST_FAULTS])
    advice = remedy(estimator, findings, setting)
    return f"{type(estimator).__name__}'s forecast for {name} is implausible: {faults}. {advice}"
