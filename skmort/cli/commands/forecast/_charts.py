"""The pictures of the report, as SVG."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd
from sklearn.pipeline import Pipeline

from skmort import plotting
from skmort.cli._expectancy import Expectancy
from skmort.cli.report import Chart
from skmort.model_selection._result import BacktestResult
from skmort.plotting._fans import draw_simulated
from skmort.plotting._populations import name_of
from skmort.tables._populations import split_table

_MOST_POPULATIONS = 4


class Outlook(NamedTuple):
    """One life expectancy by population and year. ``simulated`` has a column for each path."""

    figure: Expectancy
    observed: pd.Series | None
    forecast: pd.Series
    simulated: pd.DataFrame


def report_pictures(
    pipeline: Pipeline,
    table: pd.DataFrame,
    future: pd.DataFrame,
    outlooks: list[Outlook],
    result: BacktestResult | None,
    level: float,
) -> list[Chart]:
    labels = list(split_table(table))
    shown = labels[:_MOST_POPULATIONS]
    which = f" The first {len(shown)} of {len(labels)} populations." if shown != labels else ""
    plans = [
        plan._replace(caption=plan.caption + which)
        for plan in (
            *_forecast_plans(table, future, outlooks, level, shown),
            *_model_plans(pipeline, table, shown),
        )
    ]
    if result is not None:
        caption = "The back-test's error and coverage of log death rates, by years ahead."
        plans.append(Chart(caption, partial(plotting.plot_backtest, result, "log_mx"), 2))
    return plans


def _forecast_plans(
    table: pd.DataFrame, future: pd.DataFrame, outlooks: list[Outlook], level: float, shown: list
) -> Iterator[Chart]:
    for figure, observed, _, simulated in outlooks:
        label = f"{figure.title} (years)"
        draw = partial(draw_simulated, simulated, observed, label, [level], shown)
        yield Chart(f"{figure.title}: observed, and the median and interval of the paths.", draw)
    for caption, frame in (("Observed", table), ("Forecast", future)):
        years = sorted({frame["year"].min(), frame["year"].max()})
        draw = partial(plotting.plot_rates, frame, years, population=shown)
        yield Chart(f"{caption} death rates in the first and the last year.", draw)


def _model_plans(pipeline: Pipeline, table: pd.DataFrame, shown: list) -> Iterator[Chart]:
    steps, model = pipeline.named_steps, getattr(pipeline[-1], "estimator_", pipeline[-1])
    if "expand" in steps:
        last = table[table["year"] == table["year"].max()]
        expanded = steps["expand"].transform(last)
        draw = partial(plotting.plot_expansion, last, expanded, population=shown)
        yield Chart("The last year's age groups, and their expansion.", draw)
    if all(hasattr(type(model), name) for name in ("ax_", "bx_", "kt_")):
        draw = partial(plotting.plot_lee_carter, model, population=shown)
        yield Chart("The age pattern a, the response b and the index k.", draw, 3)
    if hasattr(type(model), "residuals_"):
        for label in shown:
            draw = partial(plotting.plot_residuals, model, population=label)
            yield Chart(f"Deviance residuals: {name_of(label)}.", draw)
