"""Reading dates as people store them, into whole days. Nothing ambiguous is guessed."""

import datetime
import re
import unicodedata
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_datetime64_any_dtype

from skmort._messages import listing, warn
from skmort._typing import Floats

Dates = NDArray[np.datetime64]
# A text's date with the day first, and with the month first. None where it is no date that way.
_Readings = tuple[datetime.date | None, datetime.date | None]

NO_DATE = np.datetime64("NaT", "D")
# Systems write a far date, such as 9999-12-31, for "has not happened".
_FIRST_YEAR, _LAST_YEAR = 1500, 2500
_BLANK = re.compile(r"[-./0 :]*|n/?a|na[nt]|null|none")
_EXCEL_EPOCH = np.datetime64("1899-12-30")
# Excel's day numbers before March 1900 are off by one; above these come codes such as 195003.
_EXCEL_DAYS = (61, 80_000)
_EXCEL_NEVER = 2_958_465  # 9999-12-31

_TIME = re.compile(r"[t :]+(?:오[전후] ?)?\d{1,2}:\d\d.*")
_NUMBER = re.compile(r"\d+(?:\.\d*)?")
_PARTS = re.compile(r"\d+|[a-z]{3,}")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, None)
}


def read_dates(columns: dict[str, pd.Series], dayfirst: bool | None) -> dict[str, Dates]:
    """Each column as days, with NaT for a blank."""
    spelt = {
        role: _Spellings(column)
        for role, column in columns.items()
        if not is_datetime64_any_dtype(column.dtype)
    }
    if dayfirst is None:
        dayfirst = _proven_order(list(spelt.values()))
    dates = {}
    for role, column in columns.items():
        days = spelt[role].dates(dayfirst) if role in spelt else _local_days(column)
        dates[role] = np.where(days > np.datetime64(f"{_LAST_YEAR}-12-31"), NO_DATE, days)
    return dates


def days_in(years: Any) -> Any:
    """The length of each calendar year."""
    return (new_year(years + 1) - new_year(years)).astype(np.int64)


def new_year(years: Any) -> Any:
    """1 January of each year."""
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def year_of(dates: Any) -> Any:
    return dates.astype("datetime64[Y]").astype(np.int64) + 1970


def _local_days(column: pd.Series) -> Dates:
    """A time zone is dropped, since the date of an event is the one on the local calendar."""
    local = column.dt.tz_localize(None) if getattr(column.dtype, "tz", None) else column
    return local.astype("datetime64[s]").to_numpy().astype("datetime64[D]")


class _Spellings:
    """The distinct values of a column, each read with the day first and with the month first."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column
        self.codes, values = pd.factorize(column)
        read = [_read(value) for value in values.tolist()]
        self.blank = np.array([value is None for value in read], dtype=bool)
        self.numbers = np.array([value if isinstance(value, float) else np.nan for value in read])
        pairs = [value if isinstance(value, tuple) else (None, None) for value in read]
        self.day_first, self.month_first = np.array(pairs, "datetime64[D]").reshape(-1, 2).T
        day_fits, month_fits = ~np.isnat(self.day_first), ~np.isnat(self.month_first)
        self.ambiguous = day_fits & month_fits & (self.day_first != self.month_first)
        # The values that can only be read one way, by whether that is with the day first.
        self.proofs = {True: day_fits & ~month_fits, False: month_fits & ~day_fits}

    def dates(self, dayfirst: bool) -> Dates:
        dates = self.day_first if dayfirst else self.month_first
        if not np.isnan(self.numbers).all():
            dates = np.where(np.isnan(self.numbers), dates, self._numbers_as_dates())
        unread = np.isnat(dates) & ~self.blank
        if (unread & self.proofs[not dayfirst]).any():
            remedy = f"Correct them, or give dayfirst={not dayfirst}"
            self.refuse(unread, f"are no dates with dayfirst={dayfirst}. {remedy}")
        if unread.any():
            self.refuse(
                unread,
                "are no dates. Write the day, the month and a year of four digits, as in "
                "1950-03-31, or convert the column with pandas.to_datetime and a format",
            )
        return np.append(dates, NO_DATE)[self.codes]

    def example(self, values: np.ndarray) -> str:
        return f"{self._rows(values).iloc[0]!r} in column {self.column.name!r}"

    def refuse(self, values: np.ndarray, problem: str) -> NoReturn:
        rows = self._rows(values)
        shown = listing((f"{value!r} in row {label}" for label, value in rows.items()), 3)
        raise ValueError(
            f"In column {self.column.name!r}, {len(rows):,} values ({shown}) {problem}."
        )

    def _rows(self, values: np.ndarray) -> pd.Series:
        return self.column[np.append(values, False)[self.codes]].astype(object)

    def _numbers_as_dates(self) -> Dates:
        """Years with a fraction, or Excel's day numbers: the column as a whole tells which."""
        known = ~np.isnan(self.numbers)
        if _within(self.numbers, _FIRST_YEAR, _LAST_YEAR)[known].all():
            if (self.numbers[known] % 1 == 0).all():
                warn(
                    f"Column {self.column.name!r} holds whole years, which are read as 1 January. "
                    "If the day is not known, add 0.5 to them for the middle of the year."
                )
            years, fraction = np.divmod(np.where(known, self.numbers, _FIRST_YEAR), 1)
            years = years.astype(np.int64)
            return new_year(years) + np.rint(fraction * days_in(years)).astype(np.int64)
        if not _within(self.numbers, *_EXCEL_DAYS)[known].all():
            return np.full(len(known), NO_DATE)
        dates = _EXCEL_EPOCH + np.where(known, self.numbers, 0).astype(np.int64)
        warn(
            f"Column {self.column.name!r} holds numbers, which are read as Excel's dates, from "
            f"{dates[known].min()} to {dates[known].max()}. If they count days from another "
            "origin, convert them with pandas.to_datetime(column, unit='D', origin=...)."
        )
        return dates


def _within(numbers: Floats, low: float, high: float) -> np.ndarray:
    return (low <= numbers) & (numbers <= high)


def _proven_order(columns: list[_Spellings]) -> bool:
    """Whether the day comes first, as dates such as 31/03/1950 prove."""
    proofs = {
        dayfirst: column.example(values)
        for column in columns
        for dayfirst, values in column.proofs.items()
        if values.any()
    }
    if len(proofs) == 2:
        raise ValueError(
            f"{proofs[True]} has the day first, but {proofs[False]} has the month first. Correct "
            "the one that is wrong, or convert each column with pandas.to_datetime and a format."
        )
    dayfirst = True in proofs
    for column in columns:
        if column.ambiguous.any() and not column.proofs[dayfirst].any():
            # Another column proves nothing: it may come from another system.
            column.refuse(
                column.ambiguous,
                "could have the day or the month first. Say which: dayfirst=True or dayfirst=False",
            )
    return dayfirst


def _read(value: Any) -> _Readings | float | None:
    """A value's readings as a date; or else the number that it is, or None for a blank."""
    if isinstance(value, datetime.date):
        return (datetime.date(value.year, value.month, value.day),) * 2
    if isinstance(value, Real) and not isinstance(value, bool):
        return _read_number(float(value))
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    if _BLANK.fullmatch(text):
        return None
    if _NUMBER.fullmatch(text):
        # A leading zero marks a code such as 050331, which is no count of days.
        return (None, None) if text.startswith("0") else _read_number(float(text))
    parts = _PARTS.findall(_TIME.sub("", text))
    if len(parts) != 3:
        return None, None
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return (_date(first, second, third),) * 2
    if first.isdigit() and second.isdigit():
        return _date(third, second, first), _date(third, first, second)
    return (_date(third, second, first) or _date(third, first, second),) * 2


def _read_number(number: float) -> _Readings | float | None:
    if number in (0, 99_999_999, _EXCEL_NEVER):
        return None
    if number >= 1e7 and number % 1 == 0:
        digits = f"{number:.0f}"
        return (_date(digits[:4], digits[4:6], digits[6:]),) * 2
    return number


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        date = datetime.date(int(year), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if date.year >= _FIRST_YEAR else None
