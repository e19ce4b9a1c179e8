"""The work of ``skmort forecast``."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skmort._messages import listing
from skmort.cli._data import check_years, load, read_other
from skmort.cli._estimators import build_models, describe, prepared
from skmort.cli._output import check_outputs, finish, implausibilities
from skmort.cli.commands.backtest._summary import summary_section
from skmort.cli.commands.forecast._backtest import short_backtest
from skmort.cli.commands.forecast._forecast import make_forecast
from skmort.cli.commands.forecast._tables import printed_expectancies
from skmort.cli.report import Section, Texts
from skmort.tables._populations import population_columns


def run_forecast(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    name, say = options["model"], Texts(options["language"], __package__)
    if options["population"] and name != "pck":
        raise ValueError(f"--population applies only to --model pck, not to {name}.")
    pipeline = build_models([name], options)[name]
    table, data = load(options)
    check_years(table)
    given = {"exposure": _projection(table, options)} if options["population"] else {}

    forecast = make_forecast(prepared(pipeline, options), table, options, **given)
    is_plausible = not implausibilities(options)
    tested = short_backtest(forecast, options, say)

    settings = _settings(describe(pipeline), options, say)
    checks, report = [], None
    if tested.result is not None:
        checks.append(summary_section(tested.result, forecast.level, language=say.language))
    elif not options["no_backtest"]:
        checks.append(Section(say("backtest"), remarks=[tested.reason]))
    if options["report"]:
        from skmort.cli.commands.forecast._report import forecast_report

        report = forecast_report(forecast, tested, is_plausible, settings, data, say)
    sections = [data, settings, printed_expectancies(forecast, say)]
    finish(sections, forecast.rates, options, report, checks=checks)


def _settings(model: str, options: Mapping[str, Any], say: Texts) -> Section:
    level, paths, seed = f"{100 * options['level']:g}", options["paths"], options["seed"]
    facts = {
        say("model"): model.replace(", then ", say("then")),
        say("horizon"): say.years(options["horizon"]),
        say("intervals"): say("from_paths", level=level, paths=paths, seed=seed),
    }
    if options["population"]:
        facts[say("population")] = options["population"].name
    return Section(say("settings"), facts)


def _projection(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The population projection, without labels such as its one scenario."""
    path = options["population"]
    projection = read_other("--population", [path], options)
    extra = [name for name in population_columns(projection) if name not in (*table, "sex")]
    for name in extra:
        if len(labels := projection[name].unique()) > 1:
            raise ValueError(f"{path} has several values of {name} ({listing(labels)}). Keep one.")
    return projection.drop(columns=extra)
