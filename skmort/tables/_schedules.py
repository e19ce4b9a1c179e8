"""A table's schedules (one population in one year), batched by age grid for array work."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from skmort._messages import warn
from skmort._typing import Floats, Ints
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._open_group import open_rate


@dataclass(frozen=True, eq=False)
class Batch:
    """Schedules that share a grid. ``rows`` are their rows in the table, schedules by ages."""

    cells: Cells
    grid: AgeGrid
    rows: Ints

    def __getitem__(self, column: str) -> Floats:
        return self.cells.values[column][self.rows]

    def name(self, schedule: int) -> str:
        return self.cells.schedule_name(self.rows[schedule, 0])

    def select(self, schedules: np.ndarray | slice) -> "Batch":
        return replace(self, rows=self.rows[schedules])

    def rebuilt(self, grid: AgeGrid, values: dict[str, Floats]) -> Cells:
        """The same schedules on another grid, with ``values`` as schedules by ages."""
        first = np.repeat(self.rows[:, 0], len(grid))
        return replace(
            self.cells,
            population=self.cells.population[first],
            year=self.cells.year[first],
            age=np.tile(grid.ages, len(self.rows)),
            width=np.tile(grid.widths, len(self.rows)),
            values={name: column.ravel() for name, column in values.items()},
        )


def batches(cells: Cells) -> Iterator[Batch]:
    """Every schedule of a table, in one batch for each combination of age grid and sex."""
    found: dict[tuple[str | None, bytes, bytes], list[int]] = {}
    for start, stop in pairwise(cells.starts.tolist()):
        sex = cells.populations.sex(cells.population[start])
        key = sex, cells.age[start:stop].tobytes(), cells.width[start:stop].tobytes()
        found.setdefault(key, []).append(start)
    for (sex, ages, widths), starts in found.items():
        grid = AgeGrid(np.frombuffer(ages, dtype=np.int64), np.frombuffer(widths), sex)
        yield Batch(cells, grid, np.add.outer(starts, np.arange(len(grid))))


def central_rates(cells: Cells) -> Floats:
    """Each row's ``mx`` from the highest ranking outcome; NaN where it is not observed."""
    values = cells.values
    if cells.outcome == "deaths":
        return _rates_from_counts(cells)
    mx = values["mx"].copy() if "mx" in values else np.full(len(cells), np.nan)
    if "qx" in values and np.isnan(mx).any():
        for batch in batches(cells):
            mx[batch.rows] = _completed_from_qx(batch, mx[batch.rows])
    if "exposure" in values:
        mx[values["exposure"] == 0] = np.nan
    return mx


def probabilities(cells: Cells, mx: Floats) -> Floats:
    """Each row's ``qx``: the table's own where that is its outcome, or else from ``mx``."""
    if cells.outcome == "qx":
        return cells.values["qx"]
    qx = np.empty(len(cells))
    for batch in batches(cells):
        qx[batch.rows] = batch.grid.qx(mx[batch.rows])
    return qx


def _rates_from_counts(cells: Cells) -> Floats:
    deaths, exposure = cells.values["deaths"], cells.values["exposure"]
    exposed = exposure > 0
    mx = np.divide(deaths, exposure, out=np.full(len(cells), np.nan), where=exposed)
    unexposed = (deaths > 0) & ~exposed
    if unexposed.any():
        warn(
            f"{unexposed.sum()} cells have deaths but no exposure, and their "
            f"{deaths[unexposed].sum():g} deaths are left out of the rates. The first is "
            f"{cells.cell_name(int(np.argmax(unexposed)))}."
        )
    if name := next((name for name in ("mx", "qx") if name in cells.values), None):
        unused = np.isnan(deaths + exposure) & (cells.values[name] < 1)
        if unused.any():
            warn(
                f"{unused.sum()} cells have {name} but no counts, and count as not observed. To "
                f"use them, give every row its {name}, as life_table does, and drop deaths and "
                "exposure."
            )
    return mx


def _completed_from_qx(batch: Batch, mx: Floats) -> Floats:
    mx = np.where(np.isnan(mx), batch.grid.mx(batch["qx"]), mx)
    if batch.grid.is_open:
        if "ex" in batch.cells.values:
            ex = batch["ex"][:, -1]
            np.divide(1, ex, out=mx[:, -1], where=np.isnan(mx[:, -1]) & (ex > 0))
        untold = np.isnan(mx[:, -1]) & (batch["qx"][:, -1] == 1)
        mx[untold, -1] = open_rate(batch.grid, mx[untold])
    return mx
