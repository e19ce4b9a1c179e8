"""Recognising a sheet's layout: its title, its header rows, and what each column holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from skmort._messages import listing
from skmort.readers._numbers import is_missing, is_number
from skmort.readers._sheets import Cell, Sheet
from skmort.readers._vocabulary import (
    KEYS,
    Facets,
    facets_of,
    is_year_heading,
    key_role,
    plain,
    sex_of,
    text_of,
)
from skmort.tables._columns import MAX_AGE
from skmort.tables._labels import parse_age

_MOST_TITLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class Column:
    """``role`` is one of ``KEYS``, "value", or "other" for numbers of no known meaning."""

    name: str
    role: str
    facets: Facets
    cells: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    columns: list[Column]
    numbers: np.ndarray  # of the body's rows in the file
    lengths: np.ndarray  # of the same rows, in cells

    def having(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]


def find_header(sheet: Sheet, given: Mapping[str, str]) -> int | None:
    """The row that names the age column, or that has years or ages across."""
    rows = sheet.rows[:_MOST_TITLE_ROWS]
    for position, row in enumerate(rows):
        filled = [cell for cell in row if cell != ""]
        # Split at spaces, a title can hold the word "age" too, but is seldom as long as the data.
        is_title = sheet.is_spaced and abs(len(row) - len(sheet.rows[len(sheet.rows) // 2])) > 1
        if len(filled) > 1 and not is_title and any(_role(cell, given) == "age" for cell in filled):
            return position
    return next((i for i, row in enumerate(rows) if _years_across(row) or _ages_across(row)), None)


def recognise(sheet: Sheet, given: Mapping[str, str]) -> Layout:
    main = find_header(sheet, given)
    if main is None:
        start = (
            listing((repr(text_of(cell)[:30]) for cell in sheet.rows[0]), 8)
            if sheet.rows
            else "nothing"
        )
        raise ValueError(
            f"no header with an age column, or with years or ages across, was found; it begins "
            f"with {start}. Name the age column with columns={{'its header': 'age'}}."
        )
    first, stop = main, main + 1
    while first > 0 and _is_upper_header(sheet.rows[first - 1]):
        first -= 1
    while stop < len(sheet.rows) and _is_lower_header(sheet.rows[stop]):
        stop += 1
    header = sheet.rows[first:stop]
    body = [i for i in range(stop, len(sheet.rows)) if _is_data(sheet.rows[i], header)]
    if not body:
        raise ValueError("there are no rows of numbers under the header.")
    lengths = np.array([len(sheet.rows[i]) for i in body])
    width = max(lengths.max(), *map(len, header))
    cells = np.full((len(body), width), "", dtype=object)
    for position, i in enumerate(body):
        cells[position, : len(sheet.rows[i])] = sheet.rows[i]
    numbers = np.array(sheet.numbers)[body]
    named = max(map(len, header))
    _check_lengths(sheet, cells, named, numbers, lengths)
    headings = _headings(header, named)
    has_ages_across = not any(_role(c, given) == "age" for row in header for c in row) and any(
        map(_ages_across, header)
    )
    columns = [_column(headings[j], cells[:, j], given, has_ages_across) for j in range(named)]
    title = " ".join(text_of(cell) for row in sheet.rows[:first] for cell in row)
    return Layout(title, _with_corner(columns, has_ages_across), numbers, lengths)


def _role(cell: Cell, given: Mapping[str, str]) -> str | None:
    return given.get(plain(cell)) or (key_role(cell) if isinstance(cell, str) else None)


def _years_across(row: list[Cell]) -> bool:
    years = [position for position, cell in enumerate(row) if is_year_heading(cell)]
    return (
        bool(years)
        and years[0] > 0
        and not any(map(is_number, row[: years[0]]))
        and (len(years) == sum(map(is_number, row)) or not any(map(is_number, row)))
        and (len(years) > 1 or row[0] == "")
    )


def _heading_age(cell: Cell) -> tuple[int, float] | None:
    group = parse_age(plain(cell).removeprefix("x").replace("_", " "))
    return group if group and group[0] <= MAX_AGE else None


def _ages_across(row: list[Cell]) -> bool:
    ages = [group[0] for group in map(_heading_age, row) if group]
    rising = sum(a < b for a, b in pairwise(ages))
    has_corner = not is_number(row[0]) and not any(map(is_year_heading, row))
    return has_corner and len(ages) > 2 and rising > 0.7 * (len(ages) - 1)


def _is_upper_header(row: list[Cell]) -> bool:
    """Years, sexes or items that stand over the header's columns, as merged cells do."""
    over = [facets_of(cell) for cell in row[1:] if cell != "" and not key_role(cell)]
    is_aligned = row[0] == "" or key_role(row[0]) is not None
    return is_aligned and bool(over) and all(f.unknown is None and f != Facets() for f in over)


def _is_lower_header(row: list[Cell]) -> bool:
    if row[0] == "" or key_role(row[0]):
        if _years_across(row) or (key_role(row[0]) and _ages_across(row)):
            return True
        return not any(is_number(cell) or _heading_age(cell) for cell in row) and not all(
            map(is_missing, row[1:])
        )
    return False


def _is_data(row: list[Cell], header: list[list[Cell]]) -> bool:
    """Not a footnote or a repeated header. A row with one number is data, and is checked as such."""
    if any(is_number(cell) for cell in row[1:]):
        return row not in header and not (
            isinstance(row[0], str) and row[0].startswith(("*", "※", "#"))
        )
    return is_number(row[0]) or any(parse_age(cell) for cell in row[:4] if cell != "")


def _check_lengths(
    sheet: Sheet, cells: np.ndarray, named: int, numbers: np.ndarray, lengths: np.ndarray
) -> None:
    uneven = lengths != named if sheet.is_spaced else (cells[:, named:] != "").any(axis=1)
    if sheet.separator is not None and uneven.any():
        row = int(np.argmax(uneven))
        raise ValueError(
            f"row {numbers[row]} has {lengths[row]} cells but the header has {named}: "
            f"{listing(cells[row, : lengths[row]], 10)}. Quote any value that holds the separator."
        )


def _headings(header: list[list[Cell]], width: int) -> list[list[Cell]]:
    """Each column's header cells. A blank beside a merged cell takes its text."""
    rows = [[*row, *[""] * (width - len(row))] for row in header]
    for upper, lower in reversed(list(pairwise(rows))):
        for j in range(1, width):
            if upper[j] == "" and lower[j] != "" and not key_role(upper[j - 1]):
                upper[j] = upper[j - 1]
    return [
        [cell for cell in dict.fromkeys(column) if cell != ""] for column in zip(*rows, strict=True)
    ]


def _column(
    heading: list[Cell], cells: np.ndarray, given: Mapping[str, str], has_ages_across: bool
) -> Column:
    name, facets = " ".join(map(text_of, heading)), Facets()
    roles = [role for cell in reversed(heading) if (role := _role(cell, given))]
    if roles and roles[0] in KEYS:
        return Column(name, roles[0], facets, cells)
    for cell in heading:
        if plain(cell) in given:
            facets = facets.otherwise(
                replace(facets_of(cell), measure=given[plain(cell)], unknown=None)
            )
        elif has_ages_across and _heading_age(cell):
            facets = replace(facets, age=plain(cell).removeprefix("x").replace("_", " "))
        else:
            facets = facets.otherwise(facets_of(cell))
    distinct = [cell for cell in dict.fromkeys(cells[:5000]) if not is_missing(cell)]
    is_numeric = sum(map(is_number, distinct)) >= len(distinct) / 2
    if heading and facets.unknown is None and (is_numeric or facets != Facets()):
        return Column(name, "value", facets, cells)
    return Column(name, "other" if is_numeric else _role_of_text(distinct), facets, cells)


def _role_of_text(labels: list[Cell]) -> str:
    """A column of text whose header is not known may still show what it is."""
    if all(map(sex_of, labels)) and any(len(plain(x)) > 1 and sex_of(x) != "total" for x in labels):
        return "sex"
    return "item" if all(facets_of(label).measure for label in labels) else "label"


def _with_corner(columns: list[Column], has_ages_across: bool) -> list[Column]:
    """In a wide table whose corner is blank or oddly named, the column there is the other axis."""
    axis = "year" if has_ages_across else "age"
    if not any(column.role == axis for column in columns):
        reads = is_year_heading if has_ages_across else parse_age
        for position, column in enumerate(columns):
            is_across = column.facets.year is not None or column.facets.age is not None
            if (
                not is_across
                and np.mean([bool(reads(c)) for c in column.cells[:200] if c != ""] or 0) > 0.5
            ):
                columns[position] = replace(column, role=axis)
                break
    return columns
