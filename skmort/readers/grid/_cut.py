"""Cutting a sheet into its title, header, rows of data and footnotes."""

import re

import numpy as np

from skmort._messages import listing
from skmort._typing import Bools, Ints
from skmort.readers._context import Context
from skmort.readers.grid._block import Block, NotATable, padded
from skmort.readers.grid._column import Coded
from skmort.readers.grid._header import filled, header_rows, is_age_label, names_age
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._headers import key_role
from skmort.readers.vocabulary._keys import heading_period, sex_of
from skmort.readers.vocabulary._languages import any_of
from skmort.readers.vocabulary._numbers import is_missing, is_number
from skmort.readers.vocabulary._text import Cell, Row, is_uncalculated, text_of

_FOOTNOTE = re.compile(
    rf"[*※#†©]|\(?\d\) ?\D|[^:]{{1,30}}:(\s|$)|{any_of('cell', 'footnote')}", re.IGNORECASE
)
_SHORTEST_NUMBERED_FOOTNOTE = 4  # words


def cut(
    sheet: Sheet, context: Context, header: range | int | None = None, stop: int | None = None
) -> Block:
    """The table under a header, which is looked for unless it is given, and above ``stop``."""
    if not isinstance(header, range):
        header = header_rows(sheet, context) if header is None else range(header, header + 1)
    heading = [sheet.row(position) for position in header]
    rest = np.arange(header.stop, len(sheet) if stop is None else stop, dtype=np.int32)
    rest = rest[~_repeats_header(sheet, rest, heading)]
    is_data = _are_data(sheet, rest, max(map(len, heading)))
    body, others = rest[is_data], rest[~is_data]
    if not len(body):
        raise NotATable("there are no rows of numbers under the header.")
    width = checked_width(sheet, body, max(map(len, heading)))
    context.check_cells(len(body) * width)
    short = body[sheet.lengths[body] < width] if sheet.separator else body[:0]
    return Block(
        header=_merged(heading, width),
        columns=[sheet.column(index, body) for index in range(width)],
        numbers=sheet.numbers[body],
        name=sheet.name,
        title=prose(sheet, range(header.start)),
        footnotes=prose(sheet, others[-1000:].tolist()),
        separator=sheet.separator,
        implied=_headings(sheet, others[others < body[-1]], body, context),
        short_rows=dict(zip(sheet.numbers[short], sheet.lengths[short], strict=True)),
    )


def prose(sheet: Sheet, positions: range | list[int]) -> str:
    """Rows as they were written, since "per 100,000" may have been split at its comma."""
    glue = "," if sheet.separator == "," else " "
    rows = (sheet.row(position) for position in positions)
    return " ; ".join(glue.join(text_of(cell) for cell in row if cell != "") for row in rows)


def _repeats_header(sheet: Sheet, rows: Ints, header: list[Row]) -> Bools:
    repeats = np.zeros(len(rows), dtype=bool)
    for cells in header:
        alike = np.flatnonzero(sheet.lengths[rows] == len(cells))
        for index, cell in enumerate(cells):
            if not len(alike):
                break
            if not is_number(cell):  # which spares decoding a column of numbers
                alike = alike[np.isnan(sheet.column(index, rows[alike]).numerals("."))]
            alike = alike[sheet.column(index, rows[alike]).coded().where({cell}.__contains__)]
        repeats[alike] = True
    return repeats


def _is_footnote(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_FOOTNOTE.match(cell))


def _are_data(sheet: Sheet, rows: Ints, width: int) -> Bools:
    """Most rows plainly are: they are full, and have a number. The rest are asked one by one."""
    is_data = np.zeros(len(rows), dtype=bool)
    # Down from the right, since a footnote or a heading fills only the first cells.
    candidates = np.arange(len(rows))
    for index in range(width - 1, 0, -1):
        if len(candidates):
            found = ~np.isnan(sheet.column(index, rows[candidates]).numerals("."))
            is_data[candidates[found]], candidates = True, candidates[~found]
    text = np.flatnonzero(is_data & np.isnan(sheet.column(0, rows).numerals(".")))
    is_data[text[sheet.column(0, rows[text]).coded().where(_is_footnote)]] = False
    for position in np.flatnonzero(~is_data):
        is_data[position] = _is_data(sheet.row(rows[position]), width, sheet)
    return is_data


def _is_data(row: Row, width: int, sheet: Sheet) -> bool:
    """A row with one number is data, and is checked as such, unless it is plainly a footnote."""
    if filled(row) == 1 and heading_period(row[0]):
        return False
    if isinstance(row[0], str) and row[0].isdigit():
        words = text_of(row[1]).split() if filled(row) == 2 else []
        return len(words) < _SHORTEST_NUMBERED_FOOTNOTE or is_age_label(row[1])
    if _is_footnote(row[0]):
        is_full = len(row) == width if sheet.is_spaced else len(row) >= width
        return is_full and (sum(map(is_number, row)) > 1 or any(map(is_age_label, row[1:])))
    if any(is_age_label(cell) for cell in row[: 1 if sheet.is_spaced else 6]):
        is_heading = filled(row) == 1 and sex_of(row[0])
        return not is_heading and (len(row) > 1 or sheet.separator is None or is_number(row[0]))
    if any(map(is_number, row)) or any(map(is_uncalculated, row)):
        return True
    return filled(row) == width > 2 and is_missing(row[-1])


def checked_width(sheet: Sheet, body: Ints, named: int) -> int:
    """A workbook may have columns without a header. In text, they are a misplaced separator."""
    lengths = sheet.lengths[body]
    if sheet.separator is None:
        return max(int(lengths.max()), named)
    uneven = lengths != named if sheet.is_spaced else np.zeros(len(body), dtype=bool)
    for index in range(named, lengths.max()):
        if uneven.any():
            break
        longer = np.flatnonzero(lengths > index)
        uneven[longer] = ~sheet.column(index, body[longer]).coded().blanks()
    if uneven.any():
        row = body[np.argmax(uneven)]
        raise ValueError(
            f"row {sheet.numbers[row]} has {sheet.lengths[row]} cells but the header has {named}: "
            f"{listing(sheet.row(row), 10)}. Quote any value that holds the separator."
        )
    return named


def _merged(header: list[Row], width: int) -> list[Row]:
    """The header's rows. A blank beside a merged cell, and over some text, takes its text."""
    rows = [padded(row, width) for row in header]
    for level, row in reversed(list(enumerate(rows))):
        for j in range(1, width):
            is_over_text = any(lower[j] != "" for lower in rows[level + 1 :])
            if row[j] == "" and is_over_text and not key_role(row[j - 1]):
                row[j] = row[j - 1]
    return rows


def _headings(sheet: Sheet, positions: Ints, body: Ints, context: Context) -> dict[str, Coded]:
    """A year or a sex on a row of its own holds for the rows below it. Other text is reported."""
    found: dict[str, dict[int, Cell]] = {"year": {}, "sex": {}, "other": {}}
    for position in positions.tolist():
        row, text = sheet.row(position), prose(sheet, [position])
        if filled(row) > 1 and names_age(row, context):
            raise ValueError(
                f"row {sheet.numbers[position]} begins another table, with the header "
                f"{listing(row)}. Give each table a file or a sheet of its own."
            )
        if re.search(r"\w", text):
            role = "year" if heading_period(text) else "sex" if sex_of(text) else "other"
            found[role][position] = text
    unread, implied = found.pop("other"), {}
    for role, texts in found.items():
        if texts and min(texts) < body[0]:
            implied[role] = Coded.of(texts.values()).take(np.searchsorted([*texts], body) - 1)
        else:
            unread |= texts
    if unread:
        context.warn(
            f"row {listing(sheet.numbers[sorted(unread)])} is not read as data, and is left out: "
            f"{text_of(unread[min(unread)])[:60]!r}."
        )
    return implied
