"""What the tails that continue a two-parameter law share."""

from collections.abc import Callable

import numpy as np

from skmort._typing import Bools, Floats
from skmort._validation import check_integer
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import YEARS_PAST_THE_END, AgeGrid, expectancy

# The rate at which everyone dies within the year, at its middle.
LAST_RATE = 2.0


class LawTail(ScheduleTransformer):
    """A named tail supplies ``_fit_law``."""

    start: int
    max_age: int

    def _check_params(self) -> None:
        check_integer("max_age", self.max_age, check_integer("start", self.start, low=0), MAX_AGE)

    def _fit_law(
        self, observed: Schedules, used: Bools
    ) -> tuple[dict[str, Floats], Callable[[AgeGrid], Floats]]:
        """The parameters, and a function that gives the law's rates on a grid of closed groups."""
        raise NotImplementedError

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        old, end = observed.grid, observed.closed_end
        fitted = (old.ages >= self.start) & np.isfinite(old.widths)
        used = fitted & ~np.isnan(observed.mx)
        n_used = (used & (observed.mx > 0)).sum(axis=1)
        if n_used.min() < 2:
            raise ValueError(
                f"{type(self).__name__} needs 2 closed groups with deaths from age {self.start} "
                f"on, but {observed.name(n_used.argmin())} has {n_used.min()} and ends at "
                f"{old.label(-1)}. Lower start, or expand the table first."
            )
        params, law = self._fit_law(observed, used)
        last = max(end, self.max_age)
        onward = AgeGrid.single(end, last + YEARS_PAST_THE_END, old.sex, is_open=False)
        rates, closed, n_new = law(onward), slice(observed.n_closed), last - end
        tail = np.column_stack([rates[:, :n_new], 1 / expectancy(onward[n_new:], rates[:, n_new:])])
        grid = with_single_ages(observed, last)
        curve = np.hstack(
            [np.where(fitted[closed], law(old[closed]), observed.mx[:, closed]), tail]
        )
        mx = np.hstack([observed.mx[:, closed], tail])
        if old.is_open and not n_new:
            mx[:, -1] = np.where(np.isnan(observed.mx[:, -1]), mx[:, -1], observed.mx[:, -1])
        return ScheduleFit(observed, grid, mx, params, curve, joins=np.full(len(observed), end))


def with_single_ages(observed: Schedules, last: int) -> AgeGrid:
    """The given closed groups, then single ages up to an open group at ``last``."""
    kept = observed.grid[: observed.n_closed]
    new = AgeGrid.single(observed.closed_end, last, kept.sex, is_open=True)
    return AgeGrid(np.append(kept.ages, new.ages), np.append(kept.widths, new.widths), kept.sex)


def straight_line(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The intercept and slope of each row of y, by weighted least squares."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centred = x - (weights * x).sum(axis=1, keepdims=True)
    slope = (weights * centred * y).sum(axis=1) / (weights * centred**2).sum(axis=1)
    return (weights * (y - slope[:, None] * x)).sum(axis=1), slope


def check_rising(observed: Schedules, slope: Floats, start: int, argument: str = "start") -> None:
    """Refuse to continue rates that do not rise with age."""
    rises = slope > 1e-9  # level rates have a slope of rounding error
    if not rises.all():
        raise ValueError(
            f"Death rates do not rise with age from {start} on in "
            f"{observed.name(np.argmin(rises))}, so they give no tail. Check the data for "
            f"overstated ages, or lower {argument}."
        )


def log_rate_slopes(observed: Schedules, used: Bools) -> Floats:
    """How fast the log rates of the used groups rise with age, weighted by any real deaths."""
    positive = used & (observed.mx > 0)
    logs = np.log(np.where(positive, observed.mx, 1))
    counts = observed.counts()
    deaths = 1.0 if counts is None else np.nan_to_num(counts[0])
    return straight_line(observed.grid.midpoints, logs, positive * deaths)[1]
