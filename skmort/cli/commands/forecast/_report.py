"""The report of a forecast: the finding, whether to trust it, and then the detail."""

import pandas as pd

from skmort._messages import spans
from skmort.cli.commands.forecast._backtest import Backtest
from skmort.cli.commands.forecast._charts import (
    fan_charts,
    fit_charts,
    improvement_charts,
    shown_populations,
)
from skmort.cli.commands.forecast._forecast import ExpectancyForecast, Forecast
from skmort.cli.commands.forecast._tables import (
    expectancy_name,
    reported_expectancies,
    yearly_expectancies,
)
from skmort.cli.commands.forecast._trust import trust_section
from skmort.cli.report import Report, Section, Texts
from skmort.plotting._populations import name_of, split_result
from skmort.tables._populations import ONLY

# A sentence can name this many populations.
_MOST_NAMED = 3


def forecast_report(
    forecast: Forecast,
    tested: Backtest,
    is_plausible: bool,
    settings: Section,
    data: Section,
    say: Texts,
) -> Report:
    shown, remarks = shown_populations(forecast, say)
    sections = [
        Section(say("the_forecast"), charts=fan_charts(forecast, shown, say), remarks=remarks),
        trust_section(forecast, tested, is_plausible, say),
        Section(
            say("improvement"),
            paragraphs=[say("improvement_guide")],
            charts=improvement_charts(forecast, shown),
        ),
        reported_expectancies(forecast, say),
        Section(say("fit"), charts=fit_charts(forecast, shown, say)),
        settings,
        data,
    ]
    subtitle = say(
        "subtitle",
        source=data.facts[say("source")],
        past=spans(forecast.table["year"].unique()),
        future=spans(forecast.rates["year"].unique()),
    )
    finding = say("no_finding")
    if forecast.expectancies:
        finding = _finding(forecast.expectancies[0], forecast.percent, say)
    if not is_plausible:
        finding = f"{say('not_to_be_used')} {finding}"
    appendix = [yearly_expectancies(forecast, say)]
    return Report(say("title"), finding, sections, say, subtitle=subtitle, appendix=appendix)


def _finding(first: ExpectancyForecast, percent: str, say: Texts) -> str:
    parts = split_result(first.with_last_observed())
    values = {
        "what": expectancy_name(first.expectancy, say),
        "year": max(rows.index[-1] for rows in parts.values()),
    }
    if len(parts) <= _MOST_NAMED:
        clauses = [_clause(label, rows, percent, say) for label, rows in parts.items()]
        return say("finding", clauses=say("clause_separator").join(clauses), **values)
    ends = sorted((rows["central"].iloc[-1], _name(label, say)) for label, rows in parts.items())
    (low, lowest), (high, highest) = ends[0], ends[-1]
    return say(
        "finding_many", n=len(parts), low=low, lowest=lowest, high=high, highest=highest, **values
    )


def _clause(label: object, rows: pd.DataFrame, percent: str, say: Texts) -> str:
    start, end = rows.iloc[0], rows.iloc[-1]
    who = say(f"who_{label}") if label in ("female", "male", "total") else _name(label, say)
    past = say("was", value=start["central"], year=start.name) if pd.isna(start["lower"]) else ""
    whose = "" if label == ONLY else say("whose", who=who)
    return say("clause", whose=whose, past=past, level=percent, **end)


def _name(label: object, say: Texts) -> str:
    return say.translated(name_of(label))
