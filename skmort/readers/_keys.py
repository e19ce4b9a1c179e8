"""Reading the key columns: each row's year, age, sex and other labels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skmort.readers._context import Context
from skmort.readers._layout import Column, Layout
from skmort.readers._numbers import is_missing
from skmort.readers._sheets import Cell
from skmort.readers._vocabulary import is_all_ages, is_unknown_age, plain, sex_of, text_of, year_of
from skmort.tables._columns import MAX_AGE, MAX_YEAR
from skmort.tables._labels import parse_age

# In place of a first age, for rows that are no age group.
ALL_AGES, UNKNOWN_AGE = -1, -2
# In place of the year, for a population counted before a change of territory.
OLD_TERRITORY = -1
INTERNAL = ("year", "age", "width", "sex", "_row", "_measure", "_value", "_dash")


def age_group(cell: Cell) -> tuple[int, float] | None:
    if is_all_ages(cell) or is_unknown_age(cell):
        return ALL_AGES if is_all_ages(cell) else UNKNOWN_AGE, 1.0
    group = parse_age(cell)
    return group if group and group[0] <= MAX_AGE else None


def read_keys(layout: Layout, context: Context) -> pd.DataFrame:
    """One row for each row of the body."""
    keys: dict[str, Any] = {"_row": layout.numbers}
    for role in ("year", "age", "width", "sex", "item", "unit"):
        if len(found := layout.having(role)) > 1:
            raise ValueError(
                f"both {found[0].name!r} and {found[1].name!r} look like the {role}. Set one aside "
                f"with columns={{{found[1].name!r}: 'ignore'}}."
            )
    for column in layout.having("year"):
        keys["year"] = each(layout, column, _year, f"a single year up to {MAX_YEAR}")
    for column in layout.having("age"):
        groups = each(layout, column, age_group, "an age such as 7, 1-4 or 85+")
        keys["age"], keys["width"] = groups[:, 0].astype(int), groups[:, 1]
    for column in layout.having("width"):
        widths = each(layout, column, _width, "a number of years, or inf", fill=False)
        keys["width"] = np.where(np.isnan(labelled := keys.get("width", widths)), widths, labelled)
    for column in layout.having("sex"):
        keys["sex"] = each(
            layout, column, sex_of, "female, male or total (recode numbers as F and M)"
        )
    first_value = min(i for i, column in enumerate(layout.columns) if column.role == "value")
    for position, column in enumerate(layout.columns):
        if column.role == "label":
            blank = column.cells == ""
            if blank[0] or (blank.any() and position > first_value):
                context.warn(
                    f"the text column {column.name!r} has blanks, and is left out as a remark."
                )
                continue
            name = unguarded(column.name) or f"column {position + 1}"
            if name in keys or name in INTERNAL:
                raise ValueError(f"the column {name!r} appears twice. Rename or remove one.")
            keys[name] = each(layout, column, unguarded, "a label")
    return pd.DataFrame(keys)


def each(
    layout: Layout, column: Column, read: Callable[[Cell], Any], expected: str, fill: bool = True
) -> np.ndarray:
    """Read each distinct cell once. A blank takes the label above it."""
    cells = column.cells
    if fill:
        cells = cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]
    codes, distinct = pd.factorize(cells)
    values = [read(cell) for cell in distinct]
    for code, value in enumerate(values):
        if value is None:
            raise ValueError(
                f"row {layout.numbers[np.argmax(codes == code)]} has {text_of(distinct[code])!r} "
                f"in the column {column.name!r}, where {expected} is expected."
            )
    return np.array(values, dtype=object if isinstance(values[0], str) else None)[codes]


def unguarded(cell: Cell) -> str:
    """A label without the apostrophe that keeps it text in a spreadsheet."""
    return text_of(cell).removeprefix("'")


def _year(cell: Cell) -> int | None:
    text = plain(cell)
    year = year_of(text.rstrip("+-"))
    return (
        None if year is None or year > MAX_YEAR else OLD_TERRITORY if text.endswith("-") else year
    )


def _width(cell: Cell) -> float | None:
    if is_missing(cell):
        return np.nan
    if plain(cell) in ("inf", "infinity", "+", "∞", "-1"):
        return np.inf
    group = parse_age(plain(cell).replace(",", "."))
    return float(group[0]) if group and group[0] and np.isnan(group[1]) else None
