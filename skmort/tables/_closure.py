"""Schedules made ready for a life table: no holes, and a last rate above zero."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skmort._messages import warn
from skmort._typing import Bools, Floats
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
        """A column of counts on ``grid``. The last group adds up the cells that are observed."""
        counts, last = self.batch[column], len(self.grid) - 1
        rows = self.batch.rows[:, last:]
        observed = self.batch.cells.take(rows.ravel()).observed.reshape(rows.shape)
        top = np.where(observed, counts[:, last:], 0)
        return np.column_stack([counts[:, :last], top.sum(axis=1)])


def complete_schedules(cells: Cells, from_age: int = 0, to_age: float = np.inf) -> list[Complete]:
    """Pool each schedule's empty top ages into its last group; refuse holes lower down.

    A schedule with no observed cell is the same as an absent one. Ages from ``to_age`` on are not
    needed, so a schedule that is observed up to there is left as it is.
    """
    mx = central_rates(cells)
    parts: list[Complete] = []
    for whole in batches(cells):
        older, present = whole.grid.ends > from_age, ~np.isnan(mx[whole.rows]).all(axis=1)
        needed = older & (whole.grid.ages < to_age)
        grid, rows = whole.grid[needed], whole.rows[:, needed]
        if len(grid) and to_age <= grid.ends[-1] < np.inf and grid.follows.all():
            suffices = ~np.isnan(mx[rows]).any(axis=1)
            present &= ~suffices
            if suffices.any():
                parts.append(Complete(Batch(cells, grid, rows[suffices]), grid, mx[rows[suffices]]))
        if present.any():
            batch = Batch(cells, whole.grid[older], whole.rows[present][:, older])
            parts += _complete_batch(batch, mx[batch.rows])
    if not parts:
        raise ValueError("No cell of the table is observed, so it has no life table.")
    _warn_of_material_pooling(parts)
    return parts


def _complete_batch(batch: Batch, mx: Floats) -> Iterator[Complete]:
    grid = batch.grid
    unbroken = np.logical_and.accumulate(~np.isnan(mx) & grid.follows, axis=1)
    _refuse_holes(batch, mx, unbroken)
    usable = unbroken & (mx > 0)
    if not usable.any(axis=1).all():
        raise ValueError(
            f"There are no deaths in {batch.name(int(np.argmin(usable.any(axis=1))))} from age "
            f"{grid.ages[0]} on, so it has no life table. Leave that schedule out, or add it to "
            "others."
        )
    lasts = len(grid) - 1 - np.argmax(usable[:, ::-1], axis=1)
    # Unobserved top rows below the thin ages are absent ones: the schedule just ends sooner.
    pools = (lasts < len(grid) - 1) & ((grid.ages[lasts] >= THIN_AGE) | unbroken[:, -1])
    for last, is_pooled in sorted(set(zip(lasts.tolist(), pools.tolist(), strict=True))):
        chosen = (lasts == last) & (pools == is_pooled)
        kept = grid[: last + 1].opened() if is_pooled else grid[: last + 1]
        part = Complete(batch.select(chosen), kept, mx[chosen, : last + 1])
        if last < len(grid) - 1 and batch.cells.outcome == "deaths":
            part.mx[:, -1] = part.pooled("deaths")[:, -1] / part.pooled("exposure")[:, -1]
        yield part


def _refuse_holes(batch: Batch, mx: Floats, unbroken: Bools) -> None:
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
