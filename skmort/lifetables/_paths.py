"""Simulated futures of mortality."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints
from skmort._validation import check_number
from skmort.lifetables._noise import BLOCK, Noise
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._populations import Populations

_CELLS_IN_MEMORY = 20_000_000
_MOST_FRAME_ROWS = 100_000_000


class Source(Protocol):
    """One population's fitted model, as far as paths need it."""

    @property
    def grid(self) -> AgeGrid: ...

    @property
    def last_year(self) -> int: ...

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        """Rates, as paths by ``steps`` (rising numbers of years ahead) by ages."""


def sample_blocks(source: Source, steps: Ints, n_paths: int, seed: int) -> Iterator[Floats]:
    """The rates of ``n_paths`` paths, a block of paths at a time."""
    for block, first in enumerate(range(0, n_paths, BLOCK)):
        yield source.sample(steps, Noise(seed, block))[: n_paths - first]


def surface_cells(
    populations: Populations, number: int, years: Ints, grid: AgeGrid, values: dict[str, Floats]
) -> Cells:
    """One population's part of a table, from arrays of years by ages."""
    return Cells(
        populations,
        population=np.full(len(years) * len(grid), number),
        year=np.repeat(years, len(grid)),
        age=np.tile(grid.ages, len(years)),
        width=np.tile(grid.widths, len(years)),
        values={name: column.ravel() for name, column in values.items()},
    )


class Paths:
    """Simulated futures of death rates, as a forecaster's ``simulate`` returns them.

    Rates are made a block at a time from the same random numbers whenever they are needed, so
    100,000 paths take no more memory than ten. Pass the object to :func:`life_expectancy` or
    :func:`annuity` for one column per path.

    Attributes
    ----------
    n_paths : int
        The number of paths.
    horizon : int
        The number of years in each.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.LeeCarter().fit(skmort.datasets.load_denmark())
    >>> paths = model.simulate(horizon=10, n_paths=200, random_state=0)
    >>> skmort.life_expectancy(paths, age=65).shape
    (20, 200)
    """

    def __init__(
        self,
        populations: Populations,
        sources: Sequence[Source],
        horizon: int,
        n_paths: int,
        seed: int,
    ) -> None:
        self.horizon = horizon
        self.n_paths = n_paths
        self._populations = populations
        self._sources = sources
        self._seed = seed

    def __len__(self) -> int:
        return self.n_paths

    def __repr__(self) -> str:
        return (
            f"<Paths: {self.n_paths} paths of {self.horizon} years, "
            f"{len(self._populations)} populations>"
        )

    def quantile(self, q: float | Sequence[float] = 0.5) -> pd.DataFrame:
        """Quantiles of each cell's ``mx`` and ``qx`` over the paths.

        A list of levels adds a categorical ``quantile`` column. The life expectancy of this table
        is not a quantile of life expectancy: for that, pass the paths to :func:`life_expectancy`.
        """
        levels = [check_number("q", level, 0, 1) for level in np.ravel(q).tolist()]
        by_population = [self._quantiles(source, levels) for source in self._sources]
        tables = [
            concatenate([self._cells(number, mx[i]) for number, mx in enumerate(by_population)])
            for i in range(len(levels))
        ]
        if np.ndim(q) == 0:
            return tables[0].to_frame()
        frame = pd.concat([table.to_frame() for table in tables], ignore_index=True)
        return _labelled(frame, "quantile", np.repeat(levels, len(tables[0])))

    def to_frame(self) -> pd.DataFrame:
        """Every rate, as a table with a categorical ``path`` column."""
        rows = self.n_paths * self.horizon * sum(len(source.grid) for source in self._sources)
        if rows > _MOST_FRAME_ROWS:
            raise ValueError(
                f"These paths would fill {rows:,} rows. Simulate fewer, or use quantile, "
                "life_expectancy or annuity, which work a block at a time."
            )
        frames = []
        for number, source in enumerate(self._sources):
            mx = np.concatenate(list(self._blocks(source)))
            one = self._cells(number, mx[0])
            every = one.take(np.tile(np.arange(len(one)), self.n_paths))
            values = {"mx": mx.ravel(), "qx": source.grid.qx(mx).ravel()}
            frame = replace(every, values=values).to_frame()
            frames.append(_labelled(frame, "path", np.repeat(np.arange(self.n_paths), len(one))))
        return pd.concat(frames, ignore_index=True)

    def _years(self, source: Source) -> Ints:
        return source.last_year + np.arange(1, self.horizon + 1)

    def _blocks(self, source: Source, steps: Ints | None = None) -> Iterator[Floats]:
        steps = np.arange(1, self.horizon + 1) if steps is None else steps
        return sample_blocks(source, steps, self.n_paths, self._seed)

    def _cells(self, number: int, mx: Floats) -> Cells:
        source = self._sources[number]
        values = {"mx": mx, "qx": source.grid.qx(mx)}
        return surface_cells(self._populations, number, self._years(source), source.grid, values)

    def _quantiles(self, source: Source, levels: list[float]) -> Floats:
        years_at_once = max(_CELLS_IN_MEMORY // (self.n_paths * len(source.grid)), 1)
        parts = []
        for first in range(1, self.horizon + 1, years_at_once):
            steps = np.arange(first, min(first + years_at_once, self.horizon + 1))
            mx = np.concatenate(list(self._blocks(source, steps)))
            parts.append(np.quantile(mx, levels, axis=0, overwrite_input=True))
        return np.concatenate(parts, axis=1)


def _labelled(frame: pd.DataFrame, name: str, labels: np.ndarray) -> pd.DataFrame:
    frame.insert(frame.columns.get_loc("mx"), name, pd.Categorical(labels))
    return frame
