"""From one row per life to the days on which each life was observed."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort._typing import Bools
from skmort.experience._dates import NO_DATE, Dates, new_year, read_dates, year_of

# Nobody has lived this long, so such a record lacks its exit or has a wrong date.
OLDEST_AGE = 125

_DIED = "1 true t yes y death dead died deceased 사망 예"
_SURVIVED = "0 false f no n alive living active inforce censored 생존 유지 아니오 아니요"
_FLAGS = dict.fromkeys(_DIED.split(), True) | dict.fromkeys(_SURVIVED.split(), False)
# A column of more distinct values than this is no list of reasons for leaving.
_MOST_CODES = 30


@dataclass(frozen=True, eq=False)
class Spells:
    """Each life is observed from ``entry`` to the day before ``exit``, or dies on ``exit``."""

    birth: Dates
    entry: Dates
    exit: Dates
    died: Bools


def read_spells(
    columns: dict[str, pd.Series],
    start: Any,
    end: Any,
    death_codes: Any,
    dayfirst: bool | None,
) -> Spells:
    """The part of each record that lies in the study, which is empty for some."""
    has_death_dates = death_codes is None and _holds_dates(columns["died"])
    dated = {role: column for role, column in columns.items() if role != "died" or has_death_dates}
    dates = read_dates(dated, dayfirst)
    birth, entry, leaving = dates["birth"], dates["entry"], dates["exit"]
    if has_death_dates:
        died, leaving = _deaths_from_dates(dates["died"], leaving)
    else:
        died = _deaths_from_codes(columns["died"], death_codes, has_left=~np.isnat(leaving))
    _refuse_impossible(
        columns,
        {
            "no date of birth": np.isnat(birth),
            "no date of entry": np.isnat(entry),
            "entry before birth": entry < birth,
            "exit before entry": leaving < entry,
            "a death without a date": died & np.isnat(leaving),
        },
    )
    first, stop = _study_period(start, end, entry, leaving, dayfirst)
    spells = Spells(
        birth, np.maximum(entry, first), np.fmin(leaving, stop), died & (leaving < stop)
    )
    too_old = (spells.entry <= spells.exit) & (year_of(spells.exit) - year_of(birth) > OLDEST_AGE)
    _refuse_impossible(
        columns,
        {f"an age over {OLDEST_AGE}": too_old},
        " If a late date stands for 'still in force', give the last day of the study as end.",
    )
    return spells


def _code(value: Any) -> str:
    return "".join(str(value).casefold().split()).removesuffix(".0")


def _holds_dates(died: pd.Series) -> bool:
    """Flags and reasons for leaving never hold a year."""
    values = pd.Series(died.dropna().unique()[:_MOST_CODES], dtype=object)
    return bool(values.map(str).astype(object).str.contains(r"\d{4}").any())


def _deaths_from_dates(death: Dates, leaving: Dates) -> tuple[Bools, Dates]:
    later = death > leaving
    if later.any():
        warn(
            f"{later.sum():,} deaths come after the life's exit, and are not counted. If deaths "
            "are followed after leaving, name the date of death as exit too."
        )
    return ~np.isnat(death) & ~later, np.fmin(death, leaving)


def _deaths_from_codes(column: pd.Series, death_codes: Any, has_left: Bools) -> Bools:
    rows, values = pd.factorize(column)
    codes = [_code(value) for value in values.tolist()]
    if death_codes is None:
        unknown = [value for value in values.tolist() if _code(value) not in {*_FLAGS, ""}]
        if unknown:
            raise ValueError(
                f"Column {column.name!r} has {listing(map(repr, unknown))}, which may or may not "
                "mean a death. List the values that do as death_codes."
            )
        deaths = {code for code in codes if _FLAGS.get(code)}
    else:
        several = isinstance(death_codes, Collection) and not isinstance(death_codes, str)
        deaths = set(map(_code, death_codes if several else [death_codes]))
        if not deaths & set(codes):
            raise ValueError(
                f"death_codes is {death_codes!r}, but column {column.name!r} has no such value. "
                f"Choose among {listing(map(repr, values.tolist()), 12)}."
            )
    # A missing value has the position -1, and so takes the entry that is added at the end.
    untold = np.array([*(code == "" for code in codes), True])[rows] & has_left
    marks_deaths_alone = bool(deaths) and set(codes) - {""} <= deaths
    if untold.any() and not marks_deaths_alone:
        warn(
            f"{untold.sum():,} lives have an exit but nothing in column {column.name!r}, the first "
            f"in row {column.index[np.argmax(untold)]}. They count as leaving alive; fill it in "
            "for those who died."
        )
    return np.array([*(code in deaths for code in codes), False])[rows]


def _study_period(
    start: Any, end: Any, entry: Dates, leaving: Dates, dayfirst: bool | None
) -> tuple[np.datetime64, np.datetime64]:
    """The first day of the study, and the day after its last."""
    first = entry.min() if start is None else _study_date("start", start, dayfirst)
    if end is not None:
        last = _study_date("end", end, dayfirst)
        if start is not None and last < first:
            raise ValueError(f"start, {first}, is after end, {last}. Swap them.")
        return first, last + 1
    last, in_force = np.fmax(entry, leaving).max(), np.isnat(leaving).sum()
    if in_force:
        warn(
            f"{in_force:,} lives have no exit, and count as in force up to the latest date in the "
            f"records, {last}. Give the last day of the study as end."
        )
    return first, last + 1


def _study_date(name: str, value: Any, dayfirst: bool | None) -> np.datetime64:
    """A year stands for its first day as the start, and for its last as the end."""
    if isinstance(value, Integral | str) and len(str(value)) == 4 and str(value).isdigit():
        return new_year(int(value) + 1) - 1 if name == "end" else new_year(int(value))[()]
    try:
        date = read_dates({name: pd.Series([value], name=name)}, dayfirst)[name][0]
    except (ValueError, TypeError):
        date = NO_DATE
    if np.isnat(date):
        raise ValueError(f"{name} must be a year, or a date such as '2020-12-31', not {value!r}.")
    return date


def _refuse_impossible(
    columns: dict[str, pd.Series], faults: dict[str, Bools], remedy: str = ""
) -> None:
    def shown(row: np.integer) -> str:
        values = ", ".join(f"{column.name}={column.iloc[row]}" for column in columns.values())
        return f"row {columns['birth'].index[row]} ({values})"

    lines = [
        f"\n  {rows.sum():,} with {fault}: {listing(map(shown, np.flatnonzero(rows)), 3)}"
        for fault, rows in faults.items()
        if rows.any()
    ]
    if lines:
        impossible = np.logical_or.reduce(list(faults.values()))
        raise ValueError(
            f"{impossible.sum():,} of {len(impossible):,} records are impossible. Correct them or "
            f"leave them out.{remedy}{''.join(lines)}"
        )
