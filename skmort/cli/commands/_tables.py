"""The commands that turn one table into another: lifetable, expand, extend and convert."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skmort.cli._data import load
from skmort.cli._estimators import build_transformers, describe
from skmort.cli._output import check_outputs, finish
from skmort.cli.report import Section
from skmort.lifetables import life_table
from skmort.tables._labels import age_label
from skmort.tables._populations import population_columns
from skmort.tails import SexCoordinator

_MOST_SCHEDULES_SHOWN = 30
_LIFE_TABLE_FORMATS = {
    **dict.fromkeys(("mx", "qx"), ".6f"),
    **dict.fromkeys(("ax", "ex"), ".2f"),
    **dict.fromkeys(("lx", "dx", "Lx", "Tx"), ".0f"),
}


def run_convert(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    table, data = load(options)
    finish([data], table, options)


def run_lifetable(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    pipeline = build_transformers(options)
    table, data = load(options)
    result = life_table(pipeline.fit_transform(table) if pipeline.steps else table)
    shown = _last_year(result)
    keys = [*population_columns(shown), *shown.columns.intersection(["year"])]
    ages = [age_label(*group) for group in zip(shown["age"], shown["width"], strict=True)]
    frame = shown.assign(age=ages)[[*keys, "age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]]
    section = Section("Life table", frame=frame, formats=_LIFE_TABLE_FORMATS)
    if len(shown) < len(result):
        section.remarks.append("This is the last year. Choose another with --years; -o writes all.")
    finish([data] if options["output"] else [data, section], result, options)


def run_transformer(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    pipeline = build_transformers(options)
    method = pipeline[-1]
    if options.get("coordinate_sexes"):
        pipeline.steps.append(("coordinate", SexCoordinator()))
    table, data = load(options)
    result = pipeline.fit_transform(table)
    parameters = method.params_.reset_index()
    shown = parameters if len(parameters) <= _MOST_SCHEDULES_SHOWN else _last_year(parameters)
    section = Section(f"Parameters of {describe(pipeline)}", frame=shown, formats={"loglik": ".1f"})
    if len(shown) < len(parameters):
        section.remarks.append("This is the last year. Choose others with --years.")
    if not options["output"]:
        section.remarks.append(f"Add -o FILE to write the new table of {len(result):,} rows.")
    finish([data, section], result, options)


def _last_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Each population's last year."""
    if "year" not in frame:
        return frame
    groups = [frame[name] for name in population_columns(frame)] or [0] * len(frame)
    return frame[frame["year"] == frame["year"].groupby(groups, observed=True).transform("max")]
