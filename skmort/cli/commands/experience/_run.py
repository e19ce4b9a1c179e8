"""``skmort experience``."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import DataWarning
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands.experience._inputs import load_counts, load_standard
from skmort.cli.report import Chart, Report, Section, Texts
from skmort.experience import actual_to_expected
from skmort.tables._labels import age_label
from skmort.tables._populations import population_columns

# Limited-fluctuation credibility: so many deaths give the ratio within 5%, nine times in ten.
_FULL_CREDIBILITY = 1082
_MOST_POPULATIONS_DRAWN = 7


def run_experience(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    say, level = Texts(options["language"], __package__), options["level"]
    standard, described = load_standard(options, say)
    table, data = load_counts(options, say)
    populations, bands = population_columns(table), _bands(table, options["band"])
    compare = partial(actual_to_expected, table, standard, level=level)
    by_population = compare()
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # each was just given
        overall, by_age = compare(by=[]).iloc[0], compare(ages=bands)
        has_years = "year" in table and table["year"].nunique() > 1
        by_year = compare(by=[*populations, "year"]) if has_years else None

    finding = _finding(overall, level, say)
    remarks = [say("method", level=100 * level)]
    if overall["actual"] < _FULL_CREDIBILITY:
        remarks.append(say("few_deaths", n=_FULL_CREDIBILITY))
    summary = _section("by_population", by_population, say, remarks)
    drawn = partial(_chart, n_populations=len(by_population), compare=compare, say=say)
    ages = _section("by_age", _with_band_labels(by_age, bands, table), say)
    ages.charts = [drawn("age", by_age, ages=bands)]
    results = [summary, ages]
    if by_year is not None:
        results.append(_section("by_year", by_year, say))
        results[-1].charts = [drawn("year", by_year)]
    counts = Section(say("counts"), frame=say.labelled(table))
    report = Report(say("title"), finding, [*results, data, described], say, appendix=[counts])
    printed = [data, described, ages, summary, Section(say("summary"), paragraphs=[finding])]
    finish(printed, {"output": _rows(by_age), "counts": table}, options, report)


def _bands(table: pd.DataFrame, band: int) -> list[int]:
    """First ages at multiples of ``band``, but for those that would cut one of the groups."""
    first, ends = table["age"], table["age"] + table["width"]
    multiples = range(0, first.max() + 1, band)
    whole = [age for age in multiples if not ((first < age) & (age < ends)).any()]
    return [int(first.min()), *(age for age in whole if age > first.min())]


def _with_band_labels(by_age: pd.DataFrame, bands: list[int], table: pd.DataFrame) -> pd.DataFrame:
    widths = np.diff(bands, append=(table["age"] + table["width"]).max())
    labels = {age: age_label(age, width) for age, width in zip(bands, widths.tolist(), strict=True)}
    return by_age.rename(index=labels, level="age")


def _finding(overall: pd.Series, level: float, say: Texts) -> str:
    verdict = "lighter" if overall["upper"] < 1 else "heavier" if overall["lower"] > 1 else "alike"
    return f"{say('finding', level=100 * level, **overall)} {say(verdict)}"


def _rows(result: pd.DataFrame) -> pd.DataFrame:
    """A frame with its labels as columns. A lone population needs none."""
    return result.reset_index(
        drop=result.index.tolist() == ["all"] and result.index.name == "population"
    )


def _section(
    key: str, result: pd.DataFrame, say: Texts, remarks: list[str] | None = None
) -> Section:
    formats = {"actual": ",.0f", "expected": ",.1f", "ratio": ".1%", "lower": ".1%", "upper": ".1%"}
    formats = {say(name): text for name, text in formats.items()}
    return Section(say(key), {}, say.labelled(_rows(result)), remarks or [], formats)


def _chart(
    along: str, result: pd.DataFrame, n_populations: int, compare: Any, say: Texts, **bands: Any
) -> Chart:
    def draw(ax: Any) -> None:
        from skmort.plotting._experience import plot_actual_to_expected

        is_crowded = n_populations > _MOST_POPULATIONS_DRAWN
        plot_actual_to_expected(compare(by=along, **bands) if is_crowded else result, ax=ax)

    return Chart(say(f"chart_{along}"), draw)
