"""A table with one more year, whose deaths are simulated from a fitted model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Bools, Floats
from skmort.forecasting.core._asking import Question
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._lookup import read_spans
from skmort.tables._schedules import central_rates
from skmort.tables._surface import Surface, surfaces


@dataclass(frozen=True, eq=False)
class NextYear:
    """``new`` repeats the last year of ``past``, exposure included. ``frame`` holds both."""

    past: Cells
    new: Cells
    frame: pd.DataFrame
    is_new: Bools

    @classmethod
    def after(cls, table: Cells) -> "NextYear":
        # Only the ranking outcome is kept, since rounded ones beside it would no longer agree.
        kept = {table.outcome, "exposure", "ex" if table.outcome == "qx" else None}
        values = table.values | ({"mx": central_rates(table)} if table.outcome == "mx" else {})
        table = replace(table, values={name: values[name] for name in values if name in kept})
        last_year = np.zeros(len(table.populations), dtype=int)
        np.maximum.at(last_year, table.population, table.year * table.observed)
        past = table.take(table.year <= last_year[table.population])
        last = table.take(table.year == last_year[table.population])
        new = replace(last, year=last.year + 1)
        both = concatenate([past, new])
        return cls(past, new, both.to_frame(), both.year > last_year[both.population])

    def simulate(self, model: Any, n_paths: int, seed: int) -> tuple[Floats, bool]:
        """The rates that will be observed, as paths by new rows; and if the model gave paths."""
        random, paths = np.random.default_rng(seed), None
        if hasattr(model, "simulate"):
            paths = model.simulate(1, n_paths=n_paths, random_state=seed)
        if isinstance(paths, Paths):
            mx = self._first_year(paths)
            has_noise = getattr(paths._sources[0].source, "paths_are_counts", False)
        else:
            mx, has_noise = self._shocked_forecast(model, random.standard_normal(n_paths)), False
        if "exposure" in self.new.values and not has_noise:
            exposure = np.nan_to_num(self.new.values["exposure"])
            np.divide(random.poisson(mx * exposure), exposure, out=mx, where=exposure > 0)
        return mx, isinstance(paths, Paths)

    def table(self, mx: Floats) -> pd.DataFrame:
        """The longer table, with these rates in its new year."""
        new = {"mx": mx}
        if self.past.outcome == "deaths":
            new = {"deaths": np.round(mx * self.new.values["exposure"])}
        elif self.past.outcome == "qx":
            new = {"qx": np.concatenate([grid.qx(mx[rows]) for rows, grid in self._schedules()])}
            if "ex" in self.frame:
                new["ex"] = 1 / np.where(np.isinf(self.new.width) & (mx > 0), mx, np.nan)
        columns = {name: self.frame[name].to_numpy(copy=True) for name in new}
        for name, values in new.items():
            columns[name][self.is_new] = values
        return self.frame.assign(**columns)

    def _schedules(self) -> list[tuple[slice, AgeGrid]]:
        """Each population's part of the new rows, and its age groups."""
        new, bounds = self.new, self.new.starts.tolist()
        return [
            (rows, AgeGrid(new.age[rows], new.width[rows], new.populations.sex(number)))
            for number, rows in enumerate(map(slice, bounds, bounds[1:]))
        ]

    def _first_year(self, paths: Paths) -> Floats:
        """The paths' rates in the new rows. A population that they lack stays as it was."""
        mx = np.tile(np.nan_to_num(central_rates(self.new)), (len(paths), 1))
        schedules, numbers = self._schedules(), self.new.populations.locate(paths._populations)
        for number, source in zip(numbers, paths._sources, strict=True):
            rows, grid = schedules[number]
            # A cell takes the groups that it overlaps, whichever of the two grids is the finer.
            first, last = source.grid.group_of(grid.ages), source.grid.group_of(grid.ends - 1)
            simulated = np.concatenate(list(paths._blocks(source)))
            mx[:, rows] = read_spans(source.grid, simulated, 0 * first, first, last + 1, "mx")
        return mx

    def _shocked_forecast(self, model: Any, normal: Floats) -> Floats:
        mx = predicted_rates(model, self.new, self.past.measure)
        deviations = np.array([_yearly_deviation(surface) for surface in surfaces(self.past)])
        return np.nan_to_num(mx) * np.exp(np.outer(normal, deviations[self.new.population]))


def predicted_rates(model: Any, query: Cells, measure: str) -> Floats:
    """The central rates of a plain class, whose ``predict`` answers in the table's measure."""
    return Question.of(query, model, [], measure).answer(model.predict, "mx")


def _yearly_deviation(surface: Surface) -> float:
    """The standard deviation of the yearly change in the log level of rates, less Poisson noise."""
    if len(surface.years) < 3:
        raise ValueError(f"The yearly changes of {surface.name} need at least 3 years.")
    deaths, exposure = surface.counts()
    mean_rates = deaths.sum(axis=0) / np.where(
        surface.observed.any(axis=0), exposure.sum(axis=0), 1
    )
    actual = np.maximum(deaths.sum(axis=1), 0.5)  # a year without deaths has no logarithm
    level = np.log(actual / (exposure @ mean_rates))
    gaps = np.diff(surface.years)
    changes = np.diff(level) - gaps * (level[-1] - level[0]) / gaps.sum()
    noise = 0 if surface.exposure is None else np.mean((1 / actual[1:] + 1 / actual[:-1]) / gaps)
    return float(np.sqrt(max(np.var(changes / np.sqrt(gaps), ddof=1) - noise, 0)))
