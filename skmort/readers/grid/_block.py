"""One table of a file: its columns, the header over them and the prose around them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skmort._typing import Ints
from skmort.readers.grid._column import Coded, Column, Rows, concatenated
from skmort.readers.vocabulary._text import Cell, Row, text_of


class NotATable(ValueError):
    """Cells that hold nothing to read, as a sheet of notes does."""


@dataclass(frozen=True, eq=False)
class Block:
    """What a format or an office hands to the general reader."""

    header: list[Row]  # each row as long as ``columns``
    columns: list[Column]
    numbers: Ints  # of the rows in the file
    name: str = ""  # of its sheet
    title: str = ""
    footnotes: str = ""
    separator: str | None = None
    # How to read a column, by its name: as a key, as "spare", or as if it had this other header.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # What sheets' names and the headings among the rows say of each row's year, age or sex.
    implied: Mapping[str, Coded] = field(default_factory=dict)
    sheets: Coded | None = None  # of each row, where several are stacked
    short_rows: Mapping[int, int] = field(default_factory=dict)  # from row number to length
    measure: str | None = None  # where neither a header nor an argument gives it
    na_values: frozenset[str] = frozenset()
    dash_is_zero: bool = False
    was_wide: bool = False  # so an empty cell is no row of the table
    area: str | None = None  # that the title names
    is_cohort: bool = False  # its years are years of birth

    @classmethod
    def of(cls, columns: Mapping[str, Column], **facts: Any) -> "Block":
        """Records: columns by name, whose rows are numbered from 1 unless ``numbers`` is given."""
        size = len(next(iter(columns.values())))
        facts.setdefault("numbers", np.arange(1, size + 1, dtype=np.int32))
        return cls([[*columns]], [*columns.values()], **facts)

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def headings(self) -> list[Row]:
        """The header cells over each column."""
        over = zip(*self.header, strict=True)
        return [[cell for cell in dict.fromkeys(cells) if cell != ""] for cells in over]

    @property
    def names(self) -> list[str]:
        return [" ".join(map(text_of, heading)) for heading in self.headings]

    @property
    def named(self) -> dict[str, Column]:
        return dict(zip(self.names, self.columns, strict=True))

    def place(self, position: int | np.integer) -> str:
        """How messages refer to a row."""
        sheet = f" of {self.sheets.cell(int(position))!r}" if self.sheets else ""
        return f"row {self.numbers[position]}{sheet}"

    def take(self, rows: Rows) -> "Block":
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            numbers=self.numbers[rows],
            implied={role: column.take(rows) for role, column in self.implied.items()},
            sheets=self.sheets and self.sheets.take(rows),
        )

    def with_columns(self, columns: Mapping[str, Column], **facts: Any) -> "Block":
        """The same rows, with these columns in place of the present ones."""
        if not columns:
            raise NotATable("its header lacks the columns that such a download has.")
        header: list[Row] = [[*columns]]
        return replace(self, header=header, columns=[*columns.values()], short_rows={}, **facts)

    def reading(self, aliases: Mapping[str, str], others: str | None = None) -> "Block":
        """The block with aliases for some columns, and perhaps one for all the others."""
        rest = dict.fromkeys(self.names, others) if others else {}
        return replace(self, aliases={**rest, **self.aliases, **aliases})


def unpivoted(
    block: Block,
    down: Mapping[str, Column],
    across: Mapping[str, Sequence[Cell]],
    values: Sequence[Column],
) -> Block:
    """Records from a table with any dimensions across. ``across`` has a cell for each value."""
    if not values:
        raise NotATable("there are no columns of numbers.")
    rows = np.tile(np.arange(len(block), dtype=np.int32), len(values))
    sources = np.repeat(np.arange(len(values), dtype=np.int32), len(block))
    columns: dict[str, Column] = {name: cells.coded().take(rows) for name, cells in down.items()}
    columns |= {name: Coded.of(cells).take(sources) for name, cells in across.items()}
    columns["value"] = concatenated(values)
    return replace(block, columns=[]).take(rows).with_columns(columns, was_wide=True)


def padded(row: Row, width: int) -> Row:
    return [*row, *[""] * (width - len(row))]


def filled_right(cells: Iterable[Cell]) -> Row:
    """Each blank with the text to its left, as under a merged cell."""
    row: Row = []
    for cell in cells:
        row.append(row[-1] if cell == "" and row else cell)
    return row
