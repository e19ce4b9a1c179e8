"""A column of cells. Whatever is done in Python is done once for each distinct cell."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Bools, Floats, Ints

Rows = np.ndarray | slice


class Column(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: Rows) -> "Column": ...

    @abstractmethod
    def coded(self) -> "Coded":
        """The cells, with each distinct one listed once, in order of appearance."""

    @abstractmethod
    def numerals(self, decimal: str | None) -> Floats:
        """Those numbers that are quick to read, and NaN for every other cell."""

    def cell(self, row: int) -> Any:
        return self.take(np.array([row])).coded().distinct[0]


@dataclass(frozen=True, eq=False)
class Coded(Column):
    """Each row as a position in a list of values."""

    codes: Ints
    distinct: Sequence[Any]

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Coded":
        positions: dict[Any, int] = {}
        codes = [positions.setdefault(value, len(positions)) for value in values]
        return cls(np.array(codes, dtype=np.int32), list(positions))

    @classmethod
    def constant(cls, value: Any, size: int) -> "Coded":
        return cls(np.broadcast_to(np.int32(0), size), [value])

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Rows) -> "Coded":
        return Coded(self.codes[rows], self.distinct)

    def coded(self) -> "Coded":
        codes, used = pd.factorize(self.codes)
        return Coded(codes.astype(np.int32), [self.distinct[code] for code in used.tolist()])

    def numerals(self, decimal: str | None) -> Floats:
        used = self.coded()
        return used.array(lambda cell: np.nan if isinstance(cell, str) else cell, float)

    def map(self, function: Callable[[Any], Any]) -> "Coded":
        """The same rows with other values. Those that become equal are merged."""
        return Coded.of(map(function, self.distinct)).take(self.codes)

    def array(self, function: Callable[[Any], Any], dtype: Any) -> np.ndarray:
        return np.array([function(value) for value in self.distinct], dtype=dtype)[self.codes]

    def where(self, condition: Callable[[Any], Any]) -> Bools:
        return self.array(lambda value: bool(condition(value)), bool)

    def blanks(self) -> Bools:
        return self.where(lambda value: value == "")

    def carried(self, fills: Bools) -> "Coded":
        """Each of these rows with the value of the last other row above it."""
        return self.take(np.maximum.accumulate(np.where(fills, 0, np.arange(len(self)))))


def concatenated(columns: Sequence[Column]) -> Coded:
    parts = [column.coded() for column in columns]
    offsets = np.cumsum([0, *(len(part.distinct) for part in parts)])
    values = Coded.of(value for part in parts for value in part.distinct)
    return values.take(np.concatenate([part.codes + offsets[i] for i, part in enumerate(parts)]))


def combinations(columns: Iterable[Coded], size: int) -> tuple[Ints, Ints]:
    """A number for each row's combination of values, and the first row of each combination."""
    numbers, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        if count * len(column.distinct) >= 2**62:
            numbers, count = pd.factorize(numbers)[0], size
        numbers *= len(column.distinct)
        numbers += column.codes
        count *= len(column.distinct)
    numbers = pd.factorize(numbers)[0]
    return numbers, first_rows(numbers)


def first_rows(codes: Ints) -> Ints:
    """Where each code first occurs, given that codes are numbered in order of appearance."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1 if len(codes) else 0))
