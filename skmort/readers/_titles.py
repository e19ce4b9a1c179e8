"""What a title, a footnote or a file's name says, where it can be read in only one way."""

import re

import pandas as pd

from skmort.readers._context import Context
from skmort.readers._layout import Layout
from skmort.readers._units import Unit, hint_of_unit, split_title
from skmort.readers._vocabulary import Facets, plain

_SYMBOLS = {"qx": r"\bn?q ?x\b", "mx": r"\bn?m ?x\b|central (death|mortality) rate"}
_MEASURE_WORDS = {
    "qx": r"(death|mortality) probabilit|probabilit\w+ of (death|dying)|사망확률",
    "mx": r"(death|mortality) rates?|사망[률율]",
    "lx": r"survivors|생존자|\blx\b",
    "deaths": r"\bdeaths\b|사망자",
    "exposure": r"\bexposures?\b|\bpopulation\b|\bpop\b|인구(?!동[향태])",
}
_SEX_WORDS = {
    "female": r"\b(females?|women|fltper)\b|여자|여성",
    "male": r"\b(males?|men|mltper)\b|남자|남성",
    "total": r"\b(both sexes|bltper)\b|life tables period \w+ total",
}
_DERIVED = re.compile(
    r"expectan|improvement|\b(ratios?|shares?|log|change|growth)\b|기대|구성비|성비|증감"
)
_NO_COUNT = re.compile(r"\brates?\b|per ?cent|%|probabilit|life ?table|생명표|[률율]")
_COVERAGE = re.compile(r"(total|civilian|national) population(?=,)")  # in HMD's names of countries
_EXCEPTION = re.compile(r"(excluding|except|without) (fe|wo)?m(ale|en)|males? and total")
_MOST_PEOPLE_IN_A_CELL = 1e9


def title_defaults(title: str, context: Context) -> Facets:
    """What the arguments say, or else the title, or else the file's name."""
    if "(cohort" in title.casefold():
        raise ValueError("its years are years of birth. Download the period file instead.")
    name = context.path.name
    measures = _measures(title) or _measures(name)
    is_sex_needed = context.is_one_of_several or "ltper" in name
    sexes = _found(_SEX_WORDS, title) or (_found(_SEX_WORDS, name) if is_sex_needed else set())
    if _EXCEPTION.search(plain(title)):
        sexes = set()
    measure, sex = (found.pop() if len(found) == 1 else None for found in (measures, sexes))
    return Facets(context.measure or measure, context.sex or sex, context.year)


def _found(words: dict[str, str], text: str) -> set[str | None]:
    text = re.sub(r"[\W_]+", " ", plain(text))
    return {meaning for meaning, pattern in words.items() if re.search(pattern, text)}


def _measures(title: str) -> set[str | None]:
    """The measures that a title names. None stands for something that is no measure of ours."""
    text, units = split_title(_COVERAGE.sub("", plain(title).replace("_", " ")))
    found = _found(_SYMBOLS, text) or _found(_MEASURE_WORDS, text)
    if any(unit.per for unit in units):
        found = {"mx" if measure == "deaths" else measure for measure in found - {"exposure"}}
    is_count = bool(found & {"deaths", "exposure"})
    is_about_deaths = found == {"exposure"} and re.search("mortality|death|사망", text)
    if _DERIVED.search(text) or (is_count and _NO_COUNT.search(text)) or is_about_deaths:
        found.add(None)
    return found


def with_title_units(records: pd.DataFrame, layout: Layout, context: Context) -> pd.DataFrame:
    """Apply the title's unit if it is the only one and the values bear it out, or else warn."""
    title, prose = plain(layout.title), plain(f"{layout.title} ; {layout.footnotes}")
    measure, values = records["_measure"], records["_value"].copy()
    for kind, names in (("per", ("mx", "qx")), ("times", ("deaths", "exposure"))):
        units = [unit for unit in split_title(prose)[1] if getattr(unit, kind)]
        words = " and ".join(sorted(map(_in_words, units))) or hint_of_unit(prose, kind)
        rows = measure.isin(names)
        if not words or not rows.any() or records.loc[rows, "_has_unit"].any():
            continue
        is_stated = len(units) == 1 and units[0] in split_title(title)[1]
        if is_stated and measure[rows].nunique() == 1 and _bears_out(records[rows], units[0]):
            values[rows] = values[rows] * (units[0].times or 1) / (units[0].per or 1)
            context.note(f"{measure[rows].iloc[0]} is read as {words}, as the title says.")
        elif kind == "times" or not _scale_is_evident(records[rows]):
            context.warn(
                f"a title or footnote says {words!r}, but it is not clear of which numbers, so "
                "they are read as they stand. If a column has that unit, say so in its header."
            )
    return records.assign(_value=values).drop(columns="_has_unit")


def _in_words(unit: Unit) -> str:
    return f"per {unit.per:,.0f}" if unit.per else f"in units of {unit.times:,.0f}"


def _bears_out(records: pd.DataFrame, unit: Unit) -> bool:
    highest = records["_value"].max()
    if unit.per is None:
        return bool(highest * unit.times < _MOST_PEOPLE_IN_A_CELL)
    if records["_measure"].iloc[0] == "qx":
        # A last q of 1,000 under a title's "per 100,000 born" is in some other unit.
        is_other_unit = highest < unit.per and highest in (1e2, 1e3, 1e4, 1e5)
        return bool(1 < highest <= unit.per and not is_other_unit)
    # A few real rates at the oldest ages are above 1.
    return bool((records["_value"] > 1).mean() > 0.1)


def _scale_is_evident(records: pd.DataFrame) -> bool:
    """Whether old ages are too low to be per 1,000, or a qx is so high that it will be refused."""
    values = records["_value"]
    is_refused = (values[records["_measure"] == "qx"] > 1).any()
    return bool(is_refused or values[records["age"] >= 60].median() < 1)
