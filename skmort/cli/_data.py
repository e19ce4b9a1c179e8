"""Loading the table that the options name, selecting from it, and describing it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmort import datasets
from skmort._messages import listing, spans
from skmort.cli._options import Ages, flag_of
from skmort.cli._wording import reworded
from skmort.cli.report import Section, Texts
from skmort.tables import abridge
from skmort.tables._cells import VALUE_COLUMNS
from skmort.tables._labels import age_label, parse_sex
from skmort.tables._populations import population_columns

_PER_FILE = ("year", "measure", "sheet", "unit")
_FOR_ALL_FILES = ("encoding", "decimal", "max_bytes", "absent")
_READER_OPTIONS = (*_PER_FILE, *_FOR_ALL_FILES, "column", "na_value", "sex_code")


def load(options: Mapping[str, Any]) -> tuple[pd.DataFrame, Section]:
    """The selected table, and what was understood of it."""
    files, dataset = options["files"], options["dataset"]
    if bool(files) == bool(dataset):
        raise ValueError("Give either files or --dataset, such as --dataset denmark.")
    table, notes = _read(options) if files else (_bundled(options), [])
    return selected(table, options, notes)


def selected(
    table: pd.DataFrame, options: Mapping[str, Any], notes: Sequence[str] = ()
) -> tuple[pd.DataFrame, Section]:
    """What the options select of a table, and its description."""
    if len(options["sex"]) == 1:
        table = _of_sex(table, options["sex"][0])
    if options.get("where"):
        table = _of_labels(table, options["where"])
    if options["years"]:
        table = _of_years(table, options["years"])
    if options["ages"]:
        table = _of_ages(table, options["ages"])
    if options.get("abridge"):
        table = abridge(table)
    say = Texts(options.get("language", "en"))
    source = options["dataset"] or ", ".join(path.name for path in options["files"])
    facts = {say("source"): source, **table_facts(table, say)}
    section = Section(say("data"), facts, notes=[reworded(note) for note in notes])
    return table.reset_index(drop=True), section


def check_years(table: pd.DataFrame) -> None:
    if "year" not in table:
        raise ValueError("The table has no years. If its file does not say, give --year.")


def _bundled(options: Mapping[str, Any]) -> pd.DataFrame:
    for name in _READER_OPTIONS:
        if options[name] not in (None, ()):
            hint = " To select years, use --years." if name == "year" else ""
            raise ValueError(f"{flag_of(name)} is for files, not --dataset.{hint}")
    if len(options["sex"]) > 1:
        raise ValueError("To select several sexes, give them together: --sex female,male.")
    return getattr(datasets, f"load_{options['dataset']}")()


def _read(options: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    from skmort.readers._read_table import read_with_notes

    per_file = [*_PER_FILE, *["sex"] * (len(options["sex"]) > 1)]
    arguments = {name: _per_file(name, options) for name in per_file}
    arguments |= {name: options[name] for name in _FOR_ALL_FILES}
    given = {name: value for name, value in arguments.items() if value is not None}
    given |= {"columns": dict(options["column"]), "sex_codes": dict(options["sex_code"])}
    return read_with_notes(options["files"], na_values=options["na_value"], **given)


def read_other(flag: str, paths: Sequence[Path], options: Mapping[str, Any]) -> pd.DataFrame:
    """A second table, which the options for reading the first do not describe."""
    from skmort.readers._read_table import read_with_notes

    limit = {"max_bytes": options["max_bytes"]} if options["max_bytes"] else {}
    try:
        return read_with_notes(paths, **limit)[0]
    except ValueError as error:
        raise ValueError(
            f"{error} Reading options do not reach {flag}: give them to skmort convert, and pass "
            "the file that it writes."
        ) from None


def read_records(path: Path, sheet: str | int | None, options: Mapping[str, Any]) -> pd.DataFrame:
    """A plain file of lives or members, as text."""
    from skmort.readers._plain import read_cells

    given = {name: options[name] for name in ("encoding", "max_bytes") if options[name]}
    return read_cells(path, sheet=sheet, **given)


def _per_file(name: str, options: Mapping[str, Any]) -> Any:
    texts, n_files = options[name], len(options["files"])
    if len(texts) not in (0, 1, n_files):
        raise ValueError(
            f"--{name} is given {len(texts)} times. Give it once, or once for each file."
        )
    values = [None if text == "-" else reader_argument(name, text) for text in texts]
    return values if len(values) > 1 else next(iter(values), None)


def reader_argument(name: str, text: str) -> str | int:
    # A sheet called 2020 is a name; nobody counts that far to a position.
    most_digits = {"year": 9, "sheet": 2}.get(name, 0)
    return int(text) if text.isdecimal() and len(text) <= most_digits else text


def _of_sex(table: pd.DataFrame, text: str) -> pd.DataFrame:
    sexes = [parse_sex(part) for part in text.split(",")]
    if None in sexes:
        raise ValueError(f"--sex must be female, male or total, not {text!r}.")
    if "sex" not in table:
        if len(sexes) > 1:
            raise ValueError("The table does not tell the sexes apart, so --sex can name only one.")
        table.insert(table.columns.get_loc("width") + 1, "sex", sexes[0])
    present = sorted(table["sex"].unique())
    if absent := [sex for sex in sexes if sex not in present]:
        raise ValueError(f"--sex {absent[0]} selects nothing: the table has {listing(present)}.")
    return table[table["sex"].isin(sexes)]


def _of_labels(table: pd.DataFrame, conditions: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """A row must have one of the labels asked for in each column, and none of those refused."""
    columns, kept = population_columns(table), pd.Series(True, table.index)
    for key in dict(conditions):
        column, labels = key.removesuffix("!"), [label for k, label in conditions if k == key]
        if column not in columns:
            known = f"the populations are told by {listing(columns)}" if columns else "there is one"
            raise ValueError(f"--where {column} names no population column: {known}.")
        present = table[column].astype(str)
        if absent := sorted(set(labels) - set(present)):
            raise ValueError(
                f"--where: no {column} is {absent[0]!r}, only {listing(present.unique())}."
            )
        kept &= present.isin(labels) != key.endswith("!")
    if not kept.any():
        raise ValueError("--where selects nothing: no population meets every condition.")
    return table[kept]


def _of_years(table: pd.DataFrame, ranges: list[tuple[int, int]]) -> pd.DataFrame:
    check_years(table)
    kept = np.any([table["year"].between(*limits) for limits in ranges], axis=0)
    if not kept.any():
        raise ValueError(f"--years selects nothing: the table has {spans(table['year'].unique())}.")
    return table[kept]


def _of_ages(table: pd.DataFrame, ages: Ages) -> pd.DataFrame:
    kept = table["age"].between(ages.first, ages.last)
    if not kept.any():
        raise ValueError(f"--ages selects nothing: the table has {' to '.join(_age_range(table))}.")
    if not ages.pools_older:
        return table[kept]
    starts = sorted(table["age"][kept].unique().tolist())
    if starts[-1] != ages.last:
        raise ValueError(f"--ages cannot pool from {ages.last}: no age group begins there.")
    return abridge(table[table["age"] >= ages.first], starts)


def _age_range(table: pd.DataFrame) -> tuple[str, str]:
    last = table.loc[table["age"].idxmax()]
    return str(table["age"].min()), age_label(last["age"], last["width"])


def table_facts(table: pd.DataFrame, say: Texts) -> dict[str, str]:
    """A table's populations, years, ages, measure and size."""
    facts = {}
    if columns := population_columns(table):
        labels = say.labelled(table[columns].drop_duplicates())
        names = [" / ".join(map(str, row)) for row in labels.to_numpy()]
        by = say("and").join(labels.columns)
        facts["populations"] = say("populations_by", names=listing(names), n=len(names), by=by)
    facts["years"] = spans(table["year"].unique()) if "year" in table else say("not_given")
    is_open, (first, last) = np.isinf(table["width"]), _age_range(table)
    facts["ages"] = say("age_range", first=first, last=last)
    if table["width"][~is_open].max() > 1:
        facts["ages"] += say("grouped")
    if len(open_ages := np.unique(table["age"][is_open])) > 1:
        facts["ages"] += say("open_at", ages=spans(open_ages))
    measures = [name for name in VALUE_COLUMNS if name in table]
    facts["measure"] = ", ".join(map(say.translated, measures))
    missing = table[measures[0]].isna() | (
        ~(table["exposure"] > 0) if "exposure" in table else False
    )
    facts["cells"] = f"{len(table):,}"
    if missing.any():
        facts["cells"] += say("not_observed", n=missing.sum())
    return {say(name): text for name, text in facts.items()}
