"""The work of ``skmort backtest``."""

from collections.abc import Mapping
from typing import Any

from skmort.cli._data import check_years, load
from skmort.cli._estimators import build_models, describe
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands.backtest._summary import first_cause, run_folds, summary_section
from skmort.cli.report import Section
from skmort.model_selection import BacktestSplit


def run_backtest(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    models, cv = build_models(options["model"], options), _splitter(options)
    table, data = load(options)
    check_years(table)
    result = run_folds(models, table, cv, options["on"], options)
    if result.predictions.empty:
        first = result.failures.iloc[0]
        raise ValueError(
            f"Every fold failed. {first['model']}, {first['origin']}: {first_cause(result)}"
        )
    settings = Section("Models", {name: describe(model) for name, model in models.items()})
    sections = [data, settings, summary_section(result, options["level"], options["by"])]
    finish(sections, result.predictions, options)


def _splitter(options: Mapping[str, Any]) -> BacktestSplit:
    given = {"n_splits": options["splits"], "step": options["step"]}
    given = {name: value for name, value in given.items() if value}
    if given and options["origins"]:
        raise ValueError("--origins takes the place of --splits and --step. Give one or the other.")
    return BacktestSplit(horizon=options["horizon"], origins=options["origins"], **given)
