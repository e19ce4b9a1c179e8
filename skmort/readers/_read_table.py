"""The reader's public face."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from skmort.readers._arguments import FilePath, read_files
from skmort.readers._context import MAX_BYTES, Context
from skmort.readers._join import Part, joined
from skmort.readers.general._schedules import Schedules
from skmort.readers.general._tidy import cells_of, periods_of, table_of, tidied
from skmort.readers.vocabulary._headers import MEASURES
from skmort.readers.vocabulary._titles import mentions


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
    unit: str | float | Sequence[str | float | None] | None = None,
    na_values: str | float | Sequence[str | float] | None = None,
    sex_codes: Mapping[str | int, str] | None = None,
    absent: str = "missing",
) -> pd.DataFrame:
    """Read a download or a spreadsheet as it is, or join several into one table.

    Long and wide tables are recognised in text, xlsx, xls, ods, PC-Axis and XTbML files, also when
    packed with gzip or zip. So are the downloads of the Human Mortality Database, Eurostat, the UN,
    the WHO, the Society of Actuaries and several national offices. Where a file is ambiguous, the
    error says which argument settles it.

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
        The name of a workbook's sheet or an archive's member, or its position from 0. By default
        all are read. ``year``, ``sex``, ``measure``, ``sheet`` and ``unit`` may also be lists, with
        a value for each file.
    encoding : str, optional
        By default UTF-8, UTF-16, CP949, CP932 or Windows-1252, whichever the file is.
    decimal : {".", ","}, optional
        The decimal mark, by default as the numbers show.
    max_bytes : int, default=600_000_000
        A file that is larger when unpacked is refused.
    unit : str or float, optional
        Such as "per 1,000", "%", "thousands" or "exposure in thousands". A number is the "per" of
        rates, or the multiple of counts. It overrules what the file says.
    na_values : str, float or list, optional
        Further cells that mean "not observed", such as "x" or -99.
    sex_codes : dict, optional
        From a code to "female", "male" or "total", such as ``{1: "male", 2: "female"}``.
    absent : {"missing", "zero"}, default="missing"
        What it means that a cell has no row of deaths, or only a dash.

    Returns
    -------
    DataFrame
        A table as from :func:`as_table`. A population file alone gives a query with ``exposure``.

    Examples
    --------
    >>> import pathlib, tempfile, skmort
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rates.csv")
    ...     _ = path.write_text("Edad;Tasa de mortalidad\\n0-64;1,5\\n65 y mas;41,0\\n")
    ...     skmort.read_table(path, unit="per 1,000")
       age  width      mx
    0    0   65.0  0.0015
    1   65    inf  0.0410
    """
    return read_with_notes(
        [path, *more_paths],
        year=year,
        sex=sex,
        measure=measure,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        max_bytes=max_bytes,
        unit=unit,
        na_values=na_values,
        sex_codes=sex_codes,
        absent=absent,
    )[0]


def read_with_notes(paths: Sequence[FilePath], **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what the reader assumed or set aside without loss."""
    notes: list[str] = []
    parts = read_files(paths, _table, MEASURES, notes, **options)
    return joined(parts, notes, options.get("absent", "missing")).table, notes


def _table(schedules: Schedules, context: Context) -> Part:
    schedules, block = tidied(schedules, context), schedules.block
    periods = periods_of(schedules, context)
    is_stock = schedules.values.keys() == {"exposure"} and mentions(block.title, "start_of_year")
    return Part(block.name, table_of(cells_of(schedules), context), periods, block.area, is_stock)
