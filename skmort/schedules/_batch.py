"""The schedules that a transformer is given, and the ones that it makes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import listing, warn
from skmort._typing import Bools, Floats, Ints
from skmort.tables._cells import Cells
from skmort.tables._columns import MAX_AGE, MAX_YEAR
from skmort.tables._grid import AgeGrid
from skmort.tables._populations import Populations
from skmort.tables._schedules import batches, central_rates, probabilities


@dataclass(frozen=True, eq=False)
class Schedules:
    """Schedules by age groups, on a grid without holes. What is not observed is NaN."""

    keys: Cells  # one row for each schedule
    rows: Ints  # each schedule's first row in the table
    grid: AgeGrid
    mx: Floats
    qx: Floats
    values: dict[str, Floats]
    label: str | None = None  # what messages call schedules that come from no table

    @classmethod
    def of_rates(cls, grid: AgeGrid, mx: Floats, label: str) -> "Schedules":
        zeros, no_columns = np.zeros(len(mx), dtype=np.int64), Populations((), ((),))
        keys = Cells(no_columns, zeros, zeros, zeros, zeros + 1.0, {"mx": mx[:, 0]}, has_year=False)
        return cls(keys, np.arange(len(mx)), grid, mx, grid.qx(mx), {"mx": mx}, label)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def n_closed(self) -> int:
        return len(self.grid) - self.grid.is_open

    @property
    def closed_end(self) -> int:
        """The age at which the closed groups end."""
        return int(self.grid.ages[-1] if self.grid.is_open else self.grid.ends[-1])

    def name(self, schedule: int | np.integer) -> str:
        return self.label or self.keys.schedule_name(int(schedule))

    def check_observed(self, first: int, stop: int, reason: str) -> None:
        """Refuse a closed group from age ``first`` to before ``stop`` that is not observed."""
        needed = (first <= self.grid.ages) & (self.grid.ages < min(stop, self.closed_end))
        holes = np.argwhere(np.isnan(self.qx) & needed)
        if len(holes):
            schedule, group = holes[0]
            raise ValueError(
                f"Age {self.grid.label(group)} of {self.name(schedule)} is not observed, and "
                f"{reason} from {first}. Fill it in, or leave that schedule out."
            )

    def containing_groups(self, grid: AgeGrid) -> Ints:
        """The given group that each group of a finer grid lies in, or follows."""
        return np.searchsorted(self.grid.ages, grid.ages, side="right") - 1

    def counts(self) -> tuple[Floats, Floats] | None:
        """Deaths and exposure, if the table has exposure."""
        if "exposure" not in self.values:
            return None
        exposure = self.values["exposure"]
        if self.keys.outcome == "deaths":
            return self.values["deaths"], exposure
        return np.where(exposure == 0, 0, self.mx) * exposure, exposure

    def select(self, schedules: np.ndarray | slice) -> "Schedules":
        return replace(
            self,
            keys=self.keys.take(schedules),
            rows=self.rows[schedules],
            mx=self.mx[schedules],
            qx=self.qx[schedules],
            values={name: column[schedules] for name, column in self.values.items()},
        )


@dataclass(frozen=True, eq=False)
class ScheduleFit:
    """New rates for given schedules, on a grid with the same first age."""

    observed: Schedules
    grid: AgeGrid
    mx: Floats
    params: dict[str, Floats]
    # What predict gives, where that is not mx.
    curve: Floats | None = None
    # Each schedule's last age, where they differ. That group becomes open.
    last_ages: Ints | None = None
    # Each schedule's first age whose value is replaced. Counts keep one total from there.
    joins: Ints | None = None
    # Whether counts keep the given deaths, or take them from the new rates.
    keeps_deaths: bool = True
    # Each schedule's first age from which counts follow the new rates in any case. Ages without
    # exposure then get a notional one.
    modelled_from: Ints | None = None
    # The new ages' exposure, where the fit has spread it itself.
    exposure: Floats | None = None
    # Further results by schedule, such as a profile.
    details: dict[str, Floats] = field(default_factory=dict)
    # The grid of curve, where that is not grid.
    curve_grid: AgeGrid | None = None

    @property
    def model(self) -> tuple[AgeGrid, Floats]:
        """The grid and the rates that ``predict`` reads."""
        return self.curve_grid or self.grid, self.mx if self.curve is None else self.curve


def schedule_codes(population: Ints, year: Ints) -> Ints:
    """A number for each schedule, which rises in the table's order."""
    return population * (MAX_YEAR + 1) + year


def cell_codes(cells: Cells) -> Ints:
    """A number for each cell, which rises in the table's order."""
    return schedule_codes(cells.population, cells.year) * (MAX_AGE + 1) + cells.age


def warn_unless_converged(estimator: object, observed: Schedules, converged: Bools) -> None:
    """``converged`` has one or more fits for each schedule, in the schedules' order."""
    if not converged.all():
        failed = np.unique(np.flatnonzero(~converged) // (len(converged) // len(observed)))
        names = listing(dict.fromkeys(map(observed.name, failed)))
        warn(f"{type(estimator).__name__} did not converge for {names}.", ConvergenceWarning)


def batch_schedules(cells: Cells, most: int) -> Iterator[Schedules]:
    """A table's schedules, in batches that share a grid and hold at most ``most``."""
    mx = central_rates(cells)
    qx = probabilities(cells, mx)
    for batch in batches(cells):
        ages = np.union1d(batch.grid.ages, batch.grid.ends[:-1]).astype(np.int64)
        grid = AgeGrid(ages, np.diff(ages, append=batch.grid.ends[-1]), batch.grid.sex)
        place = np.minimum(np.searchsorted(batch.grid.ages, ages), len(batch.grid) - 1)
        present = batch.grid.ages[place] == ages
        for first in range(0, len(batch.rows), most):
            rows = batch.rows[first : first + most, place]
            batch_mx, batch_qx, *values = (
                np.where(present, column[rows], np.nan)
                for column in (mx, qx, *cells.values.values())
            )
            named = dict(zip(cells.values, values, strict=True))
            yield Schedules(cells.take(rows[:, 0]), rows[:, 0], grid, batch_mx, batch_qx, named)
