"""Telling a sheet's rows apart: title, header, data and footnotes."""

import re
from itertools import pairwise
from typing import NamedTuple

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers._numbers import is_missing, is_number
from skmort.readers._sheets import Sheet
from skmort.readers._vocabulary import (
    Cell,
    Facets,
    facets_of,
    is_all_ages,
    is_unknown_age,
    is_year_heading,
    key_role,
    plain,
    text_of,
)
from skmort.tables._columns import MAX_AGE
from skmort.tables._labels import parse_age

Row = list[Cell]

_MOST_TITLE_ROWS = 100
_FOOTNOTE = re.compile(r"[*※#†]|\(?\d\) ?\D|주\d*\)|[^:]{1,30}:(\s|$)|(sources?|notes?)\b", re.I)


class Sections(NamedTuple):
    title: str
    header: list[Row]
    body: list[int]  # positions in the sheet
    footnotes: str


def sections(sheet: Sheet, context: Context) -> Sections:
    rows, main = sheet.rows, find_header(sheet, context)
    if main is None:
        start = listing((repr(text_of(cell)[:30]) for cell in rows[0]), 8) if rows else "nothing"
        raise ValueError(
            f"no header with an age column, or with years or ages across, was found; it begins "
            f"with {start}. Name the age column with columns={{'its header': 'age'}}."
        )
    first, stop = main, main + 1
    while first > 0 and _is_upper_header(rows[first - 1]):
        first -= 1
    while stop < len(rows) and _is_lower_header(rows[stop], rows[main]):
        stop += 1
    header = rows[first:stop]
    rest = [i for i in range(stop, len(rows)) if rows[i] not in header]
    body = [i for i in rest if _is_data(rows[i], rows[main], sheet.is_spaced)]
    if not body:
        raise ValueError("there are no rows of numbers under the header.")
    others = sorted(set(rest) - set(body))
    _check_skipped(sheet, [i for i in others if i < body[-1]], context)
    return Sections(
        _prose(rows[:first], sheet), header, body, _prose([rows[i] for i in others], sheet)
    )


def find_header(sheet: Sheet, context: Context) -> int | None:
    """The row that names the age column, or that has years or ages across."""
    rows, found = sheet.rows[:_MOST_TITLE_ROWS], None
    for position, row in enumerate(rows):
        # Split at spaces, a title can hold the word "age" too, but is seldom as long as the data.
        is_title = sheet.is_spaced and abs(len(row) - len(sheet.rows[len(sheet.rows) // 2])) > 1
        if found is not None and any(is_number(c) and not is_year_heading(c) for c in row[1:]):
            break
        is_header = names_age(row, context) and len(row) - row.count("") > 1 and not is_title
        # An earlier find was a title such as "Deaths by sex, age", split at its commas.
        if is_header and (found is None or not _is_lower_header(row, rows[found])):
            found = position
    if found is not None:
        return found
    return next((i for i, row in enumerate(rows) if _years_across(row) or ages_across(row)), None)


def names_age(row: Row, context: Context) -> bool:
    return any((context.meaning(cell) or key_role(cell)) == "age" for cell in row)


def heading_age(cell: Cell) -> str | None:
    """The age label in a header such as ``85+``, ``X5`` or ``age_5``."""
    label = plain(cell).removeprefix("x").replace("_", " ")
    group = parse_age(label)
    return label if group and group[0] <= MAX_AGE else None


def ages_across(row: Row) -> bool:
    ages = [group[0] for cell in row if (group := parse_age(heading_age(cell)))]
    rising = sum(a < b for a, b in pairwise(ages))
    has_corner = not is_number(row[0]) and not any(map(is_year_heading, row))
    return has_corner and len(ages) > 2 and rising > 0.7 * (len(ages) - 1)


def _years_across(row: Row) -> bool:
    years = [position for position, cell in enumerate(row) if is_year_heading(cell)]
    return (
        bool(years)
        and years[0] > 0
        and not any(map(is_number, row[: years[0]]))
        and len(years) > sum(map(is_number, row)) / 2
        and (len(years) > 1 or row[0] == "")
    )


def _is_upper_header(row: Row) -> bool:
    """Years, sexes or items that stand over the header's columns, as merged cells do."""
    over = [facets_of(cell) for cell in row[1:] if cell != "" and not key_role(cell)]
    is_aligned = row[0] == "" or key_role(row[0]) is not None
    return is_aligned and bool(over) and all(f.unknown is None and f != Facets() for f in over)


def _is_lower_header(row: Row, main: Row) -> bool:
    pairs = zip(row, main, strict=False)
    repeats_a_key = any(
        key_role(upper) and key_role(cell) == key_role(upper) for cell, upper in pairs
    )
    if row[0] not in ("", main[0]) and not repeats_a_key:
        return False
    if row[0] != "" and ages_across(row):
        return True
    if any(map(is_number, row)):
        return _years_across(row) and not _years_across(main) and not any(map(_is_age_label, row))
    return not any(map(heading_age, row)) and not all(map(is_missing, row[1:]))


def _is_age_label(cell: Cell) -> bool:
    return bool(heading_age(cell) or is_all_ages(cell) or is_unknown_age(cell))


def _is_data(row: Row, main: Row, is_spaced: bool) -> bool:
    """A row with one number is data, and is checked as such, unless it is plainly a footnote."""
    if isinstance(row[0], str) and row[0].isdigit():
        return True
    if isinstance(row[0], str) and _FOOTNOTE.match(row[0]):
        is_full = len(row) == len(main) if is_spaced else len(row) >= len(main)
        return is_full and (sum(map(is_number, row)) > 1 or any(map(_is_age_label, row[1:])))
    if any(map(is_number, row)):
        return True
    return len(row) > 1 and any(map(_is_age_label, row[: 1 if is_spaced else 4]))


def _check_skipped(sheet: Sheet, positions: list[int], context: Context) -> None:
    """Text among the data may be a heading that changes what the rows below it mean."""
    for position in positions:
        row, number = sheet.rows[position], sheet.numbers[position]
        if len(row) - row.count("") > 1 and names_age(row, context):
            raise ValueError(
                f"row {number} begins another table, with the header {listing(row)}. Give each "
                "table a file or a sheet of its own."
            )
    said = {i: _prose([sheet.rows[i]], sheet) for i in positions}
    if said := {i: text for i, text in said.items() if re.search(r"\w", text)}:
        context.warn(
            f"row {listing(sheet.numbers[i] for i in said)} is not read as data, and is left out: "
            f"{next(iter(said.values()))[:60]!r}."
        )


def _prose(rows: list[Row], sheet: Sheet) -> str:
    """Rows as they were written, since "per 100,000" may have been split at its comma."""
    glue = "," if sheet.separator == "," else " "
    return " ; ".join(glue.join(text_of(cell) for cell in row if cell != "") for row in rows)
