"""``skmort backtest``, and the short back-test that comes with a forecast."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skmort._messages import spans
from skmort.cli._data import check_years, load
from skmort.cli._estimators import build_models, describe, set_everywhere, shows_progress
from skmort.cli._expectancy import expectancies
from skmort.cli._messages import Note, collected_warnings, notes_so_far
from skmort.cli._output import check_outputs, finish
from skmort.cli.report import Section
from skmort.model_selection import BacktestSplit, backtest
from skmort.model_selection._result import BacktestResult

_FEWEST_TRAINING_YEARS = 10
_LONGEST_HORIZON = 10
_FOLDS = 5


def run_backtest(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    models, cv = build_models(options["model"], options), _splitter(options)
    table, data = load(options)
    check_years(table)
    result = _run(models, table, cv, options["on"], options)
    if result.predictions.empty:
        first = result.failures.iloc[0]
        raise ValueError(
            f"Every fold failed. {first['model']}, {first['origin']}: {_cause(result)}"
        )
    settings = Section("Models", {name: describe(model) for name, model in models.items()})
    sections = [data, settings, _section(result, options["level"], options["by"])]
    finish(sections, result.predictions, options)


def side_backtest(
    models: Mapping[str, Pipeline],
    table: pd.DataFrame,
    options: Mapping[str, Any],
) -> tuple[Section, BacktestResult | None]:
    """Back-test a forecast's model as far as the years allow. It never ends the run."""
    cv = _fitting_splitter(np.unique(table["year"]), options["horizon"])
    if cv is None:
        reason = (
            f"Not run: it needs {_FEWEST_TRAINING_YEARS} years to fit on, and later ones to test."
        )
        return Section("Back-test", remarks=[reason]), None
    try:
        with collected_warnings() as found:
            result = _run(models, table, cv, (), options)
    except ValueError as error:
        return Section("Back-test", remarks=[f"It could not be run: {error}"]), None
    if len(result.failures):
        reason = f"It failed from the origins {spans(result.failures['origin'])}: {_cause(result)}"
        return Section("Back-test", remarks=[reason]), None
    # Each fold repeats the forecast's own warnings, with slightly different numbers.
    kinds = {_kind(note.text) for note in notes_so_far()}
    for _, text in found:
        if _kind(text) not in kinds:
            kinds.add(_kind(text))
            notes_so_far().append(Note("backtest", f"In the back-test: {text}"))
    return _section(result, options["level"], ()), result


def _kind(warning: str) -> str:
    """The first sentence, without its numbers."""
    return re.sub(r"[-\d., ]+", "", warning.partition(". ")[0])


def _cause(result: BacktestResult) -> str:
    return result.failures["error"].iloc[0].removeprefix("ValueError: ")


def _splitter(options: Mapping[str, Any]) -> BacktestSplit:
    given = {"n_splits": options["splits"], "step": options["step"]}
    given = {name: value for name, value in given.items() if value}
    if given and options["origins"]:
        raise ValueError("--origins takes the place of --splits and --step. Give one or the other.")
    return BacktestSplit(horizon=options["horizon"], origins=options["origins"], **given)


def _fitting_splitter(years: np.ndarray, horizon: int) -> BacktestSplit | None:
    horizon = min(horizon, _LONGEST_HORIZON, (len(years) - _FEWEST_TRAINING_YEARS + 1) // 2)
    origins = [
        origin
        for origin in years[_FEWEST_TRAINING_YEARS - 1 :].tolist()
        if origin + horizon <= years[-1] and ((years > origin) & (years <= origin + horizon)).any()
    ]
    return BacktestSplit(horizon=horizon, origins=origins[-_FOLDS:]) if origins else None


def _run(
    models: Mapping[str, Pipeline],
    table: pd.DataFrame,
    cv: BacktestSplit,
    on: Sequence[str],
    options: Mapping[str, Any],
) -> BacktestResult:
    for model in models.values():
        set_everywhere(model, n_jobs=None, verbose=False, random_state=options["seed"])
    on = list(on) or _usual_quantities(table, cv)
    return backtest(
        models, table, cv, options["jobs"], on=on, level=options["level"], verbose=shows_progress()
    )


def _usual_quantities(table: pd.DataFrame, cv: BacktestSplit) -> list[str]:
    """Log rates, and the life expectancies that the test years have."""
    tested = table.iloc[np.unique(np.concatenate([test for _, test in cv.split(table)]))]
    names = ["log_mx"]
    for expectancy in expectancies(tested):
        try:
            if expectancy.end is None:
                expectancy.of(tested)
                names.append(expectancy.name)
        except ValueError as error:
            warnings.warn(f"{expectancy.name} is not compared. {error}", stacklevel=1)
    return names


def _section(result: BacktestResult, level: float, by: Sequence[str]) -> Section:
    rows, percent = result.predictions, f"{100 * level:g}"
    summary = result.summary(["on", *by]).reset_index()
    coverage = f"coverage_{percent}"
    hidden = ["sse", "crps", f"interval_score_{percent}"]
    summary = summary.drop(columns=hidden if len(result.failures) else [*hidden, "failed"])
    # A percentage of a logarithm means nothing.
    summary["mape"] = summary["mape"].where(summary["on"] != "log_mx")
    horizon = int(rows["horizon"].max())
    title = (
        f"Back-test: fitted up to {spans(rows['origin'].unique())}, "
        f"and tested up to {horizon} year{'s' * (horizon > 1)} ahead"
    )
    remarks = [
        "me and mae are the mean and the mean absolute error of predicted minus observed.",
        f"{coverage} is the share of observations inside the {percent}% interval.",
    ]
    return Section(title, {}, summary, remarks, {coverage: ".0%", "mape": ".1%"})
