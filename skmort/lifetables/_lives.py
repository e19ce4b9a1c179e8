"""Following people of one age through a table or through paths, by period or by cohort."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer
from skmort.lifetables._open_group_checks import (
    MATERIAL_YEARS,
    warn_of_assumed_open_group,
    warn_of_early_open_group,
    warn_of_long_lived_open_group,
)
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._closure import Complete, complete_schedules
from skmort.tables._grid import AgeGrid, survivors
from skmort.tables._parse import table_cells

# The population column of a select table.
ISSUE_AGE = "issue_age"

# From the groups that a person has yet to live through, and their rates, to a number or a vector.
Figure = Callable[[AgeGrid, Floats], Floats]


class Figures(NamedTuple):
    """One row for each population and year. With paths, they are the second axis of ``values``."""

    population: Ints
    year: Ints
    values: Floats


@dataclass(frozen=True)
class Lives:
    """People aged ``age``, followed to the end of life or for ``span`` years."""

    age: int
    cohort: bool = False
    span: float = np.inf
    # The kinds of warning given so far. Copies for other ages share it.
    _warned: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        check_integer("age", self.age, low=0)
        check_choice("cohort", self.cohort, (True, False))

    def evaluate(
        self,
        data: pd.DataFrame | Paths,
        figure: Figure,
        name: str,
        ages: Sequence[int] | None = None,
        durations: np.ndarray | None = None,
    ) -> Any:
        """A Series of ``figure`` for a table, or a frame with one column per path.

        ``ages`` stand in for ``age``, and ``durations`` label the entries of a figure that is a
        vector. Each adds a level to the index.
        """
        group = [self] if ages is None else [replace(self, age=age) for age in ages]
        if isinstance(data, Paths):
            populations, has_year = data._populations, True
            found = _over_paths(group, data, figure)
        else:
            cells = table_cells(data)
            populations, has_year = cells.populations, cells.has_year
            found = [lives.in_table(cells, figure) for lives in group]
            warn_of_assumed_open_group(
                data,
                cells,
                lambda it: np.concatenate([lives.in_table(it, figure).values for lives in group]),
            )
        population, year, values = map(np.concatenate, zip(*found, strict=True))
        levels = {"year": year} if has_year else {}
        if ages is not None:
            levels["age"] = np.repeat(ages, [len(part.year) for part in found])
        rows = np.lexsort((year, population))
        values = values[rows]
        if durations is not None:
            values = np.concatenate(np.moveaxis(values, -1, 1))
            rows = np.repeat(rows, len(durations))
        levels = {level: labels[rows] for level, labels in levels.items()}
        if durations is not None:
            levels["duration"] = np.resize(durations, len(rows))
        return labelled(values, populations.index(population[rows], **levels), name)

    def check_reach(self, cells: Cells) -> None:
        older = cells.age + cells.width > self.age
        has_age = np.logical_or.reduceat(older, cells.starts[:-1])
        if not has_age.all():
            name = cells.schedule_name(cells.starts[np.argmin(has_age)])
            raise ValueError(f"The ages of {name} end before {self.age}. Extend them with a tail.")

    def in_table(self, cells: Cells, figure: Figure) -> Figures:
        """The figure of each schedule, or of each year from which a cohort can be followed."""
        cells = self._already_selected(cells)
        self.check_reach(cells)
        parts = complete_schedules(cells, self.age, self.age + self.span)
        if self.cohort:
            found = list(self._cohorts(cells, parts, figure))
        else:
            found = [
                (part.batch.rows[:, 0], self.apply(figure, part.grid, part.mx, part.batch.name(0)))
                for part in parts
            ]
        self.review_open_groups(cells, parts)
        rows, values = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(rows)
        return Figures(cells.population[rows[order]], cells.year[rows[order]], values[order])

    def in_block(
        self, grid: AgeGrid, years: Ints, mx: Floats, name: str, figure: Figure
    ) -> tuple[Ints, Floats]:
        """The years that have a figure in a block of paths, and those figures as years by paths."""
        mx = _with_deaths_at_the_end(mx)
        if self.cohort:
            followed, grid, mx = self._diagonals(grid, years, mx, name)
            years = years[followed]
        return years, self.apply(figure, grid, mx, name).swapaxes(0, 1)

    def review_open_groups(self, cells: Cells, parts: list[Complete]) -> None:
        """Warn of the open groups that these people reach."""
        reached = []
        for part in parts:
            years_to_go = part.grid.ages[-1] - self.age
            first_year = cells.year.min() + years_to_go if self.cohort else -np.inf
            met = cells.year[part.batch.rows[:, 0]] >= first_year
            if part.grid.is_open and years_to_go < self.span and met.any():
                reached.append(Complete(part.batch.select(met), part.grid, part.mx[met]))
        if not reached or "open group" in self._warned:
            return
        if warn_of_long_lived_open_group(reached) or warn_of_early_open_group(cells):
            self._warned.add("open group")

    def warn_if_cut_short(self, grid: AgeGrid, mx: Floats) -> None:
        if "cut short" in self._warned or grid.is_open or self.age + self.span <= grid.ends[-1]:
            return
        qx = grid.qx(mx)
        outlive_the_table = survivors(qx)[..., -1] * (1 - qx[..., -1])
        years_beyond = np.max(outlive_the_table / mx[..., -1])
        if years_beyond > MATERIAL_YEARS:
            self._warned.add("cut short")
            warn(
                f"The table ends at age {grid.ends[-1]:g} and is closed at its last rate, so up to "
                f"{years_beyond:.1f} years of life are a guess. Extend it with a tail such as "
                "KannistoTail, or give the last group a width of inf if it is open."
            )

    def _already_selected(self, cells: Cells) -> Cells:
        """A select table without the issue ages that these people have yet to reach."""
        if ISSUE_AGE not in cells.populations.columns:
            return cells
        selected = cells.age[cells.starts[:-1]] <= self.age
        return cells.take(np.repeat(selected, np.diff(cells.starts))) if selected.any() else cells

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


def labelled(values: Floats, index: pd.Index, name: str) -> Any:
    """A Series, or a frame with one column per path."""
    if values.ndim == 1:
        return pd.Series(values, index, name=name)
    return pd.DataFrame(values, index, pd.RangeIndex(values.shape[1], name="path"), copy=False)


def _with_deaths_at_the_end(mx: Floats) -> Floats:
    """A path of counts may have no deaths in its last group, which would live for ever."""
    if not (mx[..., -1] > 0).all():
        mx[..., -1] = np.where(mx[..., -1] > 0, mx[..., -1], mx.max(axis=-1))
    return mx


def _over_paths(group: list[Lives], paths: Paths, figure: Figure) -> list[Figures]:
    """Each block of rates is made once, for all the ages."""
    by_population = []
    for number, source in enumerate(paths._sources):
        name, all_years = paths._populations.name(number), paths._years(source)
        blocks = [
            [lives.in_block(source.grid, all_years, mx, name, figure) for lives in group]
            for mx in paths._blocks(source)
        ]
        by_age = []
        for parts in zip(*blocks, strict=True):
            years, values = parts[0][0], np.concatenate([part[1] for part in parts], axis=1)
            by_age.append(Figures(np.full(len(years), number), years, values))
        by_population.append(by_age)
    return [
        Figures(*map(np.concatenate, zip(*parts, strict=True)))
        for parts in zip(*by_population, strict=True)
    ]
