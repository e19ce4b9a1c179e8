"""Reading the key columns: each row's year, age, sex and other labels."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.general._layout import Field, Layout
from skmort.readers.general._rows import is_nested_age
from skmort.readers.grid._column import Coded, combinations, concatenated
from skmort.readers.vocabulary._keys import (
    Ages,
    ages_of,
    as_half_open,
    heading_period,
    is_total,
    period_of,
    sex_of,
)
from skmort.readers.vocabulary._numbers import is_missing
from skmort.readers.vocabulary._text import Cell, label_of, plain, text_of, verbatim
from skmort.tables._cells import VALUE_COLUMNS
from skmort.tables._columns import MAX_YEAR

_RESERVED = ("year", "age", "width", "sex", *VALUE_COLUMNS)
# Letters that are sexes only in a column of sexes: weiblich, homme or hombre, both, unisex.
_SEX_LETTERS = {"w": "female", "h": "male", "b": "total", "u": "total"}
# Codes split a table into whole schedules. Row numbers and counts would leave them nearly empty.
_LEAST_SHARE_OF_AGES = 1 / 3


def read_keys(layout: Layout, context: Context) -> dict[str, Coded]:
    """Each row's ``year`` (a period), ``age`` (a group), ``sex`` and labels, where it has them."""
    layout = _with_innermost_ages(layout)
    readers = {"year": _years, "age": _ages, "sex": _sexes}
    keys = {
        role: _agreed(fields, [read(layout, field, context) for field in fields])
        for role, read in readers.items()
        if (fields := layout.having(role))
    }
    for role in ("width", "item", "unit"):
        if len(fields := layout.having(role)) > 1:
            _agreed(fields, [field.cells for field in fields])
    if "age" in keys and (fields := layout.having("width")):
        keys["age"] = _with_widths(layout, fields[0], keys["age"])
    # These headers mark a table that skmort wrote, whose labels are already what they should be.
    label = verbatim if {"age", "width"} <= {*layout.block.names} else label_of
    for field in layout.having("label"):
        name = _label_name(layout, field)
        if name in keys or name in _RESERVED:
            raise ValueError(f"the column {name!r} appears twice. Rename or remove one.")
        keys[name] = _each(layout, field, lambda cell: cell != "" and label(cell), "a label")
        _warn_of_near_twins(name, keys[name], context)
    return keys


def needed_codes(layout: Layout, keys: dict[str, Coded], context: Context) -> dict[str, Coded]:
    """The columns of codes without which the rows would repeat, as labels."""
    candidates = [field for field in layout.having("spare", "other") if field.name]
    if not candidates:
        return {}
    size, codes = len(layout.block), dict[str, Coded]()
    items = [field.cells for field in layout.having("item", "unit")]
    schedule = [cells for name, cells in keys.items() if name != "age"]
    ages = keys.get("age", Coded.constant(None, size))

    def count(*columns: Coded) -> int:
        return len(combinations([*schedule, *codes.values(), *columns], size)[1])

    distinct = count(ages, *items)
    for field in sorted(candidates, key=lambda field: field.role != "spare"):
        if distinct == size:
            break
        if not _holds_codes(field, keys) or (name := _label_name(layout, field)) in _RESERVED:
            continue
        is_dense = count(field.cells) * len(ages.distinct) * _LEAST_SHARE_OF_AGES <= size
        if is_dense and (split := count(ages, *items, field.cells)) > distinct:
            codes[name], distinct = field.cells.map(label_of), split
    if codes:
        context.note(f"the codes in {listing(map(repr, codes))} tell populations apart.")
    return codes


def _holds_codes(field: Field, keys: dict[str, Coded]) -> bool:
    if field.role == "spare":
        return "" not in field.cells.distinct
    numbers = field.column.numerals(".")
    if not (numbers == np.floor(numbers)).all():
        return False
    return "year" in keys or not all(map(heading_period, field.cells.distinct))


def _label_name(layout: Layout, field: Field) -> str:
    return label_of(field.name) or f"column {layout.fields.index(field) + 1}"


def _each(layout: Layout, field: Field, read: Callable[[Cell], Any], expected: str) -> Coded:
    """Read each distinct cell of a key column once."""
    for code, cell in enumerate(field.cells.distinct):
        if (value := read(cell)) is None or value is False:
            raise ValueError(
                f"{layout.block.place(np.argmax(field.cells.codes == code))} has "
                f"{text_of(cell)[:80]!r} in the column {field.name!r}, where {expected} is "
                "expected."
            )
    return field.cells.map(read)


def _agreed(fields: list[Field], readings: list[Coded]) -> Coded:
    """Several columns may give one key, as an age group and its first age do."""

    def gist(value: Any) -> Any:
        return value.first if isinstance(value, Ages) else value

    gists = [reading.map(gist).coded() for reading in readings] if len(fields) > 1 else []
    for field, other in zip(fields[1:], gists[1:], strict=True):
        if other.distinct != gists[0].distinct or (other.codes != gists[0].codes).any():
            raise ValueError(
                f"both {fields[0].name!r} and {field.name!r} look like the {field.role}. Set one "
                f"aside with columns={{{field.name!r}: 'ignore'}}."
            )
    return max(readings, key=lambda cells: any(getattr(v, "width", 0) for v in cells.distinct))


def _years(layout: Layout, field: Field, context: Context) -> Coded:
    return _each(layout, field, period_of, f"a year up to {MAX_YEAR} or a period of years")


def _ages(layout: Layout, field: Field, context: Context) -> Coded:
    groups = _each(layout, field, ages_of, "an age such as 7, 1-4 or 85+")
    meant = as_half_open(groups.distinct)
    return groups.map(lambda ages: meant.get(ages, ages))


def _sexes(layout: Layout, field: Field, context: Context) -> Coded:
    codes = dict(_SEX_LETTERS)
    found = {plain(cell) for cell in field.cells.distinct}
    if {"h", "m"} <= found and "f" not in found:
        codes["m"] = "female"  # hombre and mujer
    if "u" in found - context.sex_codes.keys():
        context.warn("the sex 'u' is read as unisex, that is, as the total.")
    codes |= context.sex_codes

    def read(cell: Cell) -> str | None:
        return codes.get(plain(cell)) or sex_of(cell)

    advice = "female, male or total (say what codes mean: sex_codes={'1': 'male', '2': 'female'})"
    return _each(layout, field, read, advice)


def _with_widths(layout: Layout, field: Field, groups: Coded) -> Coded:
    widths = _each(layout, field, _width, "a number of years, or inf")
    codes, first = combinations([groups, widths], len(groups))
    merged = []
    for row in first:
        ages, width = groups.cell(row), widths.cell(row)
        if ages.first >= 0 and ages.width and width and ages.width != width:
            raise ValueError(
                f"in {layout.block.place(row)}, the age label disagrees with the width {width:g} "
                f"in the column {field.name!r}. Correct one of them."
            )
        merged.append(ages if ages.first < 0 else Ages(ages.first, ages.width or width))
    return Coded.of(merged).take(codes)


def _width(cell: Cell) -> float | None:
    if is_missing(cell) or plain(cell) == "false":
        return 0
    if plain(cell) in ("inf", "infinity", "+", "∞", "-1", "true"):
        return math.inf
    ages = ages_of(plain(cell).replace(",", "."))
    return ages.first if ages and ages.first > 0 and not ages.width else None


def _warn_of_near_twins(name: str, labels: Coded, context: Context) -> None:
    seen: dict[str, str] = {}
    for label in labels.distinct:
        if (twin := seen.setdefault(plain(label), label)) != label:
            context.warn(f"{twin!r} and {label!r} in {name!r} are read as two populations.")
            return


def _with_innermost_ages(layout: Layout) -> Layout:
    levels = layout.having("age")
    if len(levels) < 2 or not all(map(is_nested_age, levels[1:])):
        return layout
    cells, rows = levels[0].cells, np.arange(len(layout.block))
    for level in levels[1:]:
        is_finer = level.cells.where(lambda cell: cell != "" and not is_total(cell))
        cells = concatenated([cells, level.cells]).take(rows + len(rows) * is_finer)
    fields = [field for field in layout.fields if field not in levels]
    return replace(layout, fields=[*fields, replace(levels[-1], column=cells)])
