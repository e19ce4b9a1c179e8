"""The life expectancies that a table's ages can support."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.lifetables import Paths, life_expectancy
from skmort.lifetables._lives import Lives
from skmort.tables._grid import AgeGrid, survivors
from skmort.tables._populations import split_table

_PENSION_AGE = 65
# So few outlive this age that closing a table there hardly moves life expectancy.
_OLD_ENOUGH = 100


@dataclass(frozen=True)
class Expectancy:
    """The years lived from ``age`` on, counted only up to ``end`` if the table stops early."""

    age: int
    end: int | None

    @property
    def name(self) -> str:
        return f"e{self.age}" if self.end is None else f"e{self.age}:{self.end}"

    def of(self, data: pd.DataFrame | Paths) -> Any:
        if self.end is None:
            return life_expectancy(data, self.age)
        lived = partial(_years_lived, end=self.end)
        return Lives(self.age, span=self.end - self.age).evaluate(data, lived, self.name)


def _years_lived(grid: AgeGrid, mx: Floats, end: int) -> Floats:
    qx = grid.qx(mx)
    return np.sum(survivors(qx) * grid.years_lived(mx, qx), axis=-1, where=grid.ends <= end)


def expectancies(table: pd.DataFrame) -> list[Expectancy]:
    """At the first age and at 65, as far as every population has them."""
    parts = split_table(table).values()
    shared = set.intersection(*(set(part["age"].tolist()) for part in parts))
    if not shared:
        return []
    end = min((part["age"] + part["width"]).max() for part in parts)
    ages = sorted({min(shared), _PENSION_AGE} & shared)
    return [Expectancy(age, int(end) if end < _OLD_ENOUGH else None) for age in ages]
