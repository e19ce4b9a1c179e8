"""Reading each column of a frame into an array, with errors that name the row."""

import re
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from skmort._messages import warn
from skmort._typing import Bools, Floats, Ints
from skmort.tables._cells import VALUE_COLUMNS
from skmort.tables._labels import MAX_AGE, age_label, parse_age, parse_sex
from skmort.tables._populations import Populations

# Far beyond real data: they turn a typing slip into an error before it can exhaust memory.
MAX_YEAR = 3000
MAX_YEAR_SPAN = 1000

_NOT_POPULATION = {"year", "age", "width", "lx", *VALUE_COLUMNS}
_KEYS = {"year", "age", "sex"}
# Lx and Ex are other quantities than lx and ex: person-years and exposure.
_IN_ANY_CASE = (_NOT_POPULATION | _KEYS) - {"lx", "ex"}
_ISO_DATE = re.compile(r"(\d{4})-\d\d-\d\d([ T][\d:.]+)?")


def plain_frame(frame: Any) -> pd.DataFrame:
    """A pandas frame whose keys are columns, and whose known columns are named in lower case."""
    if not isinstance(frame, pd.DataFrame):
        frame = _from_another_library(frame)
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise ValueError(f"Column {repeated[0]!r} appears twice. Drop or rename one of them.")
    columns = set(map(_folded, frame.columns))
    levels = [name for name in frame.index.names if name and _folded(name) not in columns]
    if _KEYS.intersection(map(_folded, levels)):
        frame = frame.assign(**{str(name): frame.index.get_level_values(name) for name in levels})
    renamed: dict[object, str] = {}
    for name in frame.columns:
        # Beside a plain "age", a column "Sex" is the user's own label and keeps its values.
        is_own_label = _folded(name) == "sex" and "age" in frame.columns
        if _folded(name) in _IN_ANY_CASE and _folded(name) not in frame and not is_own_label:
            if other := renamed.get(_folded(name)):
                raise ValueError(f"Columns {other!r} and {name!r} mean the same. Drop one of them.")
            renamed[_folded(name)] = name
    return frame.rename(columns={old: new for new, old in renamed.items()}) if renamed else frame


def _folded(name: object) -> str:
    return str(name).strip().lower()


def _from_another_library(frame: Any) -> pd.DataFrame:
    if hasattr(frame, "get_columns"):  # polars, whose own to_pandas needs pyarrow
        return pd.DataFrame({column.name: column.to_numpy() for column in frame.get_columns()})
    if hasattr(frame, "to_pandas") and isinstance(converted := frame.to_pandas(), pd.DataFrame):
        return converted
    raise TypeError(
        f"Expected a pandas DataFrame, or a polars one, with one row per cell, not "
        f"{type(frame).__name__}. Use skmort.read_table for a file."
    )


def _refuse(column: pd.Series, bad: Bools, remedy: str) -> NoReturn:
    row = int(np.argmax(bad))
    value = column.iloc[row]
    shown = repr(value) if isinstance(value, str) else value
    raise ValueError(f"Column {column.name!r} has {shown} in row {column.index[row]}: {remedy}.")


def _numbers(column: pd.Series) -> Floats:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float)
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    unreadable = (numbers.isna() & column.notna()).to_numpy()
    if unreadable.any():
        _refuse(column, unreadable, "give a number, or NaN for a missing value")
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _whole_numbers(column: pd.Series, numbers: Floats, highest: int) -> Ints:
    valid = (numbers >= 0) & (numbers <= highest) & (numbers == np.floor(numbers))
    if not valid.all():
        _refuse(column, ~valid, f"give a whole number from 0 to {highest}")
    return numbers.astype(np.int64)


def read_values(column: pd.Series) -> Floats:
    values = _numbers(column)
    invalid = (values < 0) | (values == np.inf)
    if invalid.any():
        _refuse(column, invalid, "give a finite number that is not negative, or NaN if missing")
    return values


def read_years(column: pd.Series) -> Ints:
    """Calendar years, from numbers, dates or periods."""
    if not is_numeric_dtype(column.dtype):
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        found = np.array([_year_of(label) for label in labels], dtype=object)
        column = pd.Series(found[codes], column.index, name=column.name)
    years = _whole_numbers(column, _numbers(column), MAX_YEAR)
    if np.ptp(years) > MAX_YEAR_SPAN:
        remedy = f"the years may span {MAX_YEAR_SPAN} at most, so check it for a typing slip"
        distance = np.abs(years - np.median(years))
        _refuse(column, distance == distance.max(), remedy)
    return years


def _year_of(label: Any) -> Any:
    if isinstance(label, str) and (match := _ISO_DATE.fullmatch(label)):
        return match[1]
    return getattr(label, "year", label)


def read_ages(frame: pd.DataFrame) -> tuple[Ints, Floats]:
    """First ages and widths, from labels or numbers. A width that is not given is NaN."""
    column = frame["age"]
    if is_numeric_dtype(column.dtype):
        first, widths = _numbers(column), np.full(len(column), np.nan)
    else:
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        groups = np.array([parse_age(label) or (np.nan, np.nan) for label in labels], dtype=float)
        first, widths = groups[codes, 0], groups[codes, 1]
        if np.isnan(first).any():
            _refuse(column, np.isnan(first), "give an age such as 7, '1-4' or '85+'")
        _warn_of_shifted_intervals(labels, groups)
    ages = _whole_numbers(column, first, MAX_AGE)
    if "width" in frame.columns:
        given = _numbers(frame["width"])
        invalid = (given < 1) | (given > np.floor(given)) | ((given > MAX_AGE) & (given < np.inf))
        if invalid.any():
            _refuse(frame["width"], invalid, "give a whole number of years, or inf if it is open")
        conflict = (given < widths) | (given > widths)
        if conflict.any():
            _refuse(frame["width"], conflict, "the age label disagrees, so correct one of them")
        widths = np.where(np.isnan(given), widths, given)
    return ages, widths


def _warn_of_shifted_intervals(labels: pd.Index, groups: Floats) -> None:
    """By default ``pandas.cut`` closes intervals on the right, which few who group ages mean."""
    for label, (first, width) in zip(labels, groups, strict=True):
        if str(label).startswith("(") and first % 5 == 1 and first > 1 and width > 1:
            warn(
                f"The interval {label} is read as the completed ages {age_label(first, width)}. "
                f"For groups that begin at {first - 1:g}, use pd.cut(..., right=False)."
            )
            return


def read_populations(frame: pd.DataFrame) -> tuple[Populations, Ints]:
    """The populations that the text and categorical columns name, and each row's number."""
    names = tuple(
        name
        for name, dtype in zip(frame.columns, frame.dtypes.to_numpy(), strict=True)
        if name == "sex"
        or (name not in _NOT_POPULATION and (is_bool_dtype(dtype) or not is_numeric_dtype(dtype)))
    )
    numbers: Ints = np.zeros(len(frame), dtype=np.int64)
    labels: list[tuple[Any, ...]] = [()]
    for name in names:
        if not isinstance(name, str):
            raise ValueError(f"Column {name!r} names a population, so give it a name that is text.")
        codes, values = _read_labels(frame[name])
        if len(labels) == 1:
            numbers, pairs = codes, np.arange(len(values))
        else:
            numbers, pairs = pd.factorize(numbers * len(values) + codes, sort=True)
        labels = [(*labels[pair // len(values)], values[pair % len(values)]) for pair in pairs]
    return Populations(names, tuple(labels)), numbers


def _read_labels(column: pd.Series) -> tuple[Ints, list[Any]]:
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    codes, found = pd.factorize(column.array if is_categorical else np.asarray(column.array))
    if codes.min() < 0:
        remedy = "text columns name the population, so fill it in or drop the column"
        _refuse(column, codes < 0, remedy)
    values = found.tolist()
    if column.name == "sex":
        values = [parse_sex(value) for value in values]
        if None in values:
            _refuse(column, codes == values.index(None), "give 'female', 'male' or 'total'")
    ordered = sorted(set(values), key=lambda value: (isinstance(value, str), value))
    rank = {value: position for position, value in enumerate(ordered)}
    return np.array([rank[value] for value in values])[codes], ordered
