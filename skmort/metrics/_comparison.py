"""A model's predictions beside a test table's observations, on that table's own cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skmort._typing import Floats
from skmort.lifetables._lives import Lives
from skmort.lifetables._moments import MOMENTS, moments
from skmort.tables._cells import Cells
from skmort.tables._closure import complete_schedules
from skmort.tables._grid import AgeGrid, expectancy
from skmort.tables._open_group import open_rate
from skmort.tables._schedules import central_rates, probabilities

_CELL_QUANTITIES = ("deaths", "mx", "log_mx", "qx")
_LIFE_QUANTITY = re.compile(rf"(e(?=\d)|{'|'.join(MOMENTS)})(\d*)")
_MOMENT_AGE = 30


def check_quantity(on: Any) -> None:
    if not isinstance(on, str) or not (on in _CELL_QUANTITIES or _LIFE_QUANTITY.fullmatch(on)):
        raise ValueError(
            "on must be 'deaths', 'mx', 'log_mx', 'qx', a life expectancy such as 'e65', or a "
            f"lifetime moment such as 'skewness' or 'std65', not {on!r}."
        )


def is_of_cells(on: str) -> bool:
    return on in _CELL_QUANTITIES


@dataclass(frozen=True, eq=False)
class Paired:
    """The rows that name each observation, and its prediction. Draws have a first axis too."""

    keys: Cells
    observed: Floats
    predicted: Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """``predict`` gives a measure for every row of ``cells``; NaN where a row is not scored."""

    cells: Cells
    predict: Callable[[str], Floats]

    def pair(self, on: str) -> Paired:
        if match := _LIFE_QUANTITY.fullmatch(on):
            return self._life_figure(match[1], int(match[2] or _MOMENT_AGE))
        cells, mx = self.cells, self._mx
        rows = cells.observed & ~np.isnan(mx)
        if on == "qx":
            rows &= np.isfinite(cells.width)
            qx = probabilities(cells, mx)
            return Paired(cells.take(rows), qx[rows], self.predict("qx")[..., rows])
        if on == "log_mx":
            rows &= mx > 0
        keys, observed, predicted = (
            cells.take(rows),
            mx[rows],
            self.predict("mx").compress(rows, -1),
        )
        if on == "log_mx":
            # A drawn count of zero has no logarithm, and stands as half a death.
            half_a_death = 0.5 / keys.values.get("exposure", np.nan)
            np.copyto(predicted, half_a_death, where=predicted == 0)
            observed, predicted = np.log(observed), np.log(predicted, out=predicted)
        elif on == "deaths":
            exposure = _exposure(keys, "Comparing deaths")
            observed = keys.values.get("deaths", observed * exposure)
            predicted = predicted * exposure
        return Paired(keys, observed, predicted)

    def pooled(self, column: str) -> "Comparison":
        """The comparison after adding deaths and exposure over a population column."""
        cells, populations = self.cells, self.cells.populations
        if column not in populations.columns:
            raise ValueError(f"pool={column!r} is not a population column {populations.columns}.")
        groups, target = populations.groups([column]), np.empty(len(populations), dtype=np.int64)
        for position, group in enumerate(groups):
            target[group] = -1
            target[populations.addable(group)] = position
        exposure = _exposure(cells, "pool")
        rows = np.flatnonzero(cells.observed & (exposure > 0) & (target[cells.population] >= 0))
        exposure = exposure[rows]
        keys = np.column_stack([target[cells.population], cells.year, cells.age, cells.width])[rows]
        _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        deaths, expected, exposure = (
            np.bincount(cell.ravel(), rate * exposure).astype(float)
            for rate in (self._mx[rows], self.predict("mx")[rows], 1)
        )
        merged = replace(
            cells.take(rows[first]),
            populations=populations.without(column),
            population=target[cells.population[rows[first]]],
            values={"deaths": deaths, "exposure": exposure},
        )
        mx = expected / exposure
        by_measure = {"mx": mx, "qx": probabilities(merged, mx)}
        return Comparison(merged, by_measure.__getitem__)

    @cached_property
    def _mx(self) -> Floats:
        return central_rates(self.cells)

    def _life_figure(self, name: str, age: int) -> Paired:
        def figure(grid: AgeGrid, mx: Floats) -> Floats:
            if name == "e":
                return expectancy(grid, mx)
            return moments(grid, mx)[..., MOMENTS.index(name)]

        lives, predicted, is_observed = Lives(age), self.predict("mx"), self.cells.observed
        lives.check_reach(self.cells)
        found = []
        for part in complete_schedules(self.cells, from_age=age):
            grid, rows, schedule = part.batch.grid, part.batch.rows, part.batch.name(0)
            # The forecast keeps every age, so where the observed deaths end has no say in it.
            observed, forecast = part.mx.copy(), _held_to_the_end(predicted.take(rows, axis=-1))
            # Where the table does not tell the open group's rate, both sides get it the same way.
            untold = ~is_observed[rows[:, len(part.grid) - 1]]
            if untold.any():
                for mx in (forecast, observed):
                    mx[..., untold, -1] = open_rate(grid, mx[..., untold, :])
            observed = lives.apply(figure, part.grid, observed, schedule)
            found.append((rows[:, 0], observed, lives.apply(figure, grid, forecast, schedule)))
        rows, observed, forecast = (np.concatenate(x, axis=-1) for x in zip(*found, strict=True))
        order = np.argsort(rows)
        keys = replace(self.cells.take(rows[order]), width=np.full(len(rows), np.inf), values={})
        return Paired(keys, observed[order], forecast[..., order])


def _held_to_the_end(mx: Floats) -> Floats:
    """Carry the last positive rate, in place, over top ages not asked for or without deaths."""
    is_short = ~(mx[..., -1] > 0) | np.isnan(mx.sum(axis=-1))
    short = mx[is_short]
    usable = np.logical_and.accumulate(~np.isnan(short), axis=-1) & (short > 0)
    last = mx.shape[-1] - 1 - np.argmax(usable[:, ::-1], axis=-1, keepdims=True)
    mx[is_short] = np.take_along_axis(short, np.minimum(np.arange(mx.shape[-1]), last), axis=-1)
    return mx


def _exposure(cells: Cells, need: str) -> Floats:
    if "exposure" not in cells.values:
        raise ValueError(f"{need} needs a table with deaths and exposure, not rates alone.")
    return cells.values["exposure"]
