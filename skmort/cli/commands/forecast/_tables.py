"""A forecast's life expectancies as tables."""

from collections.abc import Callable

import pandas as pd

from skmort.cli._expectancy import Expectancy
from skmort.cli.commands.forecast._forecast import ExpectancyForecast, Forecast, years_of
from skmort.cli.report import Section, Texts

# A longer table keeps only each population's last year in the report.
_MOST_ROWS = 48


def expectancy_name(expectancy: Expectancy, say: Texts) -> str:
    if expectancy.end is not None:
        return say("years_lived", age=expectancy.age, end=expectancy.end)
    return say("expectancy_at", age=expectancy.age) if expectancy.age else say("expectancy_birth")


def printed_expectancies(forecast: Forecast, say: Texts) -> Section:
    def columns(each: ExpectancyForecast) -> pd.DataFrame:
        name, rows = each.expectancy.name, each.milestones()
        interval = f"{name} {say('interval', level=forecast.percent)}"
        central = rows["central"].map("{:.1f}".format)
        return pd.DataFrame({name: central, interval: _intervals(rows, say)})

    return _section(forecast, columns, say)


def reported_expectancies(forecast: Forecast, say: Texts) -> Section:
    def columns(each: ExpectancyForecast) -> pd.DataFrame:
        rows, name = each.milestones(), expectancy_name(each.expectancy, say)
        if is_long:
            rows = rows[years_of(rows) == years_of(rows).max()]
        interval = say("interval", level=forecast.percent)
        return pd.DataFrame({name: rows["central"], interval: _intervals(rows, say)})

    is_long = any(len(each.milestones()) > _MOST_ROWS for each in forecast.expectancies)
    section = _section(forecast, columns, say)
    section.remarks += [say("period_remark"), *([say("last_year_only")] if is_long else [])]
    return section


def yearly_expectancies(forecast: Forecast, say: Texts) -> Section:
    """Every year, with limits as numbers."""

    def columns(each: ExpectancyForecast) -> pd.DataFrame:
        headers = {
            "central": expectancy_name(each.expectancy, say),
            "lower": say("lower_limit", level=forecast.percent),
            "upper": say("upper_limit", level=forecast.percent),
        }
        return each.future[list(headers)].rename(columns=headers)

    section = _section(forecast, columns, say, ".2f")
    section.title = say("every_year")
    return section


def _intervals(rows: pd.DataFrame, say: Texts) -> list[str]:
    return [
        say("observed") if pd.isna(lower) else say("from_to", lower=lower, upper=upper)
        for lower, upper in zip(rows["lower"], rows["upper"], strict=True)
    ]


def _section(
    forecast: Forecast,
    columns: Callable[[ExpectancyForecast], pd.DataFrame],
    say: Texts,
    number_format: str = ".1f",
) -> Section:
    if not forecast.expectancies:
        return Section(say("expectancy"), remarks=[say("no_shared_age")])
    frame = pd.concat(map(columns, forecast.expectancies), axis=1).sort_index()
    formats = dict.fromkeys(frame.columns, number_format)
    frame, first = say.labelled(frame.reset_index()), forecast.expectancies[0].expectancy
    if first.end is None:
        return Section(say("period_expectancy"), frame=frame, formats=formats)
    remarks = [say("ages_stop", end=first.end), say("ages_remedy", age=first.age, end=first.end)]
    return Section(say("partial_expectancy", end=first.end), {}, frame, remarks, formats)
