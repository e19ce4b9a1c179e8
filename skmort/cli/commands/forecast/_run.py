"""``skmort forecast``."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort.cli._data import check_years, load
from skmort.cli._estimators import build_models, describe, prepared
from skmort.cli._expectancy import Expectancy, expectancies
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands.backtest._run import side_backtest
from skmort.cli.commands.forecast._charts import Outlook, report_pictures
from skmort.cli.report import Report, Section
from skmort.lifetables import Paths
from skmort.readers import read_table
from skmort.tables._populations import population_columns


def run_forecast(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    name, horizon, level, seed = (options[key] for key in ("model", "horizon", "level", "seed"))
    if options["population"] and name != "pck":
        raise ValueError(f"--population applies only to --model pck, not to {name}.")
    pipeline = build_models([name], options)[name]
    table, data = load(options)
    check_years(table)
    given = {"exposure": _projection(table, options)} if options["population"] else {}

    prepared(pipeline, options)
    training = pipeline[:-1].fit_transform(table) if len(pipeline) > 1 else table
    model = pipeline[-1].fit(training)
    future = model.forecast(horizon, level, **given)
    paths = model.simulate(horizon, options["paths"], seed, **given)

    past = training if options["report"] else training[training["year"] == training["year"].max()]
    outlooks = [_outlook(figure, past, future, paths) for figure in expectancies(future)]
    settings = {"model": describe(pipeline), "horizon": f"{horizon} year{'s' * (horizon > 1)}"}
    settings["intervals"] = f"{100 * level:g}%, from {len(paths):,} paths with seed {seed}"
    if given:
        settings["population"] = options["population"].name
    sections = [data, Section("Settings", settings), _section(outlooks, level)]

    result, checks, report = None, [], None
    if not options["no_backtest"]:
        section, result = side_backtest(build_models([name], options), table, options)
        checks.append(section)
    if options["report"]:
        pictures = report_pictures(pipeline, table, future, outlooks, result, level)
        report = Report(
            "Mortality forecast", "", [*sections, *checks, Section("Pictures", charts=pictures)]
        )
    finish(sections, future, options, report, checks=checks)


def _projection(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The population projection, without labels such as its one scenario."""
    path = options["population"]
    limit = {"max_bytes": options["max_bytes"]} if options["max_bytes"] else {}
    try:
        projection = read_table(path, **limit)
    except ValueError as error:
        raise ValueError(
            f"{error} Reading options do not reach --population: give them to skmort convert, "
            "and pass the file that it writes."
        ) from None
    extra = [name for name in population_columns(projection) if name not in (*table, "sex")]
    for name in extra:
        if len(labels := projection[name].unique()) > 1:
            raise ValueError(f"{path} has several values of {name} ({listing(labels)}). Keep one.")
    return projection.drop(columns=extra)


def _outlook(figure: Expectancy, past: pd.DataFrame, future: pd.DataFrame, paths: Paths) -> Outlook:
    try:
        observed = figure.of(past)
    except ValueError as error:
        warnings.warn(f"The observed {figure.name} is not shown. {error}", stacklevel=1)
        observed = None
    return Outlook(figure, observed, figure.of(future), figure.of(paths))


def _section(outlooks: list[Outlook], level: float) -> Section:
    if not outlooks:
        return Section("Life expectancy", remarks=["Not shown: the populations share no age."])
    frame = pd.concat([_columns(outlook, level) for outlook in outlooks], axis=1).sort_index()
    frame = frame.fillna("-").reset_index()
    end = outlooks[0].figure.end
    if end is None:
        return Section("Period life expectancy", frame=frame)
    remarks = [
        f"The ages stop before {end}, so later years of life are not counted. To count them, pool",
        f"the older ages (--ages {outlooks[0].figure.age}-{end}+), or add --tail kannisto.",
    ]
    return Section(f"Partial life expectancy: years lived before age {end}", {}, frame, remarks)


def _columns(outlook: Outlook, level: float) -> pd.DataFrame:
    """The last observed year, and the forecast's first, last and round years."""
    years = outlook.forecast.index.get_level_values("year")
    every = 5 if years.nunique() <= 20 else 10
    shown = np.isin(years, [years.min(), years.max()]) | (years % every == 0)
    forecast = outlook.forecast[shown]
    limits = outlook.simulated.loc[forecast.index].quantile(
        [(1 - level) / 2, (1 + level) / 2], axis=1
    )
    intervals = [f"{lower:.1f} to {upper:.1f}" for lower, upper in limits.to_numpy().T]
    name = outlook.figure.name
    interval = f"{name} {100 * level:g}% interval"
    frame = pd.DataFrame({name: forecast, interval: intervals})
    if outlook.observed is not None:
        past = outlook.observed.index.get_level_values("year")
        last = pd.DataFrame({name: outlook.observed[past == past.max()], interval: "observed"})
        frame = pd.concat([last, frame])
    return frame.assign(**{name: frame[name].map("{:.1f}".format)})
