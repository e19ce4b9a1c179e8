"""The charts of a forecast's report."""

from functools import partial
from typing import Any

import pandas as pd

from skmort import plotting
from skmort.cli.commands.forecast._forecast import Forecast
from skmort.cli.commands.forecast._tables import expectancy_name
from skmort.cli.report import Chart, Texts
from skmort.cli.report._texts import capital
from skmort.plotting._fans import draw_fan
from skmort.plotting._populations import choose, rates_by_population, split_result
from skmort.tables._populations import population_columns, split_table

_MOST_POPULATIONS = 4


def shown_populations(forecast: Forecast, say: Texts) -> tuple[list[Any], list[str]]:
    """The populations that the charts show, and a remark if some are left out."""
    parts = split_table(forecast.table)
    if len(parts) <= _MOST_POPULATIONS:
        return list(parts), []
    labels, which = list(parts), "first_shown"
    if "exposure" in forecast.table:
        labels.sort(key=lambda label: -parts[label]["exposure"].sum())
        which = "largest_shown"
    return labels[:_MOST_POPULATIONS], [say(which, n=_MOST_POPULATIONS, of=len(parts))]


def fan_charts(forecast: Forecast, shown: list[Any], say: Texts) -> list[Chart]:
    charts = []
    for expectancy, observed, future in forecast.expectancies:
        past = {} if observed is None else split_result(observed)
        limits = choose(split_result(future), shown)
        name = expectancy_name(expectancy, say)
        label = capital(say("in_unit_years", what=name))
        draw = partial(draw_fan, limits, past, label, [forecast.level])
        caption = say("fan_caption", what=name)
        charts.append(Chart(caption, draw))
    return charts


def improvement_charts(forecast: Forecast, shown: list[Any]) -> list[Chart]:
    past, future = split_table(forecast.training), split_table(forecast.rates)
    return [
        Chart("", partial(plotting.plot_improvement, past[label], future[label])) for label in shown
    ]


def fit_charts(forecast: Forecast, shown: list[Any], say: Texts) -> list[Chart]:
    table, steps = forecast.table, forecast.pipeline.named_steps
    ends = pd.concat(
        rates_by_population(_last_year(part))[label]
        for frame in (forecast.training, forecast.rates)
        for label, part in choose(split_table(frame), shown).items()
    )[[*population_columns(table), "year", "age", "width", "mx"]]
    charts = [Chart(say("rates_caption"), partial(plotting.plot_rates, ends))]
    if "expand" in steps:
        tables = _last_year(table), _last_year(forecast.training)
        draw = partial(plotting.plot_expansion, *tables, population=shown[0])
        charts.append(Chart(say("expansion_caption"), draw))
    model = getattr(steps["model"], "estimator_", steps["model"])
    if hasattr(type(model), "residuals_"):
        charts += [
            Chart(
                say("residuals_caption"), partial(plotting.plot_residuals, model, population=each)
            )
            for each in shown
        ]
    if all(hasattr(type(model), name) for name in ("ax_", "bx_", "kt_")):
        draw = partial(plotting.plot_lee_carter, model, population=shown)
        charts.append(Chart(say("parameters_caption"), draw, 3))
    return charts


def _last_year(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["year"] == table["year"].max()]
