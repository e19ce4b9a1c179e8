"""GENESIS, the database of Germany's statistical offices: its tables and its flat files."""

import re
from dataclasses import replace

from skmort.readers._context import Context
from skmort.readers.grid._block import Block, filled_right, unpivoted
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._headers import facets_of, is_plain_unit, key_role
from skmort.readers.vocabulary._keys import heading_period
from skmort.readers.vocabulary._text import Row, plain, text_of

_SYMBOLS = frozenset({"x", "/"})  # not meaningful, and too uncertain to publish
_TABLE_NUMBER = re.compile(r"(genesis-)?(tabelle|table): ?\d{5}-")
_FLAT_DIMENSION = re.compile(r"(\d+)_(?:Auspraegung_Label|variable_attribute_label)")
_FLAT_VALUE = re.compile(r"\w+?__(.+)__(.+)")
_FLAGS = ("e", "p", "r", "s", "()", "")


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    first = sheet.head[0][0]
    if first in ("Statistik_Code", "statistics_code"):
        block = _flat(cut(sheet, context, 0))
    elif _TABLE_NUMBER.match(plain(first)):
        block = _table(sheet, context)
    else:
        return None
    return [replace(block, na_values=_SYMBOLS, dash_is_zero=True)]


def _flat(block: Block) -> Block:
    """Each dimension has four columns, of which one names it and one has its labels."""
    columns, kept = block.named, {}
    for name, column in columns.items():
        if name in ("Zeit", "time"):
            kept["year"] = column
        elif match := _FLAT_DIMENSION.fullmatch(name):
            titles = (f"{match[1]}_Merkmal_Label", f"{match[1]}_variable_label")
            kept[next((text_of(columns[t].cell(0)) for t in titles if t in columns), name)] = column
        elif (match := _FLAT_VALUE.fullmatch(name)) and match[2] != "q":
            kept[f"{match[1]} ({match[2]})".replace("_", " ")] = column
        elif role := {"value": "value", "value_variable_label": "item", "value_unit": "unit"}.get(
            name
        ):
            kept[role] = column
    kept.pop("Deutschland insgesamt", None)
    is_stock = any(
        "STAG" in columns[n].coded().distinct for n in ("Zeit_Code", "time_code") if n in columns
    )
    ages = {name: "age" for name in kept if re.match("alter|age", plain(name))}
    return block.with_columns(kept, title="Stichtag" * is_stock).reading(ages)


def _table(sheet: Sheet, context: Context) -> Block:
    """Nothing is named: the labels of each dimension stand over the columns or down the side."""
    rows = sheet.head
    first = next((i for i, row in enumerate(rows) if row[0] == ""), 0)
    stop = next((i for i in range(first, len(rows)) if rows[i][0] != ""), len(rows))
    if not first:
        return cut(sheet, context)
    block = cut(sheet, context, range(first, stop), stop=sheet.first_starting("_" * 10))
    stubs = next(i for i in range(len(block.columns)) if any(row[i] != "" for row in block.header))
    values = [
        i
        for i in range(stubs, len(block.columns))
        if not all(cell in _FLAGS for cell in block.columns[i].coded().distinct)
    ]
    across: dict[str, Row] = {}
    for row in map(filled_right, block.header):
        cells = [row[i] for i in values]
        if not all(cell == cells[0] and key_role(cell) for cell in cells):
            across[_name(cells, f"dimension {len(across) + 1}")] = cells
    down = {
        _name([*column.coded().distinct], f"column {i + 1}"): column
        for i, column in enumerate(block.columns[:stubs])
    }
    return unpivoted(block, down, across, [block.columns[i] for i in values])


def _name(labels: Row, otherwise: str) -> str:
    """Which dimension these labels are of. The general reader tells sexes and ages itself."""
    labels = [label for label in labels if label != ""]
    if all(map(heading_period, labels)):
        return "year"
    if any(facets_of(label).measure for label in labels):
        return "item"
    is_unit = all(is_plain_unit(x) or facets_of(x).per or facets_of(x).times for x in labels)
    return "unit" if is_unit else otherwise
