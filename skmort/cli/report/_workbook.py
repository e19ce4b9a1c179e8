"""A report as a workbook: a sheet for each section, with numbers as numbers."""

import io
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

from skmort.cli._terminal import text_width
from skmort.cli._wording import printable
from skmort.cli.report._content import Report, Section
from skmort.cli.report._images import PANEL_INCHES, Drawn
from skmort.cli.report._texts import capital

_COLUMNS, _COLUMN_LETTERS = 8, 16
_LINE_POINTS, _ROW_PIXELS, _PIXELS_PER_INCH = 15, 20, 96
_LONGEST_NAME = 31
_FILLS = {"good": "EEF8F4", "caution": "FFF7E5", "bad": "FDEFEB"}


def write_workbook(
    report: Report,
    figures: list[list[Drawn]],
    notes: Mapping[str, list[str]],
    footer: str,
    path: Path,
) -> None:
    book, say = Workbook(), report.say
    book.remove(book.active)
    sheet = _Sheet(book, say("summary"))
    sheet.text(report.title, size=16, bold=True)
    sheet.text(report.subtitle)
    sheet.text(report.finding, size=13)
    if report.alerts:
        sheet.verdict([say("implausible"), *report.alerts], "bad")
    sections = [*report.sections, *report.appendix]
    for number, section in enumerate(sections):
        # The first section shows the finding, so the two share a sheet.
        if number:
            sheet = _Sheet(book, section.title)
        sheet.section(section, figures[number] if number < len(figures) else [])
        if not number:
            sheet.text(footer, size=10)
    if notes:
        sheet = _Sheet(book, say("notes"))
    for name, texts in notes.items():
        sheet.text(name, size=13, bold=True)
        for text in texts:
            sheet.text(text)
    book.save(path)


class _Sheet:
    """A worksheet that is written from the top down."""

    def __init__(self, book: Any, title: str) -> None:
        name = re.sub(r"[\\/*?:\[\]']", "", printable(title).partition(":")[0])
        # openpyxl adds a digit to a name that is taken.
        self._sheet = book.create_sheet(name[: _LONGEST_NAME - 1].strip() or None)
        self._sheet.sheet_view.showGridLines = False
        self._sheet.sheet_format.defaultColWidth = _COLUMN_LETTERS
        self._sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self._sheet.page_setup.fitToHeight = 0
        self._row = 1

    def section(self, section: Section, drawn: list[Drawn]) -> None:
        self.text(section.title, size=13, bold=True)
        self.verdict(section.paragraphs, section.tone)
        self._charts(drawn)
        for name, text in section.facts.items():
            self._cell(1, capital(name), bold=True).alignment = Alignment(vertical="top")
            self.text(text, first_column=3)
        if section.frame is not None:
            self._table(section.frame, section.formats)
        self.text(" ".join(section.remarks))

    def verdict(self, paragraphs: Iterable[str], tone: str | None) -> None:
        for number, paragraph in enumerate(paragraphs):
            self.text(paragraph, bold=bool(tone) and number == 0, tone=tone)

    def text(
        self,
        text: str,
        size: int = 11,
        bold: bool = False,
        tone: str | None = None,
        first_column: int = 1,
    ) -> None:
        if not text:
            return
        cell = self._cell(first_column, text, size=size, bold=bold)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        if tone:
            cell.fill = PatternFill("solid", fgColor=_FILLS[tone])
        self._sheet.merge_cells(None, self._row, first_column, self._row, _COLUMNS)
        # A spreadsheet does not fit a merged row to its text.
        scale, room = size / 11, (_COLUMNS - first_column + 1) * _COLUMN_LETTERS
        lines = math.ceil(text_width(text) * scale / room)
        self._sheet.row_dimensions[self._row].height = (lines + 0.4) * scale * _LINE_POINTS
        self._row += 1

    def _charts(self, drawn: list[Drawn]) -> None:
        """Two images to a row, and under it the captions of the charts that end there."""
        width, height = (inches * _PIXELS_PER_INCH for inches in PANEL_INCHES)
        panels = [
            (png, chart.caption if png is chart.images[-1] else "")
            for chart in drawn
            for png in chart.images
        ]
        for first in range(0, len(panels), 2):
            pair = panels[first : first + 2]
            for column, (png, _) in zip("AE", pair, strict=False):
                image = Image(io.BytesIO(png))
                image.width, image.height = width, height
                self._sheet.add_image(image, f"{column}{self._row}")
            self._row += math.ceil(height / _ROW_PIXELS) + 1
            self.text(" ".join(dict.fromkeys(caption for _, caption in pair)).strip(), size=10)

    def _table(self, frame: pd.DataFrame, formats: Mapping[str, str]) -> None:
        self._row += 1
        sides = [
            "right" if pd.api.types.is_numeric_dtype(each) else "left" for each in frame.dtypes
        ]
        # Text wraps, as a long label would be cut off by the next column.
        alignments = [Alignment(side, "bottom", wrap_text=True, indent=1) for side in sides]
        for column, (name, alignment) in enumerate(zip(frame, alignments, strict=True), start=1):
            cell = self._cell(column, capital(str(name)), bold=True)
            cell.alignment, cell.border = alignment, Border(bottom=Side("thin"))
        codes = [_number_format(formats.get(name, "")) for name in frame]
        for row in frame.itertuples(index=False):
            self._row += 1
            for position, value in enumerate(row):
                if not pd.isna(value):
                    cell = self._cell(position + 1, value)
                    cell.number_format, cell.alignment = codes[position], alignments[position]
        self._row += 2

    def _cell(self, column: int, value: Any, **font: Any) -> Any:
        is_number = pd.api.types.is_number(value) and math.isfinite(value)
        cell = self._sheet.cell(self._row, column, value if is_number else printable(str(value)))
        if not is_number:
            # Or a label that starts with = would be a formula.
            cell.data_type = "s"
        if font:
            cell.font = Font(name="Calibri", **{"size": 11, **font})
        return cell


def _number_format(spec: str) -> str:
    """Excel's code for a Python format.

    >>> [_number_format(spec) for spec in (",.0f", ".1%", "+.2f", ".4g")]
    ['#,##0', '0.0%', '+0.00;-0.00', 'General']
    """
    match = re.fullmatch(r"(\+?)(,?)(?:\.(\d))?([fd%]?)", spec)
    if not spec or not match:
        return "General"
    sign, thousands, digits, kind = match.groups()
    decimals = "0" * int(digits or 0)
    code = ("#,##0" if thousands else "0") + (decimals and f".{decimals}") + "%" * (kind == "%")
    return f"+{code};-{code}" if sign else code
