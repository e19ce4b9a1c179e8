"""The work of ``skmort lifetable``."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skmort._messages import DataWarning, silenced
from skmort.cli._data import load
from skmort.cli._estimators import build_transformers
from skmort.cli._expectancy import expectancies
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands._tables import last_year
from skmort.cli.report import Section
from skmort.experience import life_expectancy_interval, pool_years
from skmort.lifetables import life_table
from skmort.tables._labels import age_label
from skmort.tables._populations import population_columns

_USUAL_LEVEL = 0.95
_FORMATS = {
    **dict.fromkeys(("mx", "qx"), ".6f"),
    "ax": ".2f",
    **dict.fromkeys(("lx", "dx", "Lx", "Tx"), ".0f"),
    **dict.fromkeys(("ex", "ex_lower", "ex_upper"), ".2f"),
}


def run_lifetable(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    pipeline, level = build_transformers(options), options["level"]
    table, data = load(options)
    if options["pool_years"]:
        table = pool_years(table, options["pool_years"])
    has_limits = {"deaths", "exposure"} <= {*table} and not pipeline.steps
    if level and not has_limits:
        raise ValueError("--level needs observed deaths and exposure, without --expand or --tail.")
    summary = []
    if has_limits and (ages := [each.age for each in expectancies(table)]):
        table, section = _limits(table, ages, level or _USUAL_LEVEL)
        summary.append(section)
    result = life_table(pipeline.fit_transform(table) if pipeline.steps else table)
    if level:
        from skmort.experience._expectancy import limits_by_age

        result["ex_lower"], result["ex_upper"] = limits_by_age(result, level)
    printed = [] if options["output"] else [_last_life_tables(result)]
    finish([data, *printed, *summary], result, options)


def _limits(table: pd.DataFrame, ages: list[int], level: float) -> tuple[pd.DataFrame, Section]:
    """The schedules that have a life table, and the limits of the last year's."""
    found = {ages[0]: life_expectancy_interval(table, ages[0], level)}
    with silenced(DataWarning):  # the first age has given them
        found |= {age: life_expectancy_interval(last_year(table), age, level) for age in ages[1:]}
    columns = {}
    for age, limits in found.items():
        columns[f"e{age}"] = limits["ex"]
        columns |= {f"e{age} {side}": limits[side] for side in ("lower", "upper")}
    frame = pd.DataFrame(columns)
    keys = [name for name in frame.index.names if name in table]
    frame = frame.reset_index()[[*keys, *columns]]
    if keys:
        table = table.merge(frame.dropna(subset=f"e{ages[0]}")[keys])
    title = f"Life expectancy, with {100 * level:g}% limits for the chance in the deaths"
    return table, Section(title, frame=last_year(frame), formats=dict.fromkeys(columns, ".2f"))


def _last_life_tables(result: pd.DataFrame) -> Section:
    shown = last_year(result)
    keys = [*population_columns(shown), *shown.columns.intersection(["year"])]
    ages = [age_label(*group) for group in zip(shown["age"], shown["width"], strict=True)]
    frame = shown.assign(age=ages)[[*keys, "age", *(name for name in _FORMATS if name in shown)]]
    section = Section("Life table", frame=frame, formats=_FORMATS)
    if len(shown) < len(result):
        section.remarks.append("This is the last year. Choose another with --years; -o writes all.")
    return section
