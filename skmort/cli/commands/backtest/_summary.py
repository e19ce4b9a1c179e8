"""Running a back-test and summing it up, for ``backtest`` and for ``forecast``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skmort._messages import spans, warn
from skmort.cli._estimators import set_everywhere, shows_progress
from skmort.cli._expectancy import expectancies
from skmort.cli.report import Section, Texts
from skmort.model_selection import BacktestSplit, backtest
from skmort.model_selection._result import BacktestResult


def run_folds(
    models: Mapping[str, Pipeline],
    table: pd.DataFrame,
    cv: BacktestSplit,
    on: Sequence[str],
    options: Mapping[str, Any],
    **more: Any,
) -> BacktestResult:
    for model in models.values():
        set_everywhere(model, n_jobs=None, verbose=False, random_state=options["seed"])
    return backtest(
        models,
        table,
        cv,
        options["jobs"],
        on=list(on) or _usual_quantities(table, cv),
        level=options["level"],
        verbose=shows_progress(),
        **more,
    )


def first_cause(result: BacktestResult) -> str:
    return result.failures["error"].iloc[0].removeprefix("ValueError: ")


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
            warn(f"{expectancy.name} is not compared. {error}")
    return names


def summary_section(
    result: BacktestResult, level: float, by: Sequence[str] = (), language: str = "en"
) -> Section:
    say, percent = Texts(language, __package__), f"{100 * level:g}"
    summary = result.summary(["on", *by]).reset_index()
    counts = [name for name in ("failed", "implausible") if name in summary]
    hidden = ["sse", "crps", f"interval_score_{percent}"]
    summary = summary.drop(columns=[*hidden, *(name for name in counts if not summary[name].any())])
    # A percentage of a logarithm means nothing.
    summary["mape"] = summary["mape"].where(summary["on"] != "log_mx")
    rows = result.predictions
    horizon = say.years(int(rows["horizon"].max()))
    title = say("title", origins=spans(rows["origin"].unique()), horizon=horizon)
    remarks = [say("errors"), say("coverage", level=percent)]
    if "implausible" in summary:
        remarks.append(say("implausible_folds"))
    return Section(title, {}, summary, remarks, {f"coverage_{percent}": ".0%", "mape": ".1%"})
