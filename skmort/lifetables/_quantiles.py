"""Exact quantiles of more draws than fit in memory (after Munro and Paterson 1980).

Draws arrive in random order, so a quantile's rank among those seen so far strays by only about
the root of their number. It is enough to keep a window of the draws around it, and to count those
that fell below.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from skmort._typing import Floats, Ints

# In roots of the number of draws. One cell in ten million strays from a window this wide.
_WINDOW = 6


def draws_held(n_draws: int, n_levels: int) -> int:
    """About how many draws of each cell :func:`quantiles` has in memory at once."""
    return min(n_draws, (n_levels + 4) * _window(n_draws))


def quantiles(blocks: Callable[[], Iterable[Floats]], n_draws: int, levels: list[float]) -> Floats:
    """``np.quantile`` as levels by cells. Each call of ``blocks`` gives the same draws by cells."""
    if draws_held(n_draws, len(levels)) == n_draws:
        return np.quantile(np.concatenate(list(blocks())), levels, axis=0, overwrite_input=True)
    size = _window(n_draws)
    while True:
        batches = _sorted_batches(blocks(), size)
        first = next(batches)
        windows = [_Window(level, first, size) for level in levels]
        for batch in batches:
            for window in windows:
                window.add(batch)
        if all(window.holds_quantile() for window in windows):
            return np.array([window.quantile() for window in windows])
        size = min(2 * size, n_draws)


def _window(n_draws: int) -> int:
    return math.ceil(_WINDOW * math.sqrt(n_draws)) + 1


def _sorted_batches(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """The draws as cells by draws, sorted, and at least ``size`` at a time until they run out."""
    waiting: list[Floats] = []
    for block in blocks:
        waiting.append(block.T)
        if sum(part.shape[1] for part in waiting) >= size:
            batch, waiting = np.hstack(waiting), []
            yield np.sort(batch)
    if waiting:
        yield np.sort(np.hstack(waiting))


class _Window:
    """Each cell's ``size`` draws of consecutive rank, from rank ``below`` on."""

    def __init__(self, level: float, draws: Floats, size: int) -> None:
        self.level, self.size, self.seen = level, size, draws.shape[1]
        self.below: Ints = np.zeros(len(draws), dtype=int)
        self._keep(draws, self.below, self.below)

    def add(self, draws: Floats) -> None:
        # A new draw beyond the window has no known rank if some were dropped on that side.
        dropped_above = self.seen - self.below - self.size
        too_low = (draws < self.draws[:, :1]).sum(axis=1) * (self.below > 0)
        too_high = (draws > self.draws[:, -1:]).sum(axis=1) * (dropped_above > 0)
        self.seen += draws.shape[1]
        merged = np.hstack([self.draws, draws])
        merged.sort()
        self._keep(merged, too_low, too_high)

    def holds_quantile(self) -> bool:
        positions = self._neighbours()
        return bool(((positions >= 0) & (positions < self.size)).all())

    def quantile(self) -> Floats:
        pair = np.take_along_axis(self.draws, self._neighbours(), axis=1)
        return np.quantile(pair, self._rank() % 1, axis=1)

    def _rank(self) -> float:
        return (self.seen - 1) * self.level

    def _neighbours(self) -> Ints:
        """Where in the window the two draws on either side of the quantile are."""
        return np.array([math.floor(self._rank()), math.ceil(self._rank())]) - self.below[:, None]

    def _keep(self, draws: Floats, too_low: Ints, too_high: Ints) -> None:
        centred = round(self._rank()) - self.below - self.size // 2
        first = np.clip(centred, too_low, draws.shape[1] - too_high - self.size)
        runs = np.lib.stride_tricks.sliding_window_view(draws, self.size, axis=1)
        self.draws, self.below = runs[np.arange(len(draws)), first], self.below + first
