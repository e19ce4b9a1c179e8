"""What all tails share: telling where a schedule's data end, and whether they rise with age."""

import numpy as np

from skmort._messages import listing, warn
from skmort._typing import Bools, Floats, Ints
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import AgeGrid

# The rate at which everyone dies within the year, at its middle.
LAST_RATE = 2.0
# Where ages have been validated, death rates level off near this.
_PLATEAU = 0.6
# A shortfall of deaths within this many standard deviations may be chance.
_CHANCE = 4.0
# A suggested start leaves a law this many years of age to fit, and is no later than this.
_SUGGESTED_SPAN, _LATEST_SUGGESTED = 15, 80


class Tail(ScheduleTransformer):
    """Its fits set ``modelled_from``, and ``details["overstated"]`` where that is the reason."""

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        results = super()._apply(_without_blank_ends(cells))
        overstated = [
            f"{result.observed.name(schedule)} from age {result.modelled_from[schedule]}"
            for result in results
            if result.modelled_from is not None and "exposure" in result.observed.values
            for schedule in np.flatnonzero(result.details["overstated"])
        ]
        if overstated:
            warn(
                "The oldest rates are under half of the law's, as if ages were overstated, and are "
                f"replaced by it in {listing(overstated)}. KannistoTail(from_age={THIN_AGE}) "
                "replaces them from one age in every schedule."
            )
        return results


def _without_blank_ends(cells: Cells) -> Cells:
    """Unobserved rows at the end of a schedule are absent ones, so it just ends sooner.

    Those that begin at the thin ages stay, which keeps all years on one grid.
    """
    firsts, lengths = cells.starts[:-1], np.diff(cells.starts)
    # The 1 that closes a table of qx is no observation, but tells that its last group is open.
    has_closing_q = np.isinf(cells.width) & (cells.outcome == "qx") & np.roll(cells.observed, 1)
    ends = np.where(cells.observed | has_closing_q, cells.age + cells.width, 0)
    end = np.repeat(np.maximum.reduceat(ends, firsts), lengths)
    blank = (cells.age >= end) & (end > 0) & (end < THIN_AGE)
    return cells.take(~blank) if blank.any() else cells


def is_far_too_low(observed: Schedules, law: Floats) -> Bools:
    """Which rates are under half of the law's, and of the plateau, by more than chance."""
    least, counts = np.minimum(law, _PLATEAU), observed.counts()
    too_low = observed.mx < least / 2
    if counts is not None:
        deaths, expected = counts[0], counts[1] * least
        too_low &= expected - deaths > _CHANCE * np.sqrt(expected)
    return too_low


def first_age(grid: AgeGrid, chosen: Bools) -> Ints:
    """The age of each schedule's first chosen group, or one beyond all ages."""
    return np.where(chosen, grid.ages, MAX_AGE + 1).min(axis=1)


def latest_starts(observed: Schedules) -> Ints:
    """The highest start that leaves each schedule two closed groups with deaths; -1 for none."""
    has_deaths = (observed.mx > 0) & np.isfinite(observed.grid.widths)
    n_from_here = np.cumsum(has_deaths[:, ::-1], axis=1)[:, ::-1]
    return np.where(n_from_here >= 2, observed.grid.ages, -1).max(axis=1)


def suggested_start(observed: Schedules) -> int:
    """An age from which a two-parameter law can be fitted to all of these schedules."""
    latest = int(latest_starts(observed).min())
    return max(min(latest, observed.closed_end - _SUGGESTED_SPAN, _LATEST_SUGGESTED), 0)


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
