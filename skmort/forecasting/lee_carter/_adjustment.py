"""A Lee-Carter projection whose k is adjusted toward the one that gives a forecast moment."""

from dataclasses import dataclass, field

import numpy as np

from skmort._messages import warn
from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.core._history import years_of_life
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.lee_carter._moment_curve import MomentCurve
from skmort.forecasting.lee_carter._soundness import HIGHEST_RATE, HORIZON
from skmort.lifetables._noise import Noise
from skmort.timeseries._arima import Arima

# How far the moment may take life expectancy, unless the wrapped model goes further: no trend has
# been faster for long, and a moment that sends it backwards has lost its link to mortality.
_MOST_YEARLY_GAIN, _MOST_YEARLY_LOSS, _MOST_LOSS, _MOST_PACE = 0.75, 0.08, 0.5, 0.34
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class AdjustedProjection(Projection):
    """``k = alpha k_moment + (1 - alpha) k_wrapped``.

    ``model`` forecasts the observed moment, and ``curve`` links the moment to k.
    """

    curve: MomentCurve
    model: Arima
    alpha: float
    relation: str
    _shifts: dict[int, Floats] = field(default_factory=dict, repr=False)

    def rates(self, years: Ints) -> Floats:
        mx, steps = self.curve.wrapped.rates(years), years - self.last_year
        if steps.max() > 0:
            mx[steps > 0] *= self._factors(steps[steps > 0])
            if self.alpha:
                self.note_handover(int(steps.max()))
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

    def shift(self, steps: Ints) -> Floats:
        """``k_moment - k_wrapped``. It stays as it was in the last year that the moment set k."""
        shifts = np.append(0, self._sound_shifts(int(steps.max())))
        return shifts[np.minimum(steps, len(shifts) - 1)]

    def note_handover(self, horizon: int) -> None:
        if (n_sound := len(self._sound_shifts(horizon))) < horizon:
            warn(
                f"The {self.curve.name} of {self.surface.name} is not monotone in k, or asks for "
                f"an implausible k, from {self.last_year + n_sound + 1} on. From there k follows "
                "the wrapped model's yearly changes. alpha=0 uses the wrapped model throughout."
            )

    def _factors(self, steps: Ints) -> Floats:
        """What the wrapped model's rates are multiplied by, as steps by ages."""
        if self.alpha == 0:
            return np.ones((len(steps), 1))
        return np.exp(np.outer(self.alpha * self.shift(steps), self.curve.index.b))

    def _sound_shifts(self, horizon: int) -> Floats:
        """The shifts of the next years, up to the first that the moment cannot set soundly."""
        if horizon not in self._shifts:
            steps = np.arange(1, horizon + 1)
            solve = self.curve.exact_k if self.relation == "exact" else self.curve.linear_k
            shifts = solve(self.target(steps)) - self.wrapped_k(steps)
            is_sound = ~np.isnan(shifts) & self._is_plausible(steps, np.nan_to_num(shifts))
            self._shifts[horizon] = shifts[np.logical_and.accumulate(is_sound)]
        return self._shifts[horizon]

    def _is_plausible(self, steps: Ints, shifts: Floats) -> Bools:
        """Whether each year's shift is plausible in that year, and if it is kept for decades."""
        curve, grid, far = self.curve, self.grid, np.maximum(steps, HORIZON)
        k, k_far, now = self.wrapped_k(steps), self.wrapped_k(far), curve.index.k[-1:]
        # Each array has the wrapped path first and the adjusted one second.
        mx, mx_far = (curve.rates(np.stack([path, path + shifts])) for path in (k, k_far))
        gain, gain_far = (
            years_of_life(grid, rates) - years_of_life(grid, curve.rates(now))
            for rates in (mx, mx_far)
        )
        yearly, highest = np.diff(gain, prepend=0), mx_far[..., np.isfinite(grid.widths)].max(-1)
        return (
            _within(yearly, _MOST_YEARLY_GAIN)
            & _within(-yearly, _MOST_YEARLY_LOSS)
            & _within(-gain, _MOST_LOSS)
            & _within(gain_far, _MOST_PACE * far)
            & _within(-gain_far, _MOST_LOSS)
            & _within(highest, HIGHEST_RATE)
        )


def _within(pair: Floats, limit: float | Floats) -> Bools:
    """Whether the adjusted figure is no higher than the limit, or than the wrapped figure."""
    wrapped, adjusted = pair
    return adjusted <= np.maximum(wrapped, limit) + _ROUNDING
