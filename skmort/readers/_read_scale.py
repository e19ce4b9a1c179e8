"""Reading mortality improvement scales."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from skmort.readers._arguments import FilePath, read_files
from skmort.readers._context import MAX_BYTES, Context
from skmort.readers._join import Part, joined
from skmort.readers.general._schedules import Schedules
from skmort.readers.general._tidy import cells_of, periods_of
from skmort.readers.vocabulary._text import folded
from skmort.readers.vocabulary._units import hint_of_unit

# Published scales stay within a few per cent a year; observed rates reach more only in odd cells.
_HIGHEST_TYPICAL_IMPROVEMENT = 0.1


def read_scale(
    path: FilePath,
    *more_paths: FilePath,
    sex: str | Sequence[str | None] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | Sequence[str | int | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = MAX_BYTES,
    unit: str | float | Sequence[str | float | None] | None = None,
    na_values: str | float | Sequence[str | float] | None = None,
    sex_codes: Mapping[str | int, str] | None = None,
) -> pd.DataFrame:
    """Read an improvement scale, in which q(t) = q(t - 1) (1 - improvement(t)).

    The file may be in any format that :func:`read_table` reads, such as XTbML, CSV or xlsx, and
    long or with ages by years.

    Parameters
    ----------
    path, *more_paths : path
        Such as one file per sex.
    sex, columns, sheet, encoding, decimal, max_bytes, na_values, sex_codes : optional
        As for :func:`read_table`. In ``columns``, the measure is "improvement".
    unit : str, optional
        "%" for rates in per cent, where the file does not say so.

    Returns
    -------
    DataFrame
        ``year``, single ``age``, the populations and ``improvement``. A scale that is the same in
        every year has no ``year``.

    Examples
    --------
    >>> import pathlib, tempfile, skmort
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scale.csv")
    ...     _ = path.write_text("age,2025,2026\\n65,1.5%,1.25%\\n")
    ...     skmort.read_scale(path, sex="female")
       year  age     sex  improvement
    0  2025   65  female       0.0150
    1  2026   65  female       0.0125
    """
    parts = read_files(
        [path, *more_paths],
        _scale,
        ["improvement"],
        [],
        measure="improvement",
        sex=sex,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        max_bytes=max_bytes,
        unit=unit,
        na_values=na_values,
        sex_codes=sex_codes,
    )
    return joined(parts, [], "missing").table


def _scale(schedules: Schedules, context: Context) -> Part:
    schedules.drop(~schedules.filled | (schedules.age < 0))
    if not schedules.filled.any():
        raise ValueError("all of its values are missing.")
    _settle_unit(schedules, context)
    periods = periods_of(schedules, context)
    cells = cells_of(schedules)
    # A group's rate holds at each of its ages. An open group gives only its first.
    sizes = np.nan_to_num(cells.width, nan=1, posinf=1).astype(int)
    rows = np.repeat(np.arange(len(cells)), sizes)
    scale = cells.take(rows).to_frame().drop(columns="width")
    scale["age"] += np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
    if scale.drop(columns="improvement").duplicated().any():
        raise ValueError("its age groups overlap. Remove the wider ones.")
    return Part(schedules.block.name, scale, periods)


def _settle_unit(schedules: Schedules, context: Context) -> None:
    rates = schedules.values["improvement"]
    sizes = np.abs(rates)
    is_high = np.sum(sizes > _HIGHEST_TYPICAL_IMPROVEMENT) > np.sum(sizes > 0) / 2
    if is_high and not schedules.with_unit and hint_of_unit(folded(schedules.block.title), "per"):
        rates /= 100
    elif (is_high and not context.unit) or np.nanmax(rates) >= 1:
        highest = np.nanmax(sizes)
        raise ValueError(
            f"{schedules.place(sizes == highest)} has an improvement of {highest:g} a "
            "year, where 1% is 0.01. If the rates are in per cent, give unit='%'."
        )
