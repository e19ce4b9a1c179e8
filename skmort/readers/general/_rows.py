"""Rows that are not data: headings, sums and summaries. And blanks that repeat a label."""

from dataclasses import replace

import numpy as np

from skmort._messages import listing
from skmort._typing import Bools
from skmort.readers._context import Context
from skmort.readers.general._layout import Field, Layout, refuse_uncalculated
from skmort.readers.grid._column import Coded
from skmort.readers.vocabulary._keys import (
    ALL_AGES,
    MONTH,
    OLD_TERRITORY,
    SUMMARY,
    UNKNOWN_AGE,
    ages_of,
    is_total,
    period_of,
)
from skmort.readers.vocabulary._numbers import is_missing
from skmort.readers.vocabulary._text import Cell, plain, text_of

_KEYS = ("year", "age", "sex", "item", "label")
_MOST_ROWS_OF_SUMS = 200
ONLY_MONTHS = "it gives months or quarters, but a table goes by years. Download the yearly figures."


def data_rows(layout: Layout, context: Context) -> Layout:
    """The rows that are data, each with all its keys."""
    layout = _without_remarks(_without_sums(layout, context), context)
    if layout.block.separator is None:
        for field in layout.having(*_KEYS, "width", "unit"):
            refuse_uncalculated([*field.cells.distinct])
    layout = _filled_down(_without_headings(layout, context))
    return _without_other_rows(layout, context)


def _without_remarks(layout: Layout, context: Context) -> Layout:
    first_value = layout.fields.index(layout.having("value")[0])
    remarks = [
        field
        for field in layout.having("label")
        if field.cells.distinct[0] == ""
        or ("" in field.cells.distinct and layout.fields.index(field) > first_value)
    ]
    for field in remarks:
        context.warn(f"the text column {field.name!r} has blanks, and is left out as a remark.")
    return layout.recast(remarks, "remark")


def _without_sums(layout: Layout, context: Context) -> Layout:
    """Under each sheet's data may stand a grand total, or sums that a user has added."""
    block, axes = layout.block, layout.having("year", "age")
    if not axes:
        return layout
    changes = (np.flatnonzero(np.diff(block.sheets.codes)) + 1).tolist() if block.sheets else []
    kept, are_totals = np.ones(len(block), dtype=bool), True
    for start, stop in zip([0, *changes], [*changes, len(block)], strict=True):
        rows = range(stop - 1, max(start, stop - _MOST_ROWS_OF_SUMS), -1)
        first = next((row for row in rows if _is_keyed(layout, row)), rows.stop) + 1
        for row in reversed(range(first, stop)):
            keys = [field.cells.cell(row) for field in layout.having(*_KEYS)]
            is_set_apart = block.numbers[row] - block.numbers[first - 1] > row - first + 1
            names_a_sum = any(ages_of(cell) in (ALL_AGES, SUMMARY) for cell in keys)
            if not (is_set_apart or names_a_sum or all(cell == "" for cell in keys)):
                break
            kept[row], are_totals = False, are_totals and any(map(is_total, keys))
    if not kept.all():
        report = context.note if are_totals else context.warn
        report(f"the sums under the data, in row {listing(block.numbers[~kept])}, are left out.")
    return layout.take(kept)


def _is_keyed(layout: Layout, row: int) -> bool:
    """Whether a row has a place in the table, or may get one from the labels above it."""
    keys = [field for field in layout.having(*_KEYS) if field.role not in layout.block.implied]
    axes = [field for field in keys if field.role in ("year", "age")]
    for field in axes:
        cell = field.cells.cell(row)
        found = period_of(cell) if field.role == "year" else ages_of(cell)
        is_second_total = (
            found == ALL_AGES
            and layout.block.numbers[row] - layout.block.numbers[row - 1] > 1
            and field.cells.where(lambda label: ages_of(label) == ALL_AGES)[:row].any()
        )
        if cell != "" and (found in (None, SUMMARY) or is_second_total):
            return False
    return not axes or any(field.cells.cell(row) != "" for field in keys[keys.index(axes[-1]) :])


def _without_headings(layout: Layout, context: Context) -> Layout:
    """A row with a label, but no year, age, sex or number, only heads the rows below it."""
    keys, labels = layout.having("year", "age", "sex"), layout.having("label")
    if not keys or not labels or not all("" in field.cells.distinct for field in keys):
        return layout
    rows = np.flatnonzero(np.all([field.cells.blanks() for field in keys], axis=0))
    for field in layout.having("value"):
        rows = rows[field.column.take(rows).coded().where(is_missing)]
    if len(rows) in (0, len(layout.block)):
        return layout
    context.note(f"the headings in row {listing(layout.block.numbers[rows])} are left out.")
    return _filled_down(layout, labels).take(~np.isin(np.arange(len(layout.block)), rows))


def _filled_down(layout: Layout, fields: list[Field] | None = None) -> Layout:
    """A blank takes the label above it, where the column writes each label only once."""
    keys = layout.having(*_KEYS)
    filled = {
        field: replace(field, column=field.cells.carried(_fills(field, keys[: keys.index(field)])))
        for field in fields or keys
        if "" in field.cells.distinct and not is_nested_age(field)
    }
    return replace(layout, fields=[filled.get(field, field) for field in layout.fields])


def is_nested_age(field: Field) -> bool:
    """KOSIS nests single ages in their groups, as the columns 연령별(1) and 연령별(2)."""
    return field.role == "age" and field.name[-3:] in ("(2)", "(3)", "(4)")


def _fills(field: Field, outer_fields: list[Field]) -> Bools:
    codes, blank = field.cells.codes, field.cells.blanks()
    repeats = np.count_nonzero((codes[1:] == codes[:-1]) & ~blank[1:])
    fills = blank & (repeats <= np.count_nonzero(blank))
    if len(field.cells.distinct) > 2:
        # A label does not carry on into the next group of a column to its left.
        for outer in outer_fields:
            labels = outer.cells.carried(outer.cells.blanks()).codes
            fills[1:] &= labels[1:] == labels[:-1]
    return fills


def _without_other_rows(layout: Layout, context: Context) -> Layout:
    kept = np.ones(len(layout.block), dtype=bool)

    def leave_out(cells: Coded, unwanted: list[Cell]) -> str:
        if unwanted:
            kept[cells.where(set(unwanted).__contains__)] = False
        return listing(repr(text_of(cell)) for cell in unwanted)

    for cells in (field.cells for field in layout.having("year")):
        if leave_out(cells, [cell for cell in cells.distinct if period_of(cell) == OLD_TERRITORY]):
            context.note("where the territory changed, the count after the change (year+) is used.")
        if months := leave_out(
            cells, [cell for cell in cells.distinct if period_of(cell) == MONTH]
        ):
            if not kept.any():
                raise ValueError(ONLY_MONTHS)
            context.warn(f"the months {months} are left out, and the years are kept.")
    for cells in (field.cells for field in layout.having("age")):
        if found := leave_out(cells, [cell for cell in cells.distinct if ages_of(cell) == SUMMARY]):
            context.warn(f"the rows {found} are no age groups, and are left out.")
    for cells in (field.cells for field in layout.having("sex")):
        uncoded = (cell for cell in cells.distinct if plain(cell) not in context.sex_codes)
        if found := leave_out(cells, [cell for cell in uncoded if ages_of(cell) == UNKNOWN_AGE]):
            context.warn(f"the rows whose sex is {found} are left out.")
    if not kept.any():
        raise ValueError("none of its rows has a year, an age and a sex that a table can hold.")
    return layout.take(kept)
