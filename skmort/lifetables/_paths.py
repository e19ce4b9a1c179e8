"""Simulated futures of mortality."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from skmort._messages import listing, spans
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_number
from skmort.lifetables._noise import BLOCK, Noise
from skmort.lifetables._quantiles import draws_held, quantiles
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid
from skmort.tables._labels import parse_sex
from skmort.tables._populations import Populations

_RATES_IN_MEMORY = 5_000_000
_MOST_FRAME_ROWS = 100_000_000
# No stress or loading is this large, so it is a percentage.
_LARGEST_FACTOR = 20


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


@dataclass(frozen=True, eq=False)
class Simulated:
    """One population's paths: its model, and the changes that bring its rates to ``grid``."""

    source: Source
    grid: AgeGrid
    adjustments: tuple[Callable[[Floats], Floats], ...] = ()

    @property
    def last_year(self) -> int:
        return self.source.last_year

    def then(self, adjustment: Callable[[Floats], Floats], grid: AgeGrid) -> "Simulated":
        return Simulated(self.source, grid, (*self.adjustments, adjustment))

    def blocks(self, steps: Ints, n_paths: int, seed: int) -> Iterator[Floats]:
        for mx in sample_blocks(self.source, steps, n_paths, seed):
            for adjustment in self.adjustments:
                mx = adjustment(mx)
            yield mx


class Paths:
    """Simulated futures of death rates, as a forecaster's ``simulate`` returns them.

    Rates are made a block at a time from the same random numbers whenever they are needed, so
    100,000 paths take no more memory than ten. Pass the object to :func:`life_expectancy` or
    :func:`annuity` for one column per path.

    ``paths * 0.8`` gives the same futures with every death rate ``mx`` a fifth lower. The factor
    may also be a Series by age.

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
    >>> (paths * 0.8).select(sex="male")
    <Paths: 200 paths of 10 years, 1 populations>
    """

    # An array or a Series on the left of * leaves the product to this class.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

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
        self._sources = [Simulated(source, source.grid) for source in sources]
        self._seed = seed

    def __len__(self) -> int:
        return self.n_paths

    def __repr__(self) -> str:
        return (
            f"<Paths: {self.n_paths} paths of {self.horizon} years, "
            f"{len(self._populations)} populations>"
        )

    def __mul__(self, factor: float | pd.Series | Mapping[int, float]) -> "Paths":
        return self._with(
            [
                source.then(partial(np.multiply, _factors(factor, source.grid)), source.grid)
                for source in self._sources
            ]
        )

    __rmul__ = __mul__

    def select(self, **labels: Any) -> "Paths":
        """The same paths of only some populations, such as ``select(sex="male")``.

        Each keyword is a population column, with a label or a list of labels.
        """
        columns, every = self._populations.columns, self._populations.labels
        numbers = list(range(len(every)))
        for column, asked in labels.items():
            if column not in columns:
                raise ValueError(
                    f"The paths have no population column {column!r}; they have "
                    f"{listing(map(repr, columns)) or 'none'}."
                )
            present = [every[number][columns.index(column)] for number in numbers]
            wanted = list(asked) if np.ndim(asked) else [asked]
            if column == "sex":
                wanted = [parse_sex(label) or label for label in wanted]
            for label in wanted or [None]:
                check_choice(column, label, dict.fromkeys(present))
            numbers = [n for n, label in zip(numbers, present, strict=True) if label in wanted]
        chosen = self._with([self._sources[number] for number in numbers])
        chosen._populations = Populations(columns, tuple(every[number] for number in numbers))
        return chosen

    def close(self, tail: Any) -> "Paths":
        """The same paths, extended to the oldest ages by a tail.

        Parameters
        ----------
        tail : KannistoTail or GompertzTail
            It need not be fitted. Its law is fitted to every year of every path, with the result
            that its ``transform`` gives for those rates.

        Examples
        --------
        >>> import skmort
        >>> paths = skmort.LeeCarter().fit(skmort.datasets.load_denmark()).simulate(5, 10)
        >>> closed = paths.close(skmort.KannistoTail(max_age=120))
        >>> int(closed.quantile()["age"].max())
        120
        """
        if isinstance(tail, type) or not hasattr(tail, "_extend"):
            raise TypeError(f"tail must be a KannistoTail() or a GompertzTail(), not {tail!r}.")
        tail, sources = copy.copy(tail), []
        for number, source in enumerate(self._sources):
            name = f"the paths of {self._populations.name(number)}"
            first_year = next(source.blocks(np.array([1]), 1, self._seed))[0]
            grid, _ = tail._extend(source.grid, first_year, name)
            sources.append(source.then(partial(_extended, tail, source.grid, name), grid))
        return self._with(sources)

    def blocks(self, measure: str = "mx") -> Iterator[pd.DataFrame]:
        """Every rate as a labelled array, up to 500 paths at a time.

        ``pd.concat(paths.blocks(), axis=1)`` joins the blocks.

        Parameters
        ----------
        measure : {"mx", "qx"}, default="mx"

        Returns
        -------
        iterator of DataFrame
            Indexed by population, year and age, with one column per path.

        Examples
        --------
        >>> import skmort
        >>> paths = skmort.LeeCarter().fit(skmort.datasets.load_denmark()).simulate(10, 700)
        >>> [block.loc["male", 2022].shape for block in paths.blocks()]
        [(100, 500), (100, 200)]
        """
        check_choice("measure", measure, ("mx", "qx"))
        keys = concatenate(
            [
                surface_cells(self._populations, number, self._years(source), source.grid, {})
                for number, source in enumerate(self._sources)
            ]
        )
        index = self._populations.index(keys.population, year=keys.year, age=keys.age)

        def frame(first: int, *rates: Floats) -> pd.DataFrame:
            if measure == "qx":
                rates = tuple(it.grid.qx(mx) for it, mx in zip(self._sources, rates, strict=True))
            values = np.hstack([block.reshape(len(block), -1) for block in rates])
            columns = pd.RangeIndex(first, first + len(values), name="path")
            return pd.DataFrame(values.T, index, columns, copy=False)

        return map(frame, range(0, self.n_paths, BLOCK), *map(self._blocks, self._sources))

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
                f"These paths would fill {rows:,} rows. Simulate fewer, or use blocks, quantile, "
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

    def _with(self, sources: list[Simulated]) -> "Paths":
        changed = copy.copy(self)
        changed._sources = sources
        return changed

    def _years(self, source: Simulated) -> Ints:
        return source.last_year + np.arange(1, self.horizon + 1)

    def _blocks(self, source: Simulated, steps: Ints | None = None) -> Iterator[Floats]:
        steps = np.arange(1, self.horizon + 1) if steps is None else steps
        return source.blocks(steps, self.n_paths, self._seed)

    def _cells(self, number: int, mx: Floats) -> Cells:
        source = self._sources[number]
        values = {"mx": mx, "qx": source.grid.qx(mx)}
        return surface_cells(self._populations, number, self._years(source), source.grid, values)

    def _quantiles(self, source: Simulated, levels: list[float]) -> Floats:
        """Levels by years by ages, found for as many cells at a time as the memory allows."""
        n_ages = len(source.grid)
        n_cells = self.horizon * n_ages
        at_once = max(_RATES_IN_MEMORY // draws_held(self.n_paths, len(levels)), 1)
        if at_once > n_ages:
            at_once -= at_once % n_ages

        def draws(first: int, stop: int) -> Iterator[Floats]:
            steps = 1 + np.arange(first // n_ages, (stop - 1) // n_ages + 1)
            for mx in self._blocks(source, steps):
                yield mx.reshape(len(mx), -1)[:, first % n_ages :][:, : stop - first].copy()

        parts = [
            quantiles(partial(draws, first, min(first + at_once, n_cells)), self.n_paths, levels)
            for first in range(0, n_cells, at_once)
        ]
        return np.hstack(parts).reshape(len(levels), self.horizon, n_ages)


def _factors(factor: Any, grid: AgeGrid) -> Floats:
    """A number or a Series by age, as the factor of each group."""
    check = partial(check_number, "factor (0.8 for 80%)", low=0, high=_LARGEST_FACTOR, closed=False)
    if not isinstance(factor, pd.Series | Mapping):
        if np.ndim(factor):
            raise ValueError("A factor by age needs its ages: pd.Series(factors, index=ages).")
        return np.full(len(grid), check(factor))
    by_age = dict(factor.items())
    if lacking := [age for age in grid.ages.tolist() if age not in by_age]:
        raise ValueError(
            f"The factor has no ages {spans(lacking)}. To leave their rates as they are, use "
            f"pd.Series(factor).reindex(range({grid.ages[-1] + 1}), fill_value=1)."
        )
    return np.array([check(by_age[age]) for age in grid.ages.tolist()])


def _extended(tail: Any, grid: AgeGrid, name: str, mx: Floats) -> Floats:
    _, rates = tail._extend(grid, mx.reshape(-1, len(grid)), name)
    return rates.reshape(*mx.shape[:-1], -1)


def _labelled(frame: pd.DataFrame, name: str, labels: np.ndarray) -> pd.DataFrame:
    frame.insert(frame.columns.get_loc("mx"), name, pd.Categorical(labels))
    return frame
