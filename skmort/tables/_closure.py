"""Schedules made ready for a life table: no holes, and a last rate above zero."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skmort._messages import warn
from skmort._typing import Floats
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid, survivors
from skmort.tables._schedules import Batch, batches, central_rates

# Real populations run out of people from about this age on.
THIN_AGE = 95
_MATERIAL_SURVIVORS = 0.02


@dataclass(frozen=True, eq=False)
class Complete:
    """Complete schedules on ``grid``, whose last group stands for all of the batch's later ones."""

    batch: Batch
    grid: AgeGrid
    mx: Floats

    def pooled(self, column: str) -> Floats:
        """A column of counts on ``grid``."""
        counts, last = self.batch[column], len(self.grid) - 1
        return np.column_stack([counts[:, :last], np.nansum(counts[:, last:], axis=1)])


def complete_schedules(cells: Cells, from_age: int = 0) -> list[Complete]:
    """Pool each schedule's empty top ages into its last group; refuse holes lower down."""
    mx = central_rates(cells)
    parts: list[Complete] = []
    for whole in batches(cells):
        older = whole.grid.ends > from_age
        batch = Batch(cells, whole.grid[older], whole.rows[:, older])
        parts += _complete_batch(batch, mx[batch.rows])
    _warn_of_material_pooling(parts)
    return parts


def _complete_batch(batch: Batch, mx: Floats) -> Iterator[Complete]:
    grid = batch.grid
    follows = np.append(True, grid.ages[1:] == grid.ends[:-1])
    unbroken = np.logical_and.accumulate(~np.isnan(mx) & follows, axis=1)
    _refuse_holes(batch, mx, unbroken)
    usable = unbroken & (mx > 0)
    if not usable.any(axis=1).all():
        raise ValueError(
            f"There are no deaths in {batch.name(int(np.argmin(usable.any(axis=1))))}, so it has "
            "no life table. Leave that schedule out, or add it to others."
        )
    lasts = len(grid) - 1 - np.argmax(usable[:, ::-1], axis=1)
    for last in np.unique(lasts):
        chosen = lasts == last
        part, kept, rates = batch.select(chosen), grid[: last + 1], mx[chosen, : last + 1]
        # Unobserved top rows are the same as absent ones: the schedule just ends sooner.
        if last < len(grid) - 1 and (grid.ages[last] >= THIN_AGE or unbroken[chosen, -1].all()):
            kept = kept.opened()
            if batch.cells.outcome == "deaths":
                deaths, exposure = part["deaths"][:, last:], part["exposure"][:, last:]
                rates[:, -1] = np.nansum(deaths, axis=1) / np.nansum(exposure, axis=1)
        yield Complete(part, kept, rates)


def _refuse_holes(batch: Batch, mx: Floats, unbroken: np.ndarray) -> None:
    resumes = (~unbroken & ~np.isnan(mx)).any(axis=1)
    hole = np.append(batch.grid.ages[0], batch.grid.ends)[unbroken.sum(axis=1)]
    refused = (resumes & (hole < THIN_AGE)) | ~unbroken[:, 0]
    if refused.any():
        schedule = int(np.argmax(refused))
        raise ValueError(
            f"Age {hole[schedule]:g} of {batch.name(schedule)} is not observed, and a life table "
            "needs every age. Fill it in, leave that schedule out, or use a model's fitted rates."
        )


def _warn_of_material_pooling(parts: list[Complete]) -> None:
    for part in parts:
        if part.grid.is_open and len(part.grid) < len(part.batch.grid):
            alive = survivors(part.grid.qx(part.mx))[:, -1]
            if alive.max() > _MATERIAL_SURVIVORS:
                warn(
                    f"The oldest ages of some schedules have no deaths or no exposure, and are "
                    f"pooled: {part.batch.name(int(np.argmax(alive)))} ends at "
                    f"{part.grid.label(-1)}. Use abridge or a tail to end the table yourself."
                )
                return
