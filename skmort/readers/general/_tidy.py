"""From a block's schedules to a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Bools, Ints
from skmort.readers._context import Context
from skmort.readers.general._age_rows import plain_age_groups
from skmort.readers.general._magnitudes import (
    apply_title_units,
    check_guessed_measure,
    check_rates,
)
from skmort.readers.general._schedules import Schedules
from skmort.readers.grid._block import NotATable
from skmort.readers.vocabulary._keys import Period
from skmort.readers.vocabulary._titles import mentions
from skmort.tables._cells import VALUE_COLUMNS, Cells
from skmort.tables._columns import MAX_AGE, read_populations, read_years
from skmort.tables._parse import checked_cells
from skmort.tables._widths import YOUNGEST_USUAL_OPEN_AGE

# What a table's errors add when the table is a file.
_REMEDIES = {
    "disagree": "In a file, do so with columns={'its header': 'ignore'}.",
    "survivors rise": "If they are something else, give measure= or columns=.",
}


def tidied(schedules: Schedules, context: Context) -> Schedules:
    """Only the measures and the age groups of a table, in plain units."""
    schedules = _settled(schedules, context)
    check_guessed_measure(schedules)
    apply_title_units(schedules, context)
    schedules = plain_age_groups(schedules, context)
    if not (filled := schedules.filled).any():
        raise NotATable("all of its values are missing.")
    if schedules.is_wide or "lx" in schedules.values:
        schedules.drop(~filled)
    check_rates(schedules)
    if schedules.values.keys() == {"exposure"}:
        keys = schedules.keys.items()
        kept = {n: c for n, c in keys if len(c.distinct) > 1 or not mentions(n, "scenario")}
        schedules = replace(schedules, keys=kept)
    return schedules


def periods_of(schedules: Schedules, context: Context) -> dict[int, Period]:
    """The period that each year stands for. One whose middle year is given anyway is dropped."""
    if "year" not in schedules.keys:
        return {}
    years, periods = schedules.keys["year"], dict[int, Period]()
    for period in sorted(years.distinct, key=lambda period: period.last - period.first):
        periods.setdefault(period.year, period)
    if repeats := [period for period in years.distinct if periods[period.year] != period]:
        context.warn(f"the periods {listing(repeats)} are left out: their middle years are given.")
        schedules.drop(years.where(repeats.__contains__))
    if long := sorted(period for period in periods.values() if period.last > period.first):
        context.warn(
            f"each period is read as its middle year: {long[-1]} as {long[-1].year}."
            + " Its counts are those of the whole period." * ("deaths" in schedules.values)
        )
    return periods


def cells_of(schedules: Schedules) -> Cells:
    """The cells that are present, in order, but not yet checked. The schedules are used up."""
    present = schedules.present
    order = np.flatnonzero(present.any(axis=1))
    keys = {name: cells.take(order) for name, cells in schedules.keys.items()}
    year: Ints = np.zeros(len(order), dtype=np.int64)
    if has_year := "year" in keys:
        years = keys.pop("year").array(lambda period: period.year, np.int64)
        rows = schedules.block.numbers[schedules.sources[order].max(axis=1)]
        year = read_years(pd.Series(years, index=rows, name="year"))
    labels = {name: pd.Categorical.from_codes(c.codes, c.distinct) for name, c in keys.items()}
    populations, population = read_populations(pd.DataFrame(labels, index=range(len(order))))
    rank = np.lexsort((year, population))
    order, present = order[rank], present[order[rank]]
    sizes = present.sum(axis=1)
    schedules.states.clear()
    names = sorted(schedules.values, key=[*VALUE_COLUMNS, "lx", "improvement"].index)
    values = {name: schedules.values.pop(name)[order][present] for name in names}
    age = np.broadcast_to(schedules.age, present.shape)[present]
    width = np.broadcast_to(schedules.width, present.shape)[present]
    population, year = (np.repeat(key[rank], sizes) for key in (population, year))
    return Cells(populations, population, year, age, width, values, has_year)


def table_of(cells: Cells, context: Context) -> pd.DataFrame:
    """A table, or the deaths or the exposure of one."""
    if "lx" in cells.values:
        _open_bare_last_ages(cells, context)
    last = cells.starts[1:] - 1
    if cells.values.keys() == {"mx"} and np.nanmax(mx := cells.values["mx"]) == mx[last].min() == 1:
        context.warn(
            "the rates end at exactly 1, as probabilities do, but are read as central rates (mx). "
            "If they are qx, say so with measure= or columns=."
        )
    if cells.values.keys() == {"qx"} and (ends := _end_in_certain_death(cells)).any():
        age = cells.age[last][ends][0]
        context.note(
            f"age {age} has a qx of 1, and is taken as the open group {age}+. If nobody lives "
            "past it, add a width column of 1."
        )
    try:
        cells = checked_cells(cells)
    except ValueError as error:
        for fault, remedy in _REMEDIES.items():
            if fault in str(error):
                raise ValueError(f"{error} {remedy}") from None
        raise
    values = {name: cells.values[name] for name in VALUE_COLUMNS if name in cells.values}
    return replace(cells, values=values).to_frame(copy=False)


def _end_in_certain_death(cells: Cells) -> Bools:
    """The schedules of single ages whose last is a bare number with a qx of 1."""
    last = cells.starts[1:] - 1
    is_single = cells.age[last] - cells.age[last - 1] == 1
    return is_single & np.isnan(cells.width[last]) & (cells.values["qx"][last] == 1)


def _settled(schedules: Schedules, context: Context) -> Schedules:
    """Decide what dx, Ex and Lx mean in this file, and keep the measures that a table needs."""
    highest = {name: float(np.nanmax(it, initial=0)) for name, it in schedules.values.items()}
    found = set(highest)
    meaning: dict[str, str | None] = {name: name for name in found}
    if "Ex" in found:
        meaning["Ex"] = _meaning_of_ex(found, highest["Ex"])
    has_own_columns = found & {"lx", "Lx", "person-years"} or {"dx", "qx"} <= found
    is_titled = mentions(schedules.block.title, "life_table") and context.measure != "deaths"
    is_life_table = "exposure" not in meaning.values() and bool(
        has_own_columns or is_titled or ("deaths" in found and found & {"qx", "ex"})
    )
    meaning["dx"] = None if is_life_table or "deaths" in found else "deaths"
    meaning["deaths"] = None if is_life_table else "deaths"
    if {"lx", "mx"} <= found and highest["mx"] > 100 and found & {"qx", "dx"}:
        is_scaled = highest.get("qx", 0) > 1
        meaning["mx"] = "mx" if is_scaled else None  # or it is the commutation function M(x)
    needs_survivors = is_life_table and not (meaning.get("qx") or meaning.get("mx"))
    meaning |= {"lx": "lx" if needs_survivors else None, "Lx": None, "person-years": None}
    if needs_survivors and "Lx" in found and "lx" not in found:
        if highest["Lx"] not in 10.0 ** np.arange(9):
            raise ValueError(
                "Lx may be survivors or person-years. If it is survivors, give "
                "columns={'Lx': 'lx'}; person-years alone make no table."
            )
        meaning["Lx"] = "lx"
    if {meaning[name] for name in found} <= {None, "ex"}:
        named = sorted("life expectancy" if meaning[name] else name for name in found)
        raise NotATable(
            f"it holds only a life table's {listing(named)}, and such columns alone make no "
            "table. Include qx, mx or the survivors, or name observed counts with columns=."
        )
    if unused := sorted(name for name in found if meaning[name] is None):
        context.note(f"the life table's {listing(unused)} are not needed, and are left out.")
    return schedules.renamed(meaning)


def _meaning_of_ex(found: set[str], highest: float) -> str | None:
    if "exposure" in found:
        return None if "ex" in found else "ex"
    if highest > MAX_AGE or "ex" in found:
        return "exposure"
    if found & {"dx", "deaths"} and not found & {"mx", "qx", "lx", "Lx"}:
        raise ValueError(
            "Ex may be exposure or life expectancy. If it is exposure, give "
            "columns={'Ex': 'exposure'}."
        )
    return "ex"


def _open_bare_last_ages(cells: Cells, context: Context) -> None:
    """In a table of survivors, a last age with no label is open."""
    last = cells.starts[1:] - 1
    bare = last[np.isnan(cells.width[last])]
    if len(bare) and (youngest := cells.age[bare].min()) < YOUNGEST_USUAL_OPEN_AGE:
        context.warn(f"the survivors end at age {youngest}, which is taken to be {youngest}+.")
    cells.width[bare] = np.inf
