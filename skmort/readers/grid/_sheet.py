"""A grid of cells as a file holds it, before anything is known of its meaning."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from skmort._typing import Ints
from skmort.readers.grid._column import Coded, Column
from skmort.readers.vocabulary._text import INVISIBLE, Row

SPACES = " "
HEAD_ROWS = 100  # titles and headers are looked for in so many


class Sheet(ABC):
    """The rows that are not empty. Text is stripped, and a blank cell is ``""``."""

    name: str
    numbers: Ints  # of the rows in the file
    lengths: Ints  # of the rows, in cells
    separator: str | None = None  # None for a workbook

    @abstractmethod
    def row(self, position: int) -> Row: ...

    @abstractmethod
    def column(self, index: int, rows: Ints) -> Column:
        """A row that is too short has a blank there."""

    def __len__(self) -> int:
        return len(self.numbers)

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    @cached_property
    def head(self) -> list[Row]:
        return [self.row(position) for position in range(min(len(self), HEAD_ROWS))]

    def find(self, *cells: str) -> int | None:
        """The first row near the top that has all of these cells."""
        return next((i for i, row in enumerate(self.head) if all(c in row for c in cells)), None)

    def first_starting(self, *cells: str) -> int | None:
        """The first row anywhere that begins with one of these cells."""
        found = self.column(0, np.arange(len(self))).coded().where(cells.__contains__)
        return int(np.argmax(found)) if found.any() else None

    @property
    def is_spaced(self) -> bool:
        return self.separator == SPACES


class Worksheet(Sheet):
    """A workbook's sheet, whose numbers are floats."""

    def __init__(self, name: str, numbered_rows: Iterable[tuple[int, Row]]) -> None:
        self.name = name
        self._rows: list[Row] = []
        numbers = []
        for number, cells in numbered_rows:
            row = [cell.strip(INVISIBLE) if isinstance(cell, str) else cell for cell in cells]
            while row and row[-1] == "":
                row.pop()
            if row:
                self._rows.append(row)
                numbers.append(number)
        self.numbers = np.array(numbers, dtype=np.int64)
        self.lengths = np.array([len(row) for row in self._rows], dtype=np.int64)

    def row(self, position: int) -> Row:
        return list(self._rows[position])

    def column(self, index: int, rows: Ints) -> Column:
        chosen = (self._rows[position] for position in rows.tolist())
        return Coded.of(row[index] if index < len(row) else "" for row in chosen)
