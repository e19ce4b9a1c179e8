"""What the tails that continue a two-parameter law share."""

from collections.abc import Callable

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort._validation import check_integer
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import YEARS_PAST_THE_END, AgeGrid, expectancy
from skmort.tails._base import (
    LAST_RATE,
    Tail,
    first_age,
    is_far_too_low,
    latest_starts,
    suggested_start,
    with_single_ages,
)


class LawTail(Tail):
    """A named tail supplies ``_fit_law``."""

    start: int
    max_age: int
    from_age: int | None

    def _check_params(self) -> None:
        check_integer("max_age", self.max_age, check_integer("start", self.start, low=0), MAX_AGE)
        if self.from_age is not None:
            check_integer("from_age", self.from_age, self.start, self.max_age)

    def _fit_law(
        self, observed: Schedules, used: Bools
    ) -> tuple[dict[str, Floats], Callable[[AgeGrid], Floats]]:
        """The parameters, and a function that gives the law's rates on a grid of closed groups."""
        raise NotImplementedError

    def _extend(self, grid: AgeGrid, mx: Floats, name: str) -> tuple[AgeGrid, Floats]:
        """``transform`` for bare rates, as schedules by groups. It needs no fit."""
        self._check_params()
        first = int(np.searchsorted(grid.ages, self.start))
        if len(grid) - grid.is_open - first < 2:  # the error needs all ages to suggest a start
            first = 0
        old = Schedules.of_rates(grid[first:], mx[:, first:], name)
        self._check_batches([old])
        new = self._fit_batch(old)
        ages = np.append(grid.ages[:first], new.grid.ages)
        widths = np.append(grid.widths[:first], new.grid.widths)
        return AgeGrid(ages, widths, grid.sex), np.hstack([mx[:, :first], new.mx])

    def _check_batches(self, batches: list[Schedules]) -> None:
        latest = [latest_starts(observed) for observed in batches]
        observed, starts = min(zip(batches, latest, strict=True), key=lambda pair: pair[1].min())
        if starts.min() >= self.start:
            return
        remedy = "Leave that schedule out."
        if starts.min() >= 0:
            remedy = f"Lower start: start={suggested_start(observed)} suits this table."
        raise ValueError(
            f"{type(self).__name__} needs 2 closed groups with deaths from age {self.start} on, "
            f"but {observed.name(starts.argmin())}, which ends at {observed.grid.label(-1)}, has "
            f"fewer. {remedy}"
        )

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        old, end, closed = observed.grid, observed.closed_end, slice(observed.n_closed)
        fitted = (old.ages >= self.start) & np.isfinite(old.widths)
        params, law = self._fit_law(observed, fitted & ~np.isnan(observed.mx))

        last = max(end, self.max_age)
        onward = AgeGrid.single(end, last + YEARS_PAST_THE_END, old.sex, is_open=False)
        rates, n_new = law(onward), last - end
        open_rate = 1 / expectancy(onward[n_new:], rates[:, n_new:])
        body = np.where(fitted[closed], law(old[closed]), observed.mx[:, closed])
        curve = np.column_stack([body, rates[:, :n_new], open_rate])

        grid = with_single_ages(observed, last)
        replaced_from, overstated = self._replaced_from(observed, curve[:, : len(old)])
        # An open group that stays as it is keeps its rate too.
        kept_end = end + (old.is_open and not n_new)
        kept = grid.ages < np.minimum(replaced_from, kept_end)[:, None]
        return ScheduleFit(
            observed,
            grid,
            np.where(kept, observed.mx[:, observed.containing_groups(grid)], curve),
            params,
            curve,
            joins=np.minimum(replaced_from, end),
            modelled_from=replaced_from,
            details={"overstated": 1.0 * overstated},
        )

    def _replaced_from(self, observed: Schedules, law: Floats) -> tuple[Ints, Bools]:
        """The first age whose rate gives way to the law's, and whether for being far too low."""
        grid, mx = observed.grid, observed.mx
        is_thin = grid.ages >= max(THIN_AGE, self.start)
        too_low = is_thin & is_far_too_low(observed, law)
        unusable = ~(mx > 0)
        unreliable = too_low | np.logical_and.accumulate(unusable[:, ::-1], axis=1)[:, ::-1]
        if observed.keys.outcome != "qx":  # a q of 1 is meant, where a rate that implies it is not
            can_close = np.isinf(grid.widths) & (observed.keys.outcome == "mx")
            unusable |= (mx >= LAST_RATE) & ~can_close
        replaced_from = first_age(grid, unreliable | (unusable & is_thin))
        if self.from_age is not None:
            replaced_from = np.minimum(replaced_from, min(self.from_age, observed.closed_end))
            too_low &= grid.ages < self.from_age
        return replaced_from, (too_low & (grid.ages == replaced_from[:, None])).any(axis=1)
