"""Following people of one age through a table or through paths, by period or by cohort."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._closure import Complete, complete_schedules
from skmort.tables._grid import AgeGrid, survivors
from skmort.tables._parse import table_cells

# Years of life past a table's closed end, per person at the start, that deserve a warning.
_MATERIAL_YEARS = 0.25

Figure = Callable[[AgeGrid, Floats], Floats]


@dataclass
class Lives:
    """People aged ``age``, followed to the end of life or for ``span`` years."""

    age: int
    cohort: bool = False
    span: float = np.inf
    _has_warned: bool = False

    def __post_init__(self) -> None:
        check_integer("age", self.age, low=0)
        check_choice("cohort", self.cohort, (True, False))

    def evaluate(self, data: pd.DataFrame | Paths, figure: Figure, name: str) -> Any:
        """A Series of ``figure`` for a table, or a frame with one column per path."""
        if isinstance(data, Paths):
            return self._over_paths(data, figure)
        values, index = self.over_table(table_cells(data), figure)
        return pd.Series(values, index=index, name=name)

    def check_reach(self, cells: Cells) -> None:
        older = cells.age + cells.width > self.age
        has_age = np.logical_or.reduceat(older, cells.starts[:-1])
        if not has_age.all():
            name = cells.schedule_name(cells.starts[np.argmin(has_age)])
            raise ValueError(f"The ages of {name} end before {self.age}. Extend them with a tail.")

    def over_table(self, cells: Cells, figure: Figure) -> tuple[Floats, pd.Index]:
        self.check_reach(cells)
        parts = complete_schedules(cells, self.age, self.age + self.span)
        if self.cohort:
            found = list(self._cohorts(cells, parts, figure))
        else:
            found = [
                (part.batch.rows[:, 0], self.apply(figure, part.grid, part.mx, part.batch.name(0)))
                for part in parts
            ]
        rows, values = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        order = np.argsort(rows)
        return values[order], cells.schedule_index(rows[order])

    def warn_if_cut_short(self, grid: AgeGrid, mx: Floats) -> None:
        if self._has_warned or grid.is_open or self.age + self.span <= grid.ends[-1]:
            return
        qx = grid.qx(mx)
        beyond = np.max(survivors(qx)[..., -1] * (1 - qx[..., -1]) / mx[..., -1])
        if beyond > _MATERIAL_YEARS:
            self._has_warned = True
            warn(
                f"The table ends at age {grid.ends[-1]:g} and is closed at its last rate, so up to "
                f"{beyond:.1f} years of life are a guess. Extend it with a tail such as "
                "KannistoTail, or give the last group a width of inf if it is open."
            )

    def _start(self, grid: AgeGrid, name: str) -> int:
        if self.age not in grid.ages:
            nearest = min(int(np.searchsorted(grid.ends, self.age, side="right")), len(grid) - 1)
            raise ValueError(
                f"No age group of {name} begins at {self.age}; the nearest is "
                f"{grid.label(nearest)}. "
                "Choose the first age of a group, or expand or extend the table."
            )
        return int(np.searchsorted(grid.ages, self.age))

    def apply(self, figure: Figure, grid: AgeGrid, mx: Floats, name: str) -> Floats:
        first = self._start(grid, name)
        grid, mx = grid[first:], mx[..., first:]
        self.warn_if_cut_short(grid, mx)
        return figure(grid, mx)

    def _diagonals(
        self, grid: AgeGrid, years: Ints, mx: Floats, name: str, lengths: Ints | None = None
    ) -> tuple[Ints, AgeGrid, Floats]:
        """Positions of the years from which a cohort can be followed, and the rates it meets.

        ``lengths`` counts each year's own groups, where some years end before the grid does.
        """
        first = self._start(grid, name)
        met = grid[first : int(np.searchsorted(grid.ages, self.age + self.span))]
        durations = met.finite_widths.astype(int)
        group = first + np.repeat(np.arange(len(met)), durations)
        needed = years[:, None] + np.arange(len(group))
        if lengths is not None:
            # A cohort that reaches a year's last group stays in it, and needs no later year.
            length = lengths[np.minimum(np.searchsorted(years, needed), len(years) - 1)]
            stays = np.isin(needed, years) & (length < len(grid)) & (group >= length - 1)
            needed = np.minimum(needed, np.where(stays, needed, needed.max()).min(axis=1)[:, None])
        present = np.isin(needed, years)
        followed = np.flatnonzero(present.all(axis=1))
        if not followed.size:
            raise ValueError(
                f"Following {name} from age {self.age} in {years[0]} needs the years "
                f"{spans(needed[0, ~present[0]])}, which are missing. Forecast further ahead."
            )
        yearly = mx[..., np.searchsorted(years, needed[followed]), group]
        firsts = np.cumsum(durations) - durations
        return followed, met, np.add.reduceat(yearly, firsts, axis=-1) / durations

    def _cohorts(
        self, cells: Cells, parts: list[Complete], figure: Figure
    ) -> Iterator[tuple[Ints, Floats]]:
        if not cells.has_year:
            raise ValueError("cohort=True needs a table with a 'year' column.")
        schedules: dict[int, list[tuple[int, AgeGrid, Floats]]] = {}
        for part in parts:
            for row, mx in zip(part.batch.rows[:, 0], part.mx, strict=True):
                schedules.setdefault(cells.population[row], []).append((row, part.grid, mx))
        for number, found in schedules.items():
            name = cells.populations.name(number)
            rows, grids, rates = zip(*sorted(found, key=lambda entry: entry[0]), strict=True)
            longest = max(grids, key=lambda grid: (len(grid), not grid.is_open))
            if not all(np.array_equal(grid.ages, longest.ages[: len(grid)]) for grid in grids):
                raise ValueError(f"The age groups of {name} differ between years. Expand them.")
            for grid, mx in zip(grids, rates, strict=True):
                if len(grid) < len(longest):
                    self.warn_if_cut_short(grid, mx)
            # A year that ends sooner keeps its last rate at the ages it lacks.
            mx = np.array([np.pad(m, (0, len(longest) - len(m)), mode="edge") for m in rates])
            years, lengths = cells.year[list(rows)], np.array([len(grid) for grid in grids])
            followed, grid, mx = self._diagonals(longest, years, mx, name, lengths)
            yield np.array(rows)[followed], self.apply(figure, grid, mx, name)

    def _over_paths(self, paths: Paths, figure: Figure) -> pd.DataFrame:
        numbers, all_years, values = [], [], []
        for number, source in enumerate(paths._sources):
            name, years = paths._populations.name(number), paths._years(source)
            followed: Ints = np.arange(len(years))
            blocks = []
            for mx in paths._blocks(source):
                grid, mx = source.grid, _with_deaths_at_the_end(mx)
                if self.cohort:
                    followed, grid, mx = self._diagonals(grid, years, mx, name)
                blocks.append(self.apply(figure, grid, mx, name))
            numbers += [number] * len(followed)
            all_years.append(years[followed])
            values.append(np.concatenate(blocks).T)
        index = paths._populations.index(numbers, year=np.concatenate(all_years))
        columns = pd.RangeIndex(paths.n_paths, name="path")
        return pd.DataFrame(np.concatenate(values), index, columns, copy=False)


def _with_deaths_at_the_end(mx: Floats) -> Floats:
    """A path of counts may have no deaths in its last group, which would live for ever."""
    mx[..., -1] = np.where(mx[..., -1] > 0, mx[..., -1], mx.max(axis=-1))
    return mx
