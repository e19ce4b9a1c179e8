"""The pictures of the report, as SVG."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from sklearn.pipeline import Pipeline

from skmort import plotting
from skmort.cli._expectancy import Expectancy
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


class Picture(NamedTuple):
    caption: str
    svg: bytes


class _Plan(NamedTuple):
    caption: str
    draw: Callable[..., Any]
    n_panels: int = 1


def report_pictures(
    pipeline: Pipeline,
    table: pd.DataFrame,
    future: pd.DataFrame,
    outlooks: list[Outlook],
    result: BacktestResult | None,
    level: float,
) -> list[Picture]:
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
        plans.append(_Plan(caption, partial(plotting.plot_backtest, result, "log_mx"), 2))
    return list(_drawn(plans))


def _forecast_plans(
    table: pd.DataFrame, future: pd.DataFrame, outlooks: list[Outlook], level: float, shown: list
) -> Iterator[_Plan]:
    for figure, observed, _, simulated in outlooks:
        label = f"{figure.title} (years)"
        draw = partial(draw_simulated, simulated, observed, label, [level], shown)
        yield _Plan(f"{figure.title}: observed, and the median and interval of the paths.", draw)
    for caption, frame in (("Observed", table), ("Forecast", future)):
        years = sorted({frame["year"].min(), frame["year"].max()})
        draw = partial(plotting.plot_rates, frame, years, population=shown)
        yield _Plan(f"{caption} death rates in the first and the last year.", draw)


def _model_plans(pipeline: Pipeline, table: pd.DataFrame, shown: list) -> Iterator[_Plan]:
    steps, model = pipeline.named_steps, getattr(pipeline[-1], "estimator_", pipeline[-1])
    if "expand" in steps:
        last = table[table["year"] == table["year"].max()]
        expanded = steps["expand"].transform(last)
        draw = partial(plotting.plot_expansion, last, expanded, population=shown)
        yield _Plan("The last year's age groups, and their expansion.", draw)
    if all(hasattr(type(model), name) for name in ("ax_", "bx_", "kt_")):
        draw = partial(plotting.plot_lee_carter, model, population=shown)
        yield _Plan("The age pattern a, the response b and the index k.", draw, 3)
    if hasattr(type(model), "residuals_"):
        for label in shown:
            draw = partial(plotting.plot_residuals, model, population=label)
            yield _Plan(f"Deviance residuals: {name_of(label)}.", draw)


def _drawn(plans: list[_Plan]) -> Iterator[Picture]:
    for plan in plans:
        try:
            yield Picture(plan.caption, _svg(plan))
        except ValueError as error:
            warnings.warn(f"A picture is left out of the report. {error}", stacklevel=1)


def _svg(plan: _Plan) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Letters stay text, so the browser finds a font for those that matplotlib lacks.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "skmort"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, buffer = Figure((9, 4), layout="constrained"), io.BytesIO()
        axes = figure.subplots(1, plan.n_panels)
        plan.draw(**{"ax" if plan.n_panels == 1 else "axes": axes})
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return buffer.getvalue()
