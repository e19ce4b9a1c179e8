"""The reader's public face."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from skmort._messages import listing
from skmort._validation import check_choice, check_integer
from skmort.readers._context import Context
from skmort.readers._join import Part, joined
from skmort.readers._layout import recognise
from skmort.readers._records import read_records
from skmort.readers._rows import find_header
from skmort.readers._sheets import Sheet, load_sheets
from skmort.readers._tidy import tidy
from skmort.readers._vocabulary import KEYS, MEASURES, plain, text_of
from skmort.tables._labels import parse_sex

FilePath = str | os.PathLike[str]
MAX_BYTES = 2_000_000_000


def read_table(
    path: FilePath,
    *more_paths: FilePath,
    year: int | Sequence[int | None] | None = None,
    sex: str | Sequence[str | None] | None = None,
    measure: str | Sequence[str | None] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | Sequence[str | int | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read a download or a spreadsheet as it is, or join several into one table.

    Long and wide tables are recognised in CSV, TSV, text, xlsx and gzip files, among them those of
    Statistics Korea (KOSIS) and the Human Mortality Database. Where a file is ambiguous, the error
    says which argument settles it.

    Parameters
    ----------
    path, *more_paths : path
        Such as deaths and population, or one file per sex.
    year, sex : optional
        For a file that does not say. They do not select rows.
    measure : {"deaths", "exposure", "mx", "qx", "lx"}, optional
        What the numbers are, for a file that does not say.
    columns : dict, optional
        From a header to its meaning: a measure, "ex", "year", "age", "width", "sex", "item" (a
        column that names the measures), "unit", "label" (it names a population) or "ignore".
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0. ``year``, ``sex``, ``measure`` and
        ``sheet`` may also be lists, with a value for each file.
    encoding : str, optional
        By default UTF-8, UTF-16, CP949 or Windows-1252, whichever the file is.
    decimal : {".", ","}, optional
        The decimal mark, by default as the numbers show.
    max_bytes : int, default=2_000_000_000
        A file that is larger when unpacked is refused.

    Returns
    -------
    DataFrame
        A table as from :func:`as_table`. A population file alone gives a query with ``exposure``.
    """
    options = {"year": year, "sex": sex, "measure": measure, "sheet": sheet}
    return read_with_notes([path, *more_paths], columns, encoding, decimal, max_bytes, **options)[0]


def read_with_notes(
    paths: Sequence[FilePath],
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = MAX_BYTES,
    **options: Any,
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what the reader assumed or set aside without loss."""
    check_choice("decimal", decimal, (".", ",", None))
    check_integer("max_bytes", max_bytes)
    for header, meaning in (columns or {}).items():
        check_choice(f"columns[{header!r}]", meaning, (*MEASURES, *KEYS))
    meanings = {plain(header): meaning for header, meaning in (columns or {}).items()}
    year, sex, measure, sheet = (
        _per_file(name, options.get(name), len(paths))
        for name in ("year", "sex", "measure", "sheet")
    )
    notes: list[str] = []
    matched: set[str] = set()
    parts = []
    for i, path in enumerate(map(Path, paths)):
        check_choice("measure", measure[i], (*MEASURES[:-1], None))
        check_choice(
            "sex", sex[i] and (parse_sex(sex[i]) or sex[i]), ("female", "male", "total", None)
        )
        given_year = None if year[i] is None else check_integer("year", year[i], low=0)
        given_sex = sex[i] and parse_sex(sex[i])
        context = Context(
            path,
            given_year,
            given_sex,
            measure[i],
            sheet[i],
            meanings,
            decimal,
            len(paths) > 1,
            notes,
            matched,
        )
        try:
            parts.append(Part(path.name, _read_file(context, encoding, max_bytes)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    if unmatched := [header for header in columns or {} if plain(header) not in matched]:
        raise ValueError(
            f"columns names {listing(map(repr, unmatched))}, but no header or item is called that."
        )
    return joined(parts, notes), notes


def _per_file(name: str, value: Any, n_files: int) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        return [value] * n_files
    if len(value) != n_files:
        raise ValueError(f"{name} has {len(value)} values for {n_files} files. Give one for each.")
    return value


def _read_file(context: Context, encoding: str | None, max_bytes: int) -> pd.DataFrame:
    sheets = load_sheets(context.path, encoding, max_bytes)
    sheet = _chosen(sheets, context)
    layout = recognise(sheet, context)
    layout = replace(layout, title=f"{layout.title} {_kosis_title(sheets)}")
    table = tidy(read_records(layout, context), layout, context)
    for name, given in (("year", context.year), ("sex", context.sex)):
        if given is not None and (table[name] != given).any():
            raise ValueError(
                f"it gives its own {name} ({listing(table[name].unique())}), so {name}={given!r} "
                "does not apply. Leave that out, and select rows of the result instead."
            )
    if context.is_one_of_several and "population size" in layout.title.casefold():
        context.warn("it counts people on 1 January. The Exposures file gives better rates.")
    return table


def _chosen(sheets: list[Sheet], context: Context) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if sheets[0].separator is not None:
        return sheets[0]
    if context.sheet is not None:
        check_choice("sheet", context.sheet, (*names, *range(len(names))))
        return sheets[
            names.index(context.sheet) if isinstance(context.sheet, str) else context.sheet
        ]
    tables = [sheet for sheet in sheets if find_header(sheet, context) is not None]
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {listing(repr(sheet.name) for sheet in tables)} all hold tables. Choose "
            "one with sheet=, or give the path once for each, with a list of sheets."
        )
    return (tables or sheets)[0]


def _kosis_title(sheets: list[Sheet]) -> str:
    """KOSIS puts the table's name on a sheet of its own."""
    rows = (row for sheet in sheets[1:] for row in sheet.rows[:20] if len(row) > 1)
    named = (row[1] for row in rows if plain(row[0]).endswith(("통계표명", "table name")))
    return text_of(next(named, ""))
