"""Excel workbooks in Open XML, transitional or strict.

The XML is read here because the libraries hide what decides a cell's meaning: that it is shown in
per cent, or that its formula was never calculated.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from skmort.readers._context import Context
from skmort.readers.formats._spreadsheet import formatted, kind_of_format, uncalculated
from skmort.readers.formats._xml import attribute, elements, local, member_names, unzipped
from skmort.readers.grid._sheet import Sheet, Worksheet
from skmort.readers.vocabulary._text import Cell, Row

_WORKBOOK = "xl/workbook.xml"
_DATE_FORMATS = (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))
_BUILT_IN = {"9": "percentage", "10": "percentage"} | {str(n): "date" for n in _DATE_FORMATS}
_ESCAPE = re.compile("_x(00[0-9A-F]{2})_")


def recognises(data: bytes) -> bool:
    return _WORKBOOK in member_names(data)


def read(data: bytes, name: str, context: Context) -> list[Sheet]:
    with unzipped(data, context) as archive:
        settings: dict[str, str] = {}
        sheets = []
        for element in elements(archive.open(_WORKBOOK), "sheet", "workbookPr", "calcPr"):
            if local(element.tag) == "sheet":
                sheets.append((element.get("name", ""), attribute(element, "id")))
            else:
                settings |= element.attrib
        parts = _parts(archive)
        paths = dict(parts.values())
        book = _Workbook(
            strings=[*map(_text, _all(archive, paths.get("sharedStrings"), "si"))],
            formats=_formats(archive, paths.get("styles")),
            is_1904=settings.get("date1904") in ("1", "true"),
            awaits_calculation=settings.get("fullCalcOnLoad") in ("1", "true"),
        )
        return [
            Worksheet(title, context.counted(book.rows(_all(archive, parts[key][1], "row"))))
            for title, key in sheets
            if parts[key][0] == "worksheet"
        ]


def _all(archive: ZipFile, path: str | None, *names: str) -> Iterator[Element]:
    if path is not None:
        yield from elements(archive.open(path), *names)


def _parts(archive: ZipFile) -> dict[str | None, tuple[str, str]]:
    """The kind and the path of each part of the workbook, by its identifier."""
    parts = {}
    for link in _all(archive, "xl/_rels/workbook.xml.rels", "Relationship"):
        path = posixpath.normpath(posixpath.join("xl", link.get("Target", ""))).lstrip("/")
        kind = link.get("Type", "").rpartition("/")[2]
        if kind == "worksheet" or path in archive.NameToInfo:
            parts[link.get("Id")] = kind, path
    return parts


def _formats(archive: ZipFile, path: str | None) -> dict[str | None, str | None]:
    """The kind of number format of each style."""
    kinds: dict[str, str | None] = {**_BUILT_IN}
    styles = []
    for group in _all(archive, path, "numFmts", "cellXfs"):
        if local(group.tag) == "numFmts":
            kinds |= {f.get("numFmtId", ""): kind_of_format(f.get("formatCode", "")) for f in group}
        else:
            # Hancom wraps a style in a choice between alternatives.
            first = (
                next((e for e in style.iter() if local(e.tag) == "xf"), style) for style in group
            )
            styles = [style.get("numFmtId", "") for style in first]
    return {str(number): kinds.get(code) for number, code in enumerate(styles)}


def _text(string: Element) -> str:
    """Plain or rich text, without its phonetic guide."""
    runs = (part for part in string if local(part.tag) != "rPh")
    text = "".join(e.text or "" for run in runs for e in run.iter() if local(e.tag) == "t")
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"the workbook is damaged: it has a column {letters[:9]!r}.")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


@dataclass(frozen=True)
class _Workbook:
    strings: list[str]
    formats: dict[str | None, str | None]
    is_1904: bool
    awaits_calculation: bool  # a program wrote it, and may have stored 0 for every formula

    def rows(self, rows: Iterator[Element]) -> Iterator[tuple[int, Row]]:
        number = 0
        for element in rows:
            given = element.get("r", "")
            number, column = (int(given) if given.isdecimal() else number + 1) % 2**31, 0
            row: Row = []
            for cell in element:
                address = cell.get("r")
                column = _column_number(address.rstrip("0123456789")) if address else column + 1
                if len(cell) and (value := self._value(cell, number, column)) != "":
                    row += [""] * (column - 1 - len(row))
                    row.append(value)
            yield number, row

    def _value(self, cell: Element, row: int, column: int) -> Cell:
        kind, stored, is_formula = cell.get("t", "n"), None, False
        for part in cell:
            if part.tag[-1] == "v":
                stored = part.text or ""
            elif part.tag[-1] == "f":
                is_formula = True
            elif local(part.tag) == "is":
                return _text(part)
        if is_formula:
            is_empty = stored is None or (stored == "" and kind != "str")
            if is_empty or (stored == "0" and self.awaits_calculation):
                return uncalculated(row, column)
        if not stored:
            return ""
        try:
            if kind == "n":
                shown_as = self.formats.get(cell.get("s"))
                return (
                    formatted(float(stored), shown_as, self.is_1904) if shown_as else float(stored)
                )
            return self.strings[int(stored)] if kind == "s" else _other(kind, stored)
        except (ValueError, IndexError):
            raise ValueError(f"the workbook is damaged in row {row}. Save it again.") from None


def _other(kind: str, stored: str) -> str:
    if kind == "b":
        return str(stored == "1")
    return stored.removesuffix("T00:00:00") if kind == "d" else stored
