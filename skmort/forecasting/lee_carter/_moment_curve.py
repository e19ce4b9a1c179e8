"""A moment of remaining lifetime as a function of Lee-Carter's k, and its inverse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skmort._roots import root_between
from skmort._typing import Floats
from skmort.forecasting.core._projection import IndexTerm, Projection
from skmort.lifetables._moments import MOMENTS, moments

_LINE_YEARS = 50
# In a log rate. It keeps the life tables of a search finite.
_LARGEST_CHANGE = 30
# How far k is searched, as the change in the mean log rate: finely near the last year's k.
_SEARCHED = np.sinh(np.linspace(-4, 4, 121)) / 7


@dataclass(frozen=True, eq=False)
class MomentCurve:
    """The moment ``name`` of the lifetime left at the age group number ``first``."""

    wrapped: Projection
    index: IndexTerm
    first: int
    name: str

    def of_rates(self, mx: Floats) -> Floats:
        all_four = moments(self.wrapped.grid[self.first :], mx[..., self.first :])
        return all_four[..., MOMENTS.index(self.name)]

    def of_k(self, k: Floats) -> Floats:
        return self.of_rates(self.rates(k))

    def rates(self, k: Floats) -> Floats:
        """The wrapped model's future rates at any k."""
        change = (k - self.index.k[-1])[..., None] * self.index.b
        return self._jump_off * np.exp(np.clip(change, -_LARGEST_CHANGE, _LARGEST_CHANGE))

    @cached_property
    def last(self) -> float:
        """The moment of the rates that the forecast starts from."""
        return float(self.of_k(self.index.k[-1:])[0])

    def exact_k(self, target: Floats) -> Floats:
        """The k that gives each target, or NaN."""
        k, moment = self._branch
        found = np.full(len(target), np.nan)
        if len(k) > 1:
            place = np.searchsorted(moment, target)
            reached = np.flatnonzero((place > 0) & (place < len(k)))
            # One step wider than the bracket, in case the target sits on its edge.
            around = np.clip([place[reached] - 2, place[reached] + 1], 0, len(k) - 1)
            low, high = np.sort(k[around], axis=0)
            found[reached] = root_between(lambda k, i: self.of_k(k) - target[i], low, high, reached)
        return found

    def linear_k(self, target: Floats) -> Floats:
        """The same from a straight line through moment and k along the wrapped forecast."""
        branch, _ = self._branch
        if len(branch) < 2:
            return np.full(len(target), np.nan)
        low, high = branch.min(), branch.max()
        k = self.index.index(self.wrapped.last_year + np.arange(_LINE_YEARS + 1))
        k = k[(k >= low) & (k <= high)]
        if np.ptp(k) < 1e-6:
            k = k[0] + np.array([-0.01, 0, 0.01]) * self._unit
        slope = np.polyfit(k - k[0], self.of_k(k), 1)[0]
        found = self.index.k[-1] + (target - self.last) / slope
        return np.where((found >= low) & (found <= high), found, np.nan)

    @cached_property
    def _jump_off(self) -> Floats:
        """The forecast's rates at the last year's k."""
        next_year = np.array([self.wrapped.last_year + 1])
        change = self.index.index(next_year)[0] - self.index.k[-1]
        return self.wrapped.rates(next_year)[0] * np.exp(-change * self.index.b)

    @property
    def _unit(self) -> float:
        """The change in k that moves the average log rate by 1."""
        return float(1 / np.abs(self.index.b).mean())

    @cached_property
    def _branch(self) -> tuple[Floats, Floats]:
        """k and the moment, by rising moment, as far around the last year's k as it is monotone.

        It is empty where the moment has turned since the fitted years: its trend says nothing
        about k then.
        """
        past, k = self.index.k, self.index.k[-1] + _SEARCHED * self._unit
        moment, centre = self.of_k(k), len(k) // 2
        ends = np.array([past.min(), past.max()]) if np.ptp(past) > 1e-9 else k[centre : centre + 2]
        direction = 1 if np.diff(self.of_k(ends))[0] > 0 else -1
        turns = np.flatnonzero(np.sign(np.diff(moment)) != direction)
        first = turns[turns <= centre].max(initial=-1) + 1
        last = turns[turns >= centre - 1].min(initial=len(k))
        return k[first : last + 1][::direction], moment[first : last + 1][::direction]
