"""Recognising a sheet's layout: what each of its columns holds."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers._numbers import is_missing, is_number
from skmort.readers._rows import Row, ages_across, heading_age, names_age, sections
from skmort.readers._sheets import Sheet
from skmort.readers._vocabulary import (
    KEYS,
    Cell,
    Facets,
    facets_of,
    is_unknown_age,
    is_year_heading,
    key_role,
    plain,
    sex_of,
    text_of,
)
from skmort.tables._labels import is_total

_SAMPLE_ROWS = 5000
_SYNONYMS = ({"deaths", "dx"}, {"ex", "Ex"}, {"exposure", "Ex"}, {"person-years", "Lx"})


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
    footnotes: str
    separator: str | None  # None for a workbook
    columns: list[Column]
    numbers: np.ndarray  # of the body's rows in the file
    lengths: np.ndarray  # of the same rows, in cells

    def having(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]

    @property
    def is_wide(self) -> bool:
        return any(column.facets.year or column.facets.age for column in self.having("value"))


def recognise(sheet: Sheet, context: Context) -> Layout:
    title, header, body, footnotes = sections(sheet, context)
    lengths = np.array([len(sheet.rows[i]) for i in body])
    named = max(map(len, header))
    cells = np.full((len(body), max(lengths.max(), named)), "", dtype=object)
    for position, i in enumerate(body):
        cells[position, : len(sheet.rows[i])] = sheet.rows[i]
    numbers = np.array(sheet.numbers)[body]
    _check_lengths(sheet, cells, named, numbers, lengths)
    has_age_column = any(names_age(row, context) for row in header)
    has_ages_across = not has_age_column and any(map(ages_across, header))
    columns = [
        _column(heading, cells[:, j], has_ages_across, context)
        for j, heading in enumerate(_headings(header, cells.shape[1]))
    ]
    columns = _with_corner(columns, has_ages_across)
    layout = Layout(title, footnotes, sheet.separator, columns, numbers, lengths)
    return _without_grand_total(layout, context)


def reads_as_label(header: str, labels: list[Cell]) -> bool:
    """Whether a column of text would be taken to name populations, and under this header."""
    is_plain = key_role(header) is None and facets_of(header).unknown is not None
    return is_plain and _role_of_text(labels) == "label"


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


def _headings(header: list[Row], width: int) -> list[Row]:
    """Each column's header cells. A blank beside a merged cell takes its text."""
    rows = [[*row, *[""] * (width - len(row))] for row in header]
    for upper, lower in reversed(list(pairwise(rows))):
        for j in range(1, width):
            if upper[j] == "" and lower[j] != "" and not key_role(upper[j - 1]):
                upper[j] = upper[j - 1]
    return [
        [cell for cell in dict.fromkeys(column) if cell != ""] for column in zip(*rows, strict=True)
    ]


def _column(heading: Row, cells: np.ndarray, has_ages_across: bool, context: Context) -> Column:
    name = " ".join(map(text_of, heading))
    given = next(filter(None, map(context.meaning, [name, *reversed(heading)])), None)
    if given in KEYS:
        return Column(name, str(given), Facets(), cells)
    distinct = [cell for cell in dict.fromkeys(cells[:_SAMPLE_ROWS]) if not is_missing(cell)]
    is_numeric = sum(map(is_number, distinct)) >= len(distinct) / 2
    if name.startswith("'") and not is_numeric:
        return Column(name, "label", Facets(), cells)
    if not given and (role := _key_role(heading)):
        return Column(name, role, Facets(), cells)
    facets = _facets(heading, has_ages_across)
    if given:
        return Column(name, "value", replace(facets, measure=given, unknown=None), cells)
    has_digits = any(re.search(r"\d", text_of(cell)) for cell in distinct)
    if heading and facets.unknown is None and (is_numeric or (has_digits and facets != Facets())):
        return Column(name, "value", facets, cells)
    return Column(name, "other" if is_numeric else _role_of_text(distinct), facets, cells)


def _key_role(heading: Row) -> str | None:
    """A key's name, unless it is only the unit under a measure, as "years" is under "ex"."""
    if len(heading) > 1 and facets_of(heading[0]).measure and key_role(heading[-1]) == "year":
        return None
    return next(filter(None, map(key_role, reversed(heading))), None)


def _facets(heading: Row, has_ages_across: bool) -> Facets:
    facets, measures = Facets(), set()
    for cell in heading:
        if has_ages_across and (age := heading_age(cell)):
            facets = replace(facets, age=age)
        elif has_ages_across and is_unknown_age(cell):
            facets = replace(facets, age=cell)
        elif key_role(cell) != "year":
            facets = facets.otherwise(facets_of(cell))
            measures.add(facets_of(cell).measure)
    if (measures := measures - {None}) == {"deaths", "mx"}:  # "Deaths" over "Rate"
        return replace(facets, measure="mx")
    if len(measures) > 1 and measures not in _SYNONYMS:
        return replace(facets, unknown=" ".join(map(text_of, heading)))
    return facets


def _role_of_text(labels: list[Cell]) -> str:
    """A column of text whose header is not known may still show what it is."""
    if all(map(sex_of, labels)) and any(len(plain(x)) > 1 and sex_of(x) != "total" for x in labels):
        return "sex"
    return "item" if all(facets_of(label).measure for label in labels) else "label"


def _with_corner(columns: list[Column], has_ages_across: bool) -> list[Column]:
    """In a wide table whose corner is blank or oddly named, the column there is the other axis."""
    axis, reads = ("year", is_year_heading) if has_ages_across else ("age", heading_age)
    if any(column.role == axis for column in columns):
        return columns
    fitting = [
        column
        for column in columns
        if column.role != "ignore"
        and (column.facets.year, column.facets.age) == (None, None)
        and np.mean([bool(reads(cell)) for cell in column.cells[:200] if cell != ""] or 0) > 0.5
    ]
    # Of two such columns, one may only number the rows.
    return [replace(column, role=axis) if [column] == fitting else column for column in columns]


def _without_grand_total(layout: Layout, context: Context) -> Layout:
    """A last row that says "Total" in place of a year and an age sums everything above it."""
    first = layout.columns[0]
    if first.role in ("age", "value") or not is_total(first.cells[-1]) or len(first.cells) == 1:
        return layout
    axes = [column for column in layout.columns if column.role in ("year", "age")]
    if first.role != "year" and not (axes and all(column.cells[-1] == "" for column in axes)):
        return layout
    context.note(f"the grand total in row {layout.numbers[-1]} is left out.")
    columns = [replace(column, cells=column.cells[:-1]) for column in layout.columns]
    return replace(
        layout, columns=columns, numbers=layout.numbers[:-1], lengths=layout.lengths[:-1]
    )
