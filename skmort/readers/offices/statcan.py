"""Statistics Canada, in English or French: whole tables, and tables as they are displayed."""

import re
from dataclasses import replace

from skmort.readers._context import Context
from skmort.readers.grid._block import Block, filled_right, padded, unpivoted
from skmort.readers.grid._column import Coded, Column
from skmort.readers.grid._cut import cut
from skmort.readers.grid._header import filled
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._keys import heading_period
from skmort.readers.vocabulary._numbers import is_number
from skmort.readers.vocabulary._text import Cell, Row, plain, text_of

_SYMBOLS = frozenset({"x", "f"})  # confidential, and too unreliable to publish
_FOOTNOTE_NUMBERS = re.compile(r"(?<![+-])(?: \d\d?)+$")
_RESIDENCE = re.compile(r", (place of residence|lieu de résidence)$")
_TABLE_NUMBER = re.compile(r"(table|tableau) ?: \d\d-\d\d-\d{4}")
_UNITS = ("UOM", "UNITÉ DE MESURE")
_SCALES = ("SCALAR_FACTOR", "FACTEUR SCALAIRE")
_PEOPLE = ("persons", "personnes")


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    header = sheet.head[0]
    if "DGUID" in header and any(unit in header for unit in _UNITS):
        return [_whole(cut(sheet, context, 0))]
    if any(_TABLE_NUMBER.match(plain(row[0])) for row in sheet.head[:6]):
        return _displayed(sheet, context)
    return None


def _place(cell: Cell) -> str:
    return _RESIDENCE.sub("", _unmarked(cell))


def _unmarked(cell: Cell) -> str:
    return _FOOTNOTE_NUMBERS.sub("", text_of(cell))


def _whole(block: Block) -> Block:
    """The year, the place, the table's own dimensions, and then columns that all tables have."""
    names, columns = block.names, block.named

    def one_of(*candidates: str) -> Column:
        blank = Coded.constant("", len(block))
        return next((columns[name] for name in candidates if name in columns), blank)

    last = next(i for i, name in enumerate(names) if name in _UNITS)
    kept = {"year": block.columns[0], "GEO": block.columns[1].coded().map(_place)}
    kept |= {name: columns[name] for name in names[names.index("DGUID") + 1 : last]}
    kept |= {"unit": one_of(*_SCALES), "value": one_of("VALUE", "VALEUR")}
    counts_people = any(plain(unit) in _PEOPLE for unit in columns[names[last]].coded().distinct)
    block = block.with_columns(kept, na_values=_SYMBOLS, title="population" * counts_people)
    return _with_items(block)


def _with_items(block: Block) -> Block:
    names = ("Element", "Élément", "Characteristics", "Caractéristiques")
    return block.reading(dict.fromkeys(names, "item"))


def _displayed(sheet: Sheet, context: Context) -> list[Block] | None:
    """Each header row is a dimension across. The last also names the dimensions down the side."""
    rows = sheet.head
    first = next((i for i, row in enumerate(rows) if filled(row) > 1), None)
    if first is None:
        return None
    stop = next((i for i in range(first + 1, len(rows)) if _has_values(rows[i])), len(rows))
    legend = sheet.first_starting(
        "Symbol legend:", "Footnotes:", "Légende des symboles :", "Renvois :"
    )
    block = cut(sheet, context, range(first, stop), stop=legend)
    header = [padded(row, len(block.columns)) for row in rows[first:stop]]
    *upper, main = (row for row in header if filled(row) and not _is_unit_row(row, header))
    stubs = _count_stubs(upper)
    down = {
        _name(name): column.coded().map(_place)
        for name, column in zip(main[:stubs], block.columns, strict=False)
    }
    across = {_name(row[stubs - 1]): filled_right(map(_place, row[stubs:])) for row in upper}
    is_years = all(map(heading_period, filter(None, map(_unmarked, main[stubs:]))))
    across["year" if is_years else "column"] = filled_right(map(_unmarked, main[stubs:]))
    block = unpivoted(block, down, across, block.columns[stubs:])
    title = _unmarked(rows[0][0])
    return [_with_items(replace(block, title=title, footnotes="", na_values=_SYMBOLS))]


def _has_values(row: Row) -> bool:
    return any(is_number(cell) for cell in row[1:]) and not all(
        heading_period(_unmarked(cell)) for cell in row[1:] if is_number(cell)
    )


def _is_unit_row(row: Row, header: list[Row]) -> bool:
    """The last row may only repeat the unit that the item has."""
    return row is header[-1] and row[0] == "" and len(header) > 1


def _count_stubs(upper: list[Row]) -> int:
    """A dimension's name stands over the last column of labels."""
    return next(i for i, cell in enumerate(upper[0]) if cell != "") + 1 if upper else 1


def _name(cell: Cell) -> str:
    name = _unmarked(cell)
    return "GEO" if re.match("G[eé]ograph", name) else name
