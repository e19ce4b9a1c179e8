"""OpenDocument spreadsheets."""

from collections.abc import Iterator
from itertools import groupby
from xml.etree.ElementTree import Element

from skmort.readers._context import Context
from skmort.readers.formats._spreadsheet import percentage, uncalculated
from skmort.readers.formats._xml import elements, local, member_names, unzipped
from skmort.readers.grid._sheet import Sheet, Worksheet
from skmort.readers.vocabulary._text import Cell, Row

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_MOST_ROWS, _MOST_COLUMNS = 2**24, 2**14


def recognises(data: bytes) -> bool:
    return {"content.xml", "mimetype"} <= set(member_names(data))


def read(data: bytes, name: str, context: Context) -> list[Sheet]:
    sheets: list[Sheet] = []
    with unzipped(data, context) as archive:
        # A table ends after its rows, so its name comes last.
        parts = elements(archive.open("content.xml"), "table-row", "table")
        for is_row, run in groupby(parts, lambda part: local(part.tag) == "table-row"):
            if is_row:
                sheets.append(Worksheet("", context.counted(_rows(run, context))))
            elif sheets:
                sheets[-1].name = next(run).get(f"{_TABLE}name", "")
    return sheets


def _repeats(element: Element, what: str, most: int) -> int:
    count = element.get(f"{_TABLE}number-{what}-repeated", "1")
    if not count.isdecimal():
        raise ValueError(f"the workbook is damaged: {what} repeat {count[:9]!r} times.")
    return min(int(count), most)


def _rows(rows: Iterator[Element], context: Context) -> Iterator[tuple[int, Row]]:
    number = 1
    for element in rows:
        row: Row = []
        column = 0
        for cell in element:
            repeats = _repeats(cell, "columns", max(_MOST_COLUMNS - column, 0))
            if (value := _value(cell, number, column + 1)) != "":
                row += [""] * (column - len(row)) + [value] * repeats
            column += repeats
        repeats = _repeats(element, "rows", _MOST_ROWS)
        context.check_cells(repeats * len(row))
        yield from ((number + copy, row) for copy in range(repeats if row else 0))
        number += repeats


def _value(cell: Element, row: int, column: int) -> Cell:
    kind, stored = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    if kind in ("float", "currency", "percentage") and stored:
        try:
            return percentage(float(stored)) if kind == "percentage" else float(stored)
        except ValueError:
            return stored  # the general reader names the cell that is no number
    if kind == "date":
        return cell.get(f"{_OFFICE}date-value", "").removesuffix("T00:00:00")
    paragraphs = [_text(part) for part in cell if local(part.tag) == "p"]
    if cell.get(f"{_TABLE}formula") and kind != "string" and not paragraphs:
        return uncalculated(row, column)
    return "\n".join(paragraphs)


def _text(paragraph: Element) -> str:
    for element in paragraph.iter():
        if local(element.tag) in ("s", "tab", "line-break"):
            element.text = " "
    return "".join(paragraph.itertext())
