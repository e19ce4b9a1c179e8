"""The populations of a table, and how they are labelled in results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import contains
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Ints
from skmort.tables._labels import is_total

# The label of the one population in a table that has no population columns.
ONLY = "all"


def population_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes(exclude="number"))


def split_table(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """Each population's rows, under the label that learned attributes give it."""
    columns = population_columns(table)
    if not columns:
        return {ONLY: table}
    return dict(iter(table.groupby(columns if len(columns) > 1 else columns[0], observed=True)))


def adds_up(labels: Sequence[tuple[Any, ...]]) -> list[bool]:
    """Which populations belong in a sum, so that nobody counts twice.

    A total gives way to its parts, unless only one of them is there.
    """
    left_out = []
    for column in map(set, zip(*labels, strict=True)):
        totals = {value for value in column if is_total(value)}
        parts = column - totals
        left_out.append(parts if totals and len(parts) == 1 else totals if parts else set())
    return [not any(map(contains, left_out, label)) for label in labels]


@dataclass(frozen=True)
class Populations:
    """The population columns, and each population's values in them. Numbered in sorted order."""

    columns: tuple[str, ...]
    labels: tuple[tuple[Any, ...], ...]

    def __len__(self) -> int:
        return len(self.labels)

    def sex(self, number: int) -> str | None:
        return self.labels[number][self.columns.index("sex")] if "sex" in self.columns else None

    def name(self, number: int) -> str:
        """How messages refer to a population."""
        pairs = sorted(zip(self.columns, self.labels[number], strict=True))
        return ", ".join(f"{column}={value}" for column, value in pairs) or "the table"

    def groups(self, over: Iterable[str]) -> list[list[int]]:
        """Numbers of the populations that differ only in the columns ``over``."""
        merged = set(over)
        kept = [position for position, column in enumerate(self.columns) if column not in merged]
        groups: dict[tuple[Any, ...], list[int]] = {}
        for number, label in enumerate(self.labels):
            groups.setdefault(tuple(label[position] for position in kept), []).append(number)
        return list(groups.values())

    def without(self, column: str) -> "Populations":
        """What is left when a column is merged away, in the order of ``groups``."""
        position = self.columns.index(column)
        labels = dict.fromkeys(label[:position] + label[position + 1 :] for label in self.labels)
        return Populations(self.columns[:position] + self.columns[position + 1 :], tuple(labels))

    def addable(self, numbers: list[int]) -> list[int]:
        """Those that may be added up."""
        return list(compress(numbers, adds_up([self.labels[number] for number in numbers])))

    def locate(self, asked: "Populations") -> list[int]:
        """The number here of each asked population. A column with one value may be left out."""
        values = {
            column: {label[i] for label in self.labels} for i, column in enumerate(self.columns)
        }
        for column, found in values.items():
            if column not in asked.columns and len(found) > 1:
                raise ValueError(
                    f"The query needs a {column!r} column to choose between the fitted "
                    f"populations ({listing(sorted(map(str, found)))})."
                )
        shared = [column for column in asked.columns if column in self.columns]
        numbers = {
            tuple(label[self.columns.index(column)] for column in shared): number
            for number, label in enumerate(self.labels)
        }
        for position, label in enumerate(asked.labels):
            if label not in numbers:
                raise ValueError(
                    f"The population {asked.name(position)}, labelled {label}, was not fitted. Ask "
                    f"for one of {listing(self.labels)}, in the columns {self.columns}."
                )
        return [numbers[label] for label in asked.labels]

    def arrays(self, numbers: Ints) -> dict[str, Any]:
        """The population columns of a frame whose rows belong to these populations."""
        arrays = {}
        for position, column in enumerate(self.columns):
            values = [label[position] for label in self.labels]
            # Labels that are not text stay categorical, or they would be read as plain numbers.
            is_text = all(isinstance(value, str) for value in values)
            arrays[column] = pd.Series(values, dtype=None if is_text else "category").array[numbers]
        return arrays

    def index(self, numbers: Sequence[int] | Ints | None = None, **levels: Any) -> pd.Index:
        """An index of populations (all by default), followed by further levels such as year."""
        rows = np.arange(len(self)) if numbers is None else np.asarray(numbers)
        arrays = {name: np.asarray(values) for name, values in self.arrays(rows).items()} | levels
        if len(arrays) > 1:
            return pd.MultiIndex.from_arrays(list(arrays.values()), names=list(arrays))
        name, values = next(iter(arrays.items()), ("population", [ONLY] * len(rows)))
        return pd.Index(values, name=name)
