"""The commands that turn one table into another: expand, extend and convert."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skmort.cli._data import load
from skmort.cli._estimators import build_transformers, describe
from skmort.cli._output import check_outputs, finish
from skmort.cli.report import Section
from skmort.tables._populations import population_columns
from skmort.tails import SexCoordinator

_MOST_SCHEDULES_SHOWN = 30


def run_convert(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    table, data = load(options)
    finish([data], table, options)


def run_transformer(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    pipeline = build_transformers(options)
    method = pipeline[-1]
    if options.get("coordinate_sexes"):
        pipeline.steps.append(("coordinate", SexCoordinator()))
    table, data = load(options)
    result = pipeline.fit_transform(table)
    parameters = method.params_.reset_index()
    shown = parameters if len(parameters) <= _MOST_SCHEDULES_SHOWN else last_year(parameters)
    section = Section(f"Parameters of {describe(pipeline)}", frame=shown, formats={"loglik": ".1f"})
    if len(shown) < len(parameters):
        section.remarks.append("This is the last year. Choose others with --years.")
    if not options["output"]:
        section.remarks.append(f"Add -o FILE to write the new table of {len(result):,} rows.")
    finish([data, section], result, options)


def last_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Each population's last year."""
    if "year" not in frame:
        return frame
    groups = [frame[name] for name in population_columns(frame)] or [0] * len(frame)
    return frame[frame["year"] == frame["year"].groupby(groups, observed=True).transform("max")]
