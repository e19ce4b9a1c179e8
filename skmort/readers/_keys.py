"""Reading the key columns: each row's year, age, sex and other labels."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skmort.readers._context import Context
from skmort.readers._layout import Column, Layout
from skmort.readers._numbers import is_missing
from skmort.readers._vocabulary import (
    Cell,
    is_all_ages,
    is_unknown_age,
    plain,
    sex_of,
    text_of,
    year_of,
)
from skmort.tables._columns import MAX_AGE, MAX_YEAR
from skmort.tables._labels import is_total, parse_age

# In place of a first age, for rows that are no age group.
ALL_AGES, UNKNOWN_AGE = -1, -2
# In place of the year, for a population counted before a change of territory.
OLD_TERRITORY = -1
INTERNAL = ("year", "age", "width", "sex", "_row", "_measure", "_value", "_dash")
_SCIENTIFIC = re.compile(r"\d(\.\d*)?[eE]\+?\d+")


def age_group(cell: Cell) -> tuple[int, float] | None:
    if is_all_ages(cell) or is_unknown_age(cell):
        return ALL_AGES if is_all_ages(cell) else UNKNOWN_AGE, 1.0
    group = parse_age(_without_exponent(unguarded(cell)))
    return group if group and group[0] <= MAX_AGE else None


def read_keys(layout: Layout, context: Context) -> pd.DataFrame:
    """One row for each row of the body."""
    keys: dict[str, Any] = {"_row": layout.numbers}
    layout = _with_innermost_ages(layout)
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
        labelled = keys.get("width", widths)
        differs = ((widths < labelled) | (widths > labelled)) & (keys.get("age", 0) >= 0)
        if differs.any():
            raise ValueError(
                f"in row {layout.numbers[differs][0]}, the age label disagrees with the width "
                f"{widths[differs][0]:g} in the column {column.name!r}. Correct one of them."
            )
        keys["width"] = np.where(np.isnan(labelled), widths, labelled)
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
            _warn_of_near_twins(name, pd.unique(keys[name]), context)
    return pd.DataFrame(keys)


def _warn_of_near_twins(name: str, labels: np.ndarray, context: Context) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        if (twin := seen.setdefault(plain(label), label)) != label:
            context.warn(f"{twin!r} and {label!r} in {name!r} are read as two populations.")
            return


def _with_innermost_ages(layout: Layout) -> Layout:
    """KOSIS nests single ages in their groups, as the columns 연령별(1) and 연령별(2)."""
    levels = layout.having("age")
    if len(levels) < 2 or not all(re.search(r"\(\d\)$", level.name) for level in levels):
        return layout
    cells = levels[0].cells
    for level in levels[1:]:
        is_finer = [cell != "" and not is_total(cell) for cell in level.cells]
        cells = np.where(is_finer, level.cells, cells)
    columns = [column for column in layout.columns if column not in levels]
    return replace(layout, columns=[*columns, replace(levels[-1], cells=cells)])


def _filled_down(layout: Layout, column: Column) -> np.ndarray:
    """A blank takes the label above it, where the column writes each label only once."""
    cells, blank = column.cells, column.cells == ""
    if not blank.any():
        return cells
    repeats = np.count_nonzero((cells[1:] == cells[:-1]) & ~blank[1:])
    fills = blank & (repeats <= np.count_nonzero(blank))
    if len(set(cells[~blank])) > 1:
        # A label does not carry on into the next group of a column to its left.
        for outer in layout.columns[: layout.columns.index(column)]:
            if outer.role in ("year", "age", "sex", "item", "label"):
                labels = _carried(outer.cells, outer.cells == "")
                fills[1:] &= labels[1:] == labels[:-1]
    return _carried(cells, fills)


def _carried(cells: np.ndarray, fills: np.ndarray) -> np.ndarray:
    return cells[np.maximum.accumulate(np.where(fills, 0, np.arange(len(cells))))]


def each(
    layout: Layout, column: Column, read: Callable[[Cell], Any], expected: str, fill: bool = True
) -> np.ndarray:
    """Read each distinct cell of a key column once."""
    cells = _filled_down(layout, column) if fill else column.cells
    codes, distinct = pd.factorize(cells)
    values = [None if fill and cell == "" else read(cell) for cell in distinct]
    for code, value in enumerate(values):
        if value is None:
            raise ValueError(
                f"row {layout.numbers[np.argmax(codes == code)]} has {text_of(distinct[code])!r} "
                f"in the column {column.name!r}, where {expected} is expected."
            )
    return np.array(values, dtype=object if isinstance(values[0], str) else None)[codes]


def unguarded(cell: Cell) -> str:
    """A label without the apostrophe that keeps it text in a spreadsheet."""
    return unicodedata.normalize("NFC", text_of(cell)).removeprefix("'")


def _without_exponent(text: str) -> str:
    """numpy's savetxt writes whole numbers, too, as 6.5e+01."""
    return text_of(float(text)) if _SCIENTIFIC.fullmatch(text) else text


def _year(cell: Cell) -> int | None:
    text = _without_exponent(plain(unguarded(cell)))
    year = year_of(text.rstrip("+-"))
    if year is None or year > MAX_YEAR:
        return None
    return OLD_TERRITORY if text.endswith("-") else year


def _width(cell: Cell) -> float | None:
    if is_missing(cell) or plain(cell) == "false":
        return np.nan
    if plain(cell) in ("inf", "infinity", "+", "∞", "-1", "true"):
        return np.inf
    group = parse_age(_without_exponent(plain(cell).replace(",", ".")))
    return float(group[0]) if group and 0 < group[0] <= MAX_AGE and np.isnan(group[1]) else None
