"""A Lee-Carter projection, moved towards the k that gives a forecast moment."""

from dataclasses import dataclass

import numpy as np

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.lee_carter._moment_curve import MomentCurve
from skmort.lifetables._noise import Noise
from skmort.timeseries._arima import Arima


@dataclass(frozen=True, eq=False)
class Steered(Projection):
    """``model`` forecasts the observed moment, and ``curve`` links the moment to k."""

    curve: MomentCurve
    model: Arima
    alpha: float
    relation: str

    def rates(self, years: Ints) -> Floats:
        mx, future = self.curve.wrapped.rates(years), years > self.last_year
        if future.any():
            mx[future] *= self._factors(years[future] - self.last_year)
        return mx

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        return self.curve.wrapped.sample(steps, noise) * self._factors(steps)

    def bounds(self, steps: Ints, z: float) -> Floats | None:
        bounds = self.curve.wrapped.bounds(steps, z)
        return None if bounds is None else bounds * self._factors(steps)

    def target(self, steps: Ints) -> Floats:
        """The moment's forecast change, carried over to the model's own last value."""
        return self.curve.last + self.model.at(self.last_year + steps) - self.model.values[-1]

    def wrapped_k(self, steps: Ints) -> Floats:
        return self.curve.index.index(self.last_year + steps)

    def moment_k(self, steps: Ints) -> Floats:
        """The k that gives the target, or the wrapped forecast where none does."""
        solve = self.curve.exact_k if self.relation == "exact" else self.curve.linear_k
        found, wrapped, index = solve(self.target(steps)), self.wrapped_k(steps), self.curve.index
        years, subject = self.last_year + steps, f"The {self.curve.name} of {self.surface.name}"
        if np.isnan(found).any():
            warn(
                f"{subject} is not monotone in k, or no k gives its forecast in "
                f"{spans(years[np.isnan(found)])}. The wrapped forecast is kept there. A shorter "
                "window or another moment may help."
            )
        leeway = np.abs(wrapped - index.k[-1]) + 3 * np.sqrt(index.model.variances(steps))
        wild = np.abs(found - wrapped) > leeway + 1e-6
        if wild.any():
            warn(
                f"{subject} hardly responds to k, which is sent far from the wrapped forecast in "
                f"{spans(years[wild])}. Use a shorter window or a smaller alpha."
            )
        return np.where(np.isnan(found), wrapped, found)

    def _factors(self, steps: Ints) -> Floats:
        """What the wrapped model's rates are multiplied by, as steps by ages."""
        if self.alpha == 0:
            return np.ones((len(steps), 1))
        shift = self.alpha * (self.moment_k(steps) - self.wrapped_k(steps))
        return np.exp(np.outer(shift, self.curve.index.b))
