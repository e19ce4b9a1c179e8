"""The short back-test that comes with a forecast. It never ends the run."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import skmort
from skmort._messages import spans
from skmort.cli._messages import Note, collected_warnings, notes_so_far
from skmort.cli._wording import reworded
from skmort.cli.commands.backtest._summary import first_cause, run_folds
from skmort.cli.commands.forecast._forecast import Forecast
from skmort.cli.report import Texts
from skmort.model_selection import BacktestSplit
from skmort.model_selection._result import BacktestResult

_FEWEST_TRAINING_YEARS = 10
_LONGEST_HORIZON = 10
_FOLDS = 5
# Enough for a coverage in whole per cent. Only the default model's figures may change for speed.
_QUICK_PATHS = 500


class Backtest(NamedTuple):
    """The model's result or the reason why there is none, and Lee-Carter's on the same folds."""

    result: BacktestResult | None = None
    reason: str = ""
    baseline: BacktestResult | None = None


def short_backtest(forecast: Forecast, options: Mapping[str, Any], say: Texts) -> Backtest:
    """Test the model as far as the years allow. A report also gets the baseline."""
    if options["no_backtest"]:
        return Backtest(reason=say("backtest_skipped"))
    cv = _splitter(np.unique(forecast.table["year"]), options["horizon"])
    if cv is None:
        return Backtest(reason=say("backtest_too_short", years=_FEWEST_TRAINING_YEARS))

    quick = {"n_paths": _QUICK_PATHS} if options["model"] == "auto" else {}

    def run(name: str, model: Any) -> tuple[Backtest, list[Note]]:
        with collected_warnings() as found:
            try:
                models = {name: _after_steps(forecast, model)}
                result = run_folds(models, forecast.table, cv, (), options, **quick)
            except ValueError as error:
                return Backtest(reason=say("backtest_error", error=reworded(error))), []
        if len(result.failures):
            origins, cause = spans(result.failures["origin"]), reworded(first_cause(result))
            return Backtest(reason=say("backtest_failed", origins=origins, error=cause)), []
        return Backtest(result), found

    tested, found = run(options["model"], clone(forecast.pipeline[-1]))
    _add_new_kinds(found)
    if options["report"] and tested.result is not None and not forecast.is_plain_lee_carter:
        return tested._replace(baseline=run("baseline", skmort.LeeCarter())[0].result)
    return tested


def _splitter(years: np.ndarray, horizon: int) -> BacktestSplit | None:
    horizon = min(horizon, _LONGEST_HORIZON, (len(years) - _FEWEST_TRAINING_YEARS + 1) // 2)
    origins = [
        origin
        for origin in years[_FEWEST_TRAINING_YEARS - 1 :].tolist()
        if origin + horizon <= years[-1] and ((years > origin) & (years <= origin + horizon)).any()
    ]
    return BacktestSplit(horizon=horizon, origins=origins[-_FOLDS:]) if origins else None


def _after_steps(forecast: Forecast, model: Any) -> Pipeline:
    """An expander or tail treats each year alone, so every fold can reuse the forecast's work."""
    reuse = FunctionTransformer(partial(_same_years, forecast.training))
    return Pipeline([*([("reuse", reuse)] if len(forecast.pipeline) > 1 else []), ("model", model)])


def _same_years(training: pd.DataFrame, fold: pd.DataFrame) -> pd.DataFrame:
    is_query = fold.columns.intersection(["deaths", "mx", "qx"]).empty
    return fold if is_query else training[training["year"].isin(fold["year"])]


def _add_new_kinds(found: list[Note]) -> None:
    """Each fold repeats the forecast's own warnings, with slightly different numbers."""
    kinds = {_kind(note.text) for note in notes_so_far()}
    for kind, text in found:
        # The summary counts the implausible folds.
        if kind != "implausible" and _kind(text) not in kinds:
            kinds.add(_kind(text))
            notes_so_far().append(Note("backtest", text))


def _kind(warning: str) -> str:
    """The first sentence, without its numbers."""
    return re.sub(r"[-\d., ]+", "", warning.partition(". ")[0])
