"""Recognising a block's layout: what each of its columns holds."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded, Column, Rows
from skmort.readers.grid._header import ages_across, names_age
from skmort.readers.vocabulary._headers import KEYS, Facets, facets_of, key_role, names_codes
from skmort.readers.vocabulary._keys import (
    ALL_AGES,
    OPEN_CLASS,
    SUMMARY,
    UNKNOWN_AGE,
    ages_of,
    as_half_open,
    heading_ages,
    heading_period,
    period_of,
    sex_of,
)
from skmort.readers.vocabulary._numbers import is_missing, is_number
from skmort.readers.vocabulary._text import (
    UNCALCULATED,
    Cell,
    Row,
    is_uncalculated,
    plain,
    text_of,
    words_of,
)

_SAMPLE_ROWS, _SAMPLE_CELLS = 5000, 300
_SYNONYMS = ({"deaths", "dx"}, {"ex", "Ex"}, {"exposure", "Ex"}, {"person-years", "Lx"})
_KEY_READERS = {"year": period_of, "age": ages_of, "sex": sex_of}
_FLAGS = re.compile(r"[a-z]{1,3}|\(.?\)|\W")


@dataclass(frozen=True, eq=False)
class Field:
    """A column and its role.

    That is one of ``KEYS``; "value"; "other", for numbers of no known meaning; or "spare", for
    codes that name a population only if the rows need them.
    """

    name: str
    role: str
    facets: Facets
    column: Column

    @cached_property
    def cells(self) -> Coded:
        return self.column.coded()

    def take(self, rows: Rows) -> "Field":
        return replace(self, column=self.__dict__.get("cells", self.column).take(rows))


@dataclass(frozen=True, eq=False)
class Layout:
    block: Block
    fields: list[Field]

    def having(self, *roles: str) -> list[Field]:
        return [field for field in self.fields if field.role in roles]

    @property
    def is_wide(self) -> bool:
        values = self.having("value")
        return self.block.was_wide or any(v.facets.year or v.facets.age for v in values)

    def take(self, kept: np.ndarray) -> "Layout":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        block = replace(self.block, columns=[]).take(rows)
        return Layout(block, [field.take(rows) for field in self.fields])

    def recast(self, fields: list[Field], role: str) -> "Layout":
        """The layout with another role for some fields."""
        changed = [replace(f, role=role) if f in fields else f for f in self.fields]
        return replace(self, fields=changed)


def recognise(block: Block, context: Context) -> Layout:
    refuse_uncalculated([cell for row in block.header for cell in row])
    has_age_column = any(names_age(row, context) for row in block.header)
    has_ages_across = not has_age_column and any(map(ages_across, block.header))
    fields: list[Field] = []
    for name, heading, column in zip(block.names, block.headings, block.columns, strict=True):
        given = next(filter(None, map(context.meaning, [name, *reversed(heading)])), None)
        alias = block.aliases.get(name)
        if (role := given or alias) in (*KEYS, "spare"):
            field = Field(name, str(role), Facets(), column)
        else:
            heading = [alias] if alias else heading
            facets = _facets(heading, has_ages_across, context)
            if given:
                field = Field(name, "value", replace(facets, measure=given, unknown=None), column)
            else:
                sample = _sample(column, block.na_values | context.na_values)
                role = _role(name, heading, facets, sample, context)
                is_beside_its_numbers = fields and fields[-1].name == name != ""
                if is_beside_its_numbers and all(_FLAGS.fullmatch(plain(x)) for x in sample):
                    role = "flags" if sample or fields[-1].role == "value" else role
                field = Field(name, role, facets, column)
        fields.append(field)
    layout = _with_codes_aside(_with_corners(Layout(block, fields), context), context)
    return _with_implied_keys(_with_half_open_headings(layout))


def refuse_uncalculated(cells: Row) -> None:
    if places := uncalculated_places(cells):
        raise ValueError(f"{places}. Open the workbook in a spreadsheet and save it again.")


def uncalculated_places(cells: Row) -> str:
    places = listing(text_of(c).removeprefix(UNCALCULATED) for c in cells if is_uncalculated(c))
    return places and f"the formulas in {places} have no stored values"


def reads_as_label(header: str, labels: list[Cell]) -> bool:
    """Whether a column of text would be taken to name populations, and under this header."""
    is_plain = key_role(header) is None and facets_of(header).unknown is not None
    is_key = _is_axis(labels, "age") or _is_axis(labels, "year")
    return is_plain and not names_codes(header) and not is_key and _role_of_text(labels) == "label"


def _sample(column: Column, na_values: frozenset[str] = frozenset()) -> Row:
    cells = column.take(slice(_SAMPLE_ROWS)).coded().distinct[:_SAMPLE_CELLS]
    return [cell for cell in cells if not is_missing(cell) and plain(cell) not in na_values]


def _role(name: str, heading: Row, facets: Facets, sample: Row, context: Context) -> str:
    is_numeric = sum(map(is_number, sample)) >= len(sample) / 2
    if name.startswith("'") and not is_numeric:
        return "label"
    if role := _key_role(heading):
        # Words such as "Periode" also head columns of labels.
        read = _KEY_READERS.get(role)
        is_label = read and not is_numeric and plain(name) != role and not any(map(read, sample))
        return "label" if is_label and not context.sex_codes and role != "sex" else role
    has_digits = any(re.search(r"\d", text_of(cell)) for cell in sample)
    if heading and facets.unknown is None and (is_numeric or (has_digits and facets != Facets())):
        return "value"
    if context.sex_codes and sample and all(plain(cell) in context.sex_codes for cell in sample):
        return "sex" if len(sample) == len(context.sex_codes) else "other"
    return "other" if is_numeric else _role_of_text(sample)


def _key_role(heading: Row) -> str | None:
    """A key's name, unless it is only the unit under a measure, as "years" is under "ex"."""
    if any(facets_of(cell).measure for cell in heading[:-1]) and key_role(heading[-1]) == "year":
        return None
    return next(filter(None, map(key_role, reversed(heading))), None)


def _facets(heading: Row, has_ages_across: bool, context: Context) -> Facets:
    facets, measures = Facets(), []
    for cell in heading:
        ages = heading_ages(cell) or ages_of(cell)
        if sex := context.sex_codes.get(plain(cell)):
            facets = replace(facets, sex=sex)
        elif has_ages_across and ages not in (None, ALL_AGES, SUMMARY):
            is_other_word = ages in (UNKNOWN_AGE, OPEN_CLASS) and facets.age
            facets = facets if is_other_word else replace(facets, age=ages)
        elif has_ages_across and ages == ALL_AGES and not facets_of(cell).measure:
            facets = facets.otherwise(Facets(sex="total"))
        elif key_role(cell) != "year":
            facets = facets.otherwise(facets_of(cell))
            measures.append(facets_of(cell).measure)
    found = set(measures) - {None}
    if found == {"deaths", "mx"}:  # "Deaths" over "Rate"
        return replace(facets, measure="mx")
    if found == {"mx", "qx"} and measures[-1] == "qx":  # "Mortality rate" over "qx"
        return replace(facets, measure="qx")
    if len(found) > 1 and found not in _SYNONYMS:
        return replace(facets, unknown=" ".join(map(text_of, heading)))
    return facets


def _role_of_text(labels: Row) -> str:
    """A column of text whose header is not known may still show what it is."""
    if all(map(sex_of, labels)) and any(len(plain(x)) > 1 and sex_of(x) != "total" for x in labels):
        return "sex"
    return "item" if all(facets_of(label).measure for label in labels) else "label"


def _is_axis(cells: Row, axis: str) -> bool:
    read = heading_ages if axis == "age" else heading_period
    return sum(bool(read(cell)) for cell in cells) > len(cells) / 2


def _with_corners(layout: Layout, context: Context) -> Layout:
    """Under a blank or oddly named corner, a column may hold the axis that the header lacks."""
    for axis in ("age", "year"):
        if layout.having(axis) or any(getattr(f.facets, axis) for f in layout.having("value")):
            continue
        has_ages_across = any(field.facets.age for field in layout.fields)
        needs_no_header = axis == "year" and not has_ages_across
        fitting = [
            field
            for field in layout.having("other", "label", "value")
            if (field.facets.year, field.facets.age, field.facets.measure) == (None, None, None)
            and (field.role != "value" or (layout.is_wide and field.name != "value"))
            and not (needs_no_header and field.name)
            and context.meaning(field.name) is None
            and _is_axis(_sample(field.column), axis)
        ]
        # Of two such columns, one may only number the rows. So may a column of plain numbers.
        if len(fitting) == 1 and not (needs_no_header and _numbers_rows(fitting[0])):
            layout = layout.recast(fitting, axis)
    return layout


def _numbers_rows(field: Field) -> bool:
    head = field.column.take(slice(_SAMPLE_ROWS)).coded()
    return len(head.distinct) == len(head)


def _with_codes_aside(layout: Layout, context: Context) -> Layout:
    """Codes add nothing to the labels that they stand beside."""
    candidates = layout.having("label", "other")
    codes = [f for f in candidates if names_codes(f.name) and not f.name.startswith("'")]
    codes = [field for field in codes if not context.meaning(field.name)]
    named = [field for field in layout.having(*KEYS) if field not in codes and field.name]

    def is_spare(code: Field) -> bool:
        return code.role == "other" or any(
            set(words_of(field.name)) < set(words_of(code.name))
            or (field.role == "label" and _could_name(field, code))
            for field in named
        )

    return layout.recast([code for code in codes if is_spare(code)], "spare")


def _could_name(label: Field, code: Field) -> bool:
    return "" in code.cells.distinct or len(label.cells.distinct) == len(code.cells.distinct)


def _with_half_open_headings(layout: Layout) -> Layout:
    meant = as_half_open([field.facets.age for field in layout.fields if field.facets.age])
    fields = [
        replace(field, facets=replace(field.facets, age=meant[ages]))
        if (ages := field.facets.age) in meant
        else field
        for field in layout.fields
    ]
    return replace(layout, fields=fields)


def _with_implied_keys(layout: Layout) -> Layout:
    """A sheet's name or a heading gives the keys that no column or header gives."""
    values = layout.having("value")
    implied = [
        Field(role, role, Facets(), cells)
        for role, cells in layout.block.implied.items()
        if not layout.having(role)
        and not any(getattr(value.facets, role) not in (None, "total") for value in values)
    ]
    for field in implied:
        if "" in field.cells.distinct:
            place = layout.block.place(np.argmax(field.cells.blanks()))
            raise ValueError(f"nothing gives the {field.role} of {place}. Choose one with sheet=.")
    return replace(layout, fields=[*layout.fields, *implied])
