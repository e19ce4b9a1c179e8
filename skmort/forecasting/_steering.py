"""Finding the k that gives a forecast moment, and moving a projection to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skmort._messages import spans, warn
from skmort._roots import root_between
from skmort._typing import Floats, Ints
from skmort.forecasting._projection import IndexTerm, Projection
from skmort.lifetables._moments import MOMENTS, moments
from skmort.lifetables._noise import Noise
from skmort.timeseries._arima import Arima

_LINE_YEARS = 50
# How far k is searched, as the change in the mean log rate: finely near the last year's k.
_SEARCHED = np.sinh(np.linspace(-4, 4, 121)) / 7


@dataclass(frozen=True, eq=False)
class Moment:
    projection: Projection
    first: int
    name: str

    def __call__(self, mx: Floats) -> Floats:
        all_four = moments(self.projection.grid[self.first :], mx[..., self.first :])
        return all_four[..., MOMENTS.index(self.name)]


@dataclass(frozen=True, eq=False)
class Steering:
    """The link between the moment and k."""

    wrapped: Projection
    index: IndexTerm
    measure: Moment
    model: Arima
    alpha: float
    relation: str

    def target(self, steps: Ints) -> Floats:
        change = self.model.at(self.wrapped.last_year + steps) - self.model.values[-1]
        return self._moment_at(self.index.k[-1:]) + change

    def k(self, steps: Ints) -> Floats:
        years = self.wrapped.last_year + steps
        solve = self._root if self.relation == "exact" else self._from_line
        found = solve(self.target(steps))
        if np.isnan(found).any():
            warn(
                f"The {self.measure.name} of {self.wrapped.surface.name} is not monotone in k, or "
                f"no k gives its forecast in {spans(years[np.isnan(found)])}. The wrapped forecast "
                "is kept there. A shorter window or another moment may help."
            )
        wrapped, spread = self.index.index(years), np.sqrt(self.index.model.variances(steps))
        wild = np.abs(found - wrapped) > np.abs(wrapped - self.index.k[-1]) + 3 * spread
        if wild.any():
            warn(
                f"The {self.measure.name} of {self.wrapped.surface.name} hardly responds to k, "
                f"which is sent far from the wrapped forecast in {spans(years[wild])}. Use a "
                "shorter window or a smaller alpha."
            )
        return np.where(np.isnan(found), wrapped, found)

    def factors(self, steps: Ints) -> Floats:
        """What the wrapped model's rates are multiplied by, as steps by ages."""
        if self.alpha == 0:
            return np.ones((len(steps), 1))
        shift = self.alpha * (self.k(steps) - self.index.index(self.wrapped.last_year + steps))
        return np.exp(np.outer(shift, self.index.b))

    def _moment_at(self, k: Floats) -> Floats:
        next_year = np.array([self.wrapped.last_year + 1])
        change = (k - self.index.index(next_year))[..., None] * self.index.b
        return self.measure(self.wrapped.rates(next_year)[0] * np.exp(np.clip(change, -30, 30)))

    @cached_property
    def _branch(self) -> tuple[Floats, Floats]:
        """The stretch of k around the last year's on which the moment rises or falls throughout.

        It is empty where the moment has turned since the fitted years: its trend says nothing
        about k then.
        """
        k = self.index.k[-1] + _SEARCHED / np.abs(self.index.b).mean()
        moment, centre = self._moment_at(k), len(k) // 2
        past = self.index.k
        direction = np.sign(np.diff(self._moment_at(np.array([past.min(), past.max()]))))
        if np.ptp(past) < 1e-9:
            direction = np.sign(moment[centre + 1] - moment[centre])
        turns = np.flatnonzero(np.sign(np.diff(moment)) != direction)
        first, last = (
            turns[turns <= centre].max(initial=-1) + 1,
            turns[turns >= centre - 1].min(initial=len(k)),
        )
        return k[first : last + 1], moment[first : last + 1]

    def _root(self, target: Floats) -> Floats:
        k, moment = self._branch
        found = np.full(len(target), np.nan)
        if len(k) > 1:
            rising = np.argsort(moment)
            place = np.searchsorted(moment[rising], target)
            reached = np.flatnonzero((place > 0) & (place < len(k)))
            # One step wider than the bracket, in case the target sits on its edge.
            around = np.clip([place[reached] - 2, place[reached] + 1], 0, len(k) - 1)
            low, high = np.sort(k[rising][around], axis=0)
            found[reached] = root_between(
                lambda k, i: self._moment_at(k) - target[i], low, high, reached
            )
        return found

    def _from_line(self, target: Floats) -> Floats:
        k, (branch, _) = (
            self.index.index(self.wrapped.last_year + np.arange(_LINE_YEARS + 1)),
            self._branch,
        )
        if len(branch) < 2:
            return np.full(len(target), np.nan)
        k = k[(k >= branch[0]) & (k <= branch[-1])]
        if np.ptp(k) < 1e-6:
            k = k[0] + np.array([-0.01, 0, 0.01]) / np.abs(self.index.b).mean()
        slope = np.polyfit(k - k[0], self._moment_at(k), 1)[0]
        found = self.index.k[-1] + (target - self._moment_at(self.index.k[-1:])) / slope
        return np.where((found >= branch[0]) & (found <= branch[-1]), found, np.nan)


@dataclass(frozen=True, eq=False)
class Steered(Projection):
    steering: Steering

    def rates(self, years: Ints) -> Floats:
        mx, future = self.steering.wrapped.rates(years), years > self.last_year
        if future.any():
            mx[future] *= self.steering.factors(years[future] - self.last_year)
        return mx

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        return self.steering.wrapped.sample(steps, noise) * self.steering.factors(steps)

    def bounds(self, steps: Ints, z: float) -> Floats | None:
        bounds = self.steering.wrapped.bounds(steps, z)
        return None if bounds is None else bounds * self.steering.factors(steps)
