"""The counts and the standard of ``skmort experience``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from skmort import datasets
from skmort._messages import spans
from skmort.cli._data import load, read_other, read_records, reader_argument, selected, table_facts
from skmort.cli._options import flag_of
from skmort.cli.report import Section, Texts
from skmort.experience import exposure_table
from skmort.readers.vocabulary._headers import key_role

_COLUMNS = ("birth", "entry", "exit", "died")
_FOR_RECORDS = (*_COLUMNS, "by", "death_code", "start", "end", "day_first")
_FOR_COUNTS = ("dataset", "year", "measure", "column", "decimal", "unit", "na_value", "absent")


def load_counts(options: Mapping[str, Any], say: Texts) -> tuple[pd.DataFrame, Section]:
    """Deaths and exposure, from a file of them or from records."""
    if not (given := _flags(options, _FOR_RECORDS)):
        try:
            return load(options)
        except ValueError as error:
            hint = " If it has one row per life, give --birth, --entry, --exit and --died."
            raise ValueError(f"{error}{hint if len(options['files']) == 1 else ''}") from None
    if missing := [f"--{name}" for name in _COLUMNS if options[name] is None]:
        raise ValueError(f"{given[0]} is for records, which need {' and '.join(missing)} too.")
    if unused := _flags(options, _FOR_COUNTS):
        raise ValueError(f"{unused[0]} is for counts, not for records. Leave it out.")
    if len(options["files"]) != 1 or max(len(options["sheet"]), len(options["sex"])) > 1:
        raise ValueError("Give one file of records, with at most one --sheet and one --sex.")
    records, by = _records(options)
    table = exposure_table(
        records,
        **{name: options[name] for name in _COLUMNS},
        by=by,
        start=options["start"],
        end=options["end"],
        death_codes=options["death_code"] or None,
        dayfirst=options["day_first"],
    )
    table, data = selected(table, options)
    return table, replace(data, facts={**data.facts, say("records"): f"{len(records):,}"})


def load_standard(options: Mapping[str, Any], say: Texts) -> tuple[pd.DataFrame, Section]:
    files, dataset, year = (options[f"standard{end}"] for end in ("", "_dataset", "_year"))
    if bool(files) == bool(dataset):
        raise ValueError("Give either --standard FILE or --standard-dataset, such as usa.")
    table = (
        read_other("--standard", files, options)
        if files
        else getattr(datasets, f"load_{dataset}")()
    )
    if year is not None and "year" in table:
        if year not in table["year"].to_numpy():
            raise ValueError(
                f"--standard-year {year} selects nothing: the standard has "
                f"{spans(table['year'].unique())}."
            )
        table = table[table["year"] == year]
    source = dataset or ", ".join(path.name for path in files)
    return table, Section(say("standard"), {say("source"): source, **table_facts(table, say)})


def _flags(options: Mapping[str, Any], names: tuple[str, ...]) -> list[str]:
    return [flag_of(name) for name in names if options[name] not in (None, ())]


def _records(options: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """The file's rows, and the columns that name populations."""
    sheet = reader_argument("sheet", options["sheet"][0]) if options["sheet"] else None
    records, by = read_records(options["files"][0], sheet, options), list(options["by"])
    sexes = [name for name in records if key_role(name) == "sex"]
    if len(sexes) == 1:
        records = records.rename(columns={sexes[0]: "sex"})
        records["sex"] = records["sex"].replace(dict(options["sex_code"]))
        by = [*(name for name in by if name != sexes[0]), "sex"]
    return records.replace({name: {"": None} for name in by}), by
