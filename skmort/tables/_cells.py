"""A checked table or query, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from skmort._typing import Bools, Floats, Ints
from skmort.tables._labels import age_label
from skmort.tables._populations import Populations

MEASURES = ("mx", "qx", "deaths")
VALUE_COLUMNS = ("deaths", "exposure", "mx", "qx", "ex")
_YEAR_SLOTS, _AGE_SLOTS = 4096, 256  # more than any year and any age


@dataclass(frozen=True, eq=False)
class Cells:
    """One entry per row. A table's rows are sorted by population, year and age; a query's not.

    The arrays may share memory with the caller's frame, so they are never written to.
    """

    populations: Populations
    population: Ints
    year: Ints  # all 0 where the frame has no year
    age: Ints
    width: Floats  # NaN where a query does not give it
    values: dict[str, Floats]
    has_year: bool = True

    def __len__(self) -> int:
        return len(self.age)

    @property
    def outcome(self) -> str | None:
        """The highest ranking outcome: ``deaths`` (with exposure), ``mx`` or ``qx``."""
        if "deaths" in self.values and "exposure" in self.values:
            return "deaths"
        return next((name for name in ("mx", "qx") if name in self.values), None)

    @property
    def measure(self) -> str:
        """The table's own measure, which is ``mx`` for counts."""
        return "qx" if self.outcome == "qx" else "mx"

    @property
    def observed(self) -> Bools:
        """The rows that hold an observation. An open group's q of 1 is none, unless it has ex."""
        missing = np.full(len(self), np.nan)
        deaths, exposure, mx, qx, ex = (self.values.get(name, missing) for name in VALUE_COLUMNS)
        if self.outcome == "deaths":
            return ~np.isnan(deaths) & (exposure > 0)
        return ~(np.isnan(mx) & np.isnan(np.where(np.isinf(self.width), ex, qx))) & (exposure != 0)

    @cached_property
    def starts(self) -> Ints:
        """The first row of each schedule of a table, followed by the number of rows."""
        changes = (self.population[1:] != self.population[:-1]) | (self.year[1:] != self.year[:-1])
        return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(self)]])

    def take(self, rows: np.ndarray | slice) -> "Cells":
        return replace(
            self,
            population=self.population[rows],
            year=self.year[rows],
            age=self.age[rows],
            width=self.width[rows],
            values={name: column[rows] for name, column in self.values.items()},
        )

    @property
    def ranks(self) -> Ints:
        """A number for each row that sorts by population, year and age."""
        return (self.population * _YEAR_SLOTS + self.year) * _AGE_SLOTS + self.age

    def sorted(self) -> "Cells":
        ranks = self.ranks
        is_sorted = (ranks[1:] >= ranks[:-1]).all()
        return self if is_sorted else self.take(np.argsort(ranks, kind="stable"))

    def schedule_name(self, row: int) -> str:
        """How messages refer to the population and year of a row."""
        name = self.populations.name(self.population[row])
        return f"{name} in {self.year[row]}" if self.has_year else name

    def cell_name(self, row: int) -> str:
        return f"age {age_label(self.age[row], self.width[row])} of {self.schedule_name(row)}"

    def schedule_index(self, rows: Ints) -> pd.Index:
        """An index of the population and year of these rows."""
        levels = {"year": self.year[rows]} if self.has_year else {}
        return self.populations.index(self.population[rows], **levels)

    def to_frame(self, *, copy: bool = True) -> pd.DataFrame:
        """``copy=False`` is for cells whose arrays nothing else holds."""
        year = {"year": self.year} if self.has_year else {}
        keys = year | {"age": self.age, "width": self.width}
        return pd.DataFrame(
            keys | self.populations.arrays(self.population) | self.values, copy=copy
        )


def concatenate(parts: Sequence[Cells]) -> Cells:
    """Join parts of one table. A column that a part lacks is missing in its rows."""
    names = dict.fromkeys(name for part in parts for name in part.values)
    return replace(
        parts[0],
        population=np.concatenate([part.population for part in parts]),
        year=np.concatenate([part.year for part in parts]),
        age=np.concatenate([part.age for part in parts]),
        width=np.concatenate([part.width for part in parts]),
        values={
            name: np.concatenate(
                [part.values.get(name, np.broadcast_to(np.nan, len(part))) for part in parts]
            )
            for name in names
        },
    ).sorted()
