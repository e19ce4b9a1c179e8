"""The work of ``skmort graduate``."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from skmort.cli._data import load
from skmort.cli._estimators import configure, describe, prepared
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands._tables import last_year
from skmort.cli.report import Chart, Report, Section, Texts
from skmort.experience import pool_years
from skmort.graduation import MortalityLaw, WhittakerHenderson
from skmort.plotting._graduation import plot_graduation
from skmort.tables._populations import ONLY, population_columns, split_table

_MOST_CHARTS = 6
_AGES_SHOWN = 12
_FORMATS = {
    **dict.fromkeys(("edf", "deviance", "loglik", "aic", "bic", "reml"), ".1f"),
    **dict.fromkeys(("mx", "mx_lower", "mx_upper", "qx", "qx_lower", "qx_upper"), ".6f"),
}


def run_graduate(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    say, level, method = Texts(options["language"], __package__), options["level"], _method(options)
    configure({}, {options["method"]: method}, [], options)
    pipeline = prepared(Pipeline([("graduate", method)]), options)
    table, data = load(options)
    if options["pool_years"]:
        table = pool_years(table, options["pool_years"])
    rates = _with_limits(method.fit(table), level)

    fit = _section("fit", last_year(method.params_.reset_index()), say)
    fit.facts = {say("model"): describe(pipeline)}
    some, every = _section("rates", _some_ages(rates), say), _section("all_rates", rates, say)
    some.remarks.append(say("limits", level=100 * level))
    some.charts = [
        Chart(
            say("chart") if label == ONLY else say("chart_of", name=say.translated(str(label))),
            partial(plot_graduation, method, table, level=level, population=label),
        )
        for label in list(split_table(rates))[:_MOST_CHARTS]
    ]
    finding = say("finding", n=len(table), edf=method.params_["edf"].sum())
    report = Report(say("title"), finding, [some, fit, data], say, appendix=[every])
    finish([data, fit, some], rates, options, report)


def _section(title: str, frame: pd.DataFrame, say: Texts) -> Section:
    headers = {name: say(f"column_{name}") for name in _FORMATS}
    formats = {headers[name]: text for name, text in _FORMATS.items()}
    return Section(say(title), frame=say.labelled(frame.rename(columns=headers)), formats=formats)


def _method(options: Mapping[str, Any]) -> MortalityLaw | WhittakerHenderson:
    if options["method"].startswith("whittaker"):
        return WhittakerHenderson(
            over="age" if options["method"] == "whittaker" else "age_and_year"
        )
    return MortalityLaw(options["method"].replace("-", "_"))


def _with_limits(method: MortalityLaw | WhittakerHenderson, level: float) -> pd.DataFrame:
    rates = method.rates_.drop(columns="se")
    query = rates.drop(columns=["mx", "qx"])
    for measure in ("mx", "qx"):
        limits = method.predict_interval(query, level, measure=measure)
        rates[[f"{measure}_lower", f"{measure}_upper"]] = limits
    return rates


def _some_ages(rates: pd.DataFrame) -> pd.DataFrame:
    """The last year, at every fifth or tenth age where there are many."""
    n_ages = rates["age"].nunique()
    step = 1 if n_ages <= _AGES_SHOWN else 5 if n_ages <= 5 * _AGES_SHOWN else 10
    shown = last_year(rates[rates["age"] % step == 0] if rates["width"].median() == 1 else rates)
    keys = [*population_columns(rates), *rates.columns.intersection(["year"]), "age"]
    return shown[[*keys, "mx", "qx", "qx_lower", "qx_upper"]]
