"""Finding the rows of a sheet that are its header."""

from itertools import pairwise

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.grid._block import NotATable
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._headers import Facets, facets_of, key_role
from skmort.readers.vocabulary._keys import (
    SUMMARY,
    ages_of,
    heading_ages,
    heading_period,
    sex_of,
)
from skmort.readers.vocabulary._numbers import is_missing, is_number
from skmort.readers.vocabulary._text import Cell, Row, text_of

_SHARE_OF_RISING_AGES = 0.7  # ages across start again for each sex


def header_rows(sheet: Sheet, context: Context) -> range:
    rows, main = sheet.head, _main_row(sheet, context)
    if main is None:
        start = listing((repr(text_of(cell)[:30]) for cell in rows[0]), 8) if rows else "nothing"
        raise NotATable(
            f"no header with an age column, or with years or ages across, was found; it begins "
            f"with {start}. Name the age column with columns={{'its header': 'age'}}."
        )
    first, stop = main, main + 1
    while first > 0 and _is_upper_header(rows[first - 1]):
        first -= 1
    while stop < len(rows) and _is_lower_header(rows[stop], rows[main]):
        stop += 1
    return range(first, stop)


def _main_row(sheet: Sheet, context: Context) -> int | None:
    """The row that names the age column; or has years or ages across; or else names measures."""
    rows, found = sheet.head, None
    for position, row in enumerate(rows):
        # Split at spaces, a title can hold the word "age" too, but is seldom as long as the data.
        is_title = sheet.is_spaced and abs(len(row) - sheet.lengths[len(sheet) // 2]) > 1
        if found is not None and any(is_number(c) and not heading_period(c) for c in row[1:]):
            break
        is_header = names_age(row, context) and filled(row) > 1 and not is_title
        # An earlier find was a title such as "Deaths by sex, age", split at its commas.
        if is_header and (found is None or not _is_lower_header(row, rows[found])):
            found = position
    if found is not None:
        return found
    across = (i for i, row in enumerate(rows) if _years_across(row) or ages_across(row))
    named = (i for i, row in enumerate(rows) if _names_values(row) and not sheet.is_spaced)
    # A single cell may be an indented line of the title.
    return next(across, min(named, key=lambda i: filled(rows[i]) == 1, default=None))


def filled(row: Row) -> int:
    return len(row) - row.count("")


def names_age(row: Row, context: Context) -> bool:
    return any((context.meaning(cell) or key_role(cell)) == "age" for cell in row)


def is_age_label(cell: Cell) -> bool:
    return bool(heading_ages(cell)) or ages_of(cell) not in (None, SUMMARY)


def ages_across(row: Row) -> bool:
    ages = [group.first for group in map(heading_ages, row) if group]
    rising = sum(a < b for a, b in pairwise(ages))
    has_corner = not is_number(row[0]) and not any(map(heading_period, row))
    return has_corner and len(ages) > 2 and rising > _SHARE_OF_RISING_AGES * (len(ages) - 1)


def _years_across(row: Row) -> bool:
    years = [position for position, cell in enumerate(row) if heading_period(cell)]
    return (
        bool(years)
        and years[0] > 0
        and not any(map(is_number, row[: years[0]]))
        and len(years) > sum(map(is_number, row)) / 2
        and (len(years) > 1 or row[0] == "" or key_role(row[0]) == "sex")
    )


def _is_understood(cell: Cell) -> bool:
    return facets_of(cell).unknown is None and facets_of(cell) != Facets()


def _names_values(row: Row) -> bool:
    over = [cell for cell in row[1:] if cell != ""]
    is_aligned = row[0] == "" or key_role(row[0]) is not None
    return is_aligned and not any(map(is_number, row)) and any(map(_is_understood, over))


def _is_upper_header(row: Row) -> bool:
    """Years, sexes or items that stand over the header's columns, as merged cells do."""
    over = [cell for cell in row[1:] if cell != "" and not key_role(cell)]
    # Of tables side by side, the first has its sex over its age column.
    is_aligned = row[0] == "" or key_role(row[0]) or all(map(sex_of, [row[0], *over]))
    return bool(is_aligned and over) and all(map(_is_understood, over))


def _is_lower_header(row: Row, main: Row) -> bool:
    pairs = zip(row, main, strict=False)
    repeats_a_key = any(
        key_role(upper) and key_role(cell) == key_role(upper) for cell, upper in pairs
    )
    names_the_corner = main[0] == "" and key_role(row[0])
    if row[0] not in ("", main[0]) and not repeats_a_key and not names_the_corner:
        return False
    if (row[0] != "" or _years_across(main)) and ages_across(row) and _is_axis(row):
        return True
    if any(map(is_number, row)):
        return _years_across(row) and not _years_across(main) and not any(map(is_age_label, row))
    is_blank_data = len(row) > 1 and all(map(is_missing, row[1:])) and not key_role(row[0])
    return not any(map(heading_ages, row)) and not is_blank_data


def _is_axis(row: Row) -> bool:
    """Whether small rising numbers are ages across, rather than a row of counts."""
    return row[0] != "" or sum(not is_number(cell) and is_age_label(cell) for cell in row) > 2
