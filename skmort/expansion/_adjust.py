"""From a fitted curve to single ages that reproduce the groups, and go on past the open age."""

from typing import Literal

import numpy as np

from skmort._messages import spans, warn
from skmort._roots import nearest_root
from skmort._typing import Floats, Ints
from skmort.expansion._groups import Groups, conditioned
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import (
    YEARS_PAST_THE_END,
    AgeGrid,
    cumulative_hazard,
    expectancy,
    survivors,
)

Adjustment = bool | Literal["smooth"]
ADJUSTMENTS = (True, False, "smooth")

# Each round leaves about the square of the last one's error, which one factor a group then removes.
_SMOOTHING_ROUNDS = 3
# The variance of a level that is as good as free, in units of the variance of one year's change.
_FREE_LEVEL = 1e4
# The tilt of the open group grows for this many years of age, after which hardly anyone is left.
_TILTED_YEARS = 25


def last_age(observed: Schedules, max_age: int) -> int:
    """Where the single ages end: only an open group is continued, and no table is cut."""
    return max(observed.closed_end, max_age) if observed.grid.is_open else observed.closed_end - 1


def curve_ages(observed: Schedules, max_age: int) -> Ints:
    """The ages at which a curve is needed: past the last one too, for the open group's rate."""
    return np.arange(observed.grid.ages[0], last_age(observed, max_age) + YEARS_PAST_THE_END)


def group_hazards(observed: Schedules) -> Floats:
    """``-log(1 - q)`` of each closed group. A q of 1 tells nothing of the shape, and is NaN."""
    qx = observed.qx[:, : observed.n_closed]
    return np.where(qx < 1, cumulative_hazard(qx), np.nan)


def expanded(
    observed: Schedules, hazard: Floats, max_age: int, adjust: Adjustment, params: dict[str, Floats]
) -> ScheduleFit:
    """Single ages up to ``last_age``, from a curve's yearly hazards that start at the first age."""
    first, last, sex = int(observed.grid.ages[0]), last_age(observed, max_age), observed.grid.sex
    grid = AgeGrid.single(first, last, sex, is_open=observed.grid.is_open)
    ages = AgeGrid.single(first, first + hazard.shape[1] - 1, sex, is_open=False)
    warn_of_filling(observed)
    mx = _adjusted(observed, ages, hazard, adjust) if adjust else ages.mx(-np.expm1(-hazard))
    if not grid.is_open:
        return ScheduleFit(observed, grid, mx[:, : len(grid)], params, keeps_deaths=bool(adjust))
    open_rate, join, top = observed.mx[:, -1], observed.closed_end - first, len(grid) - 1
    if last > observed.closed_end:
        if adjust:
            mx[:, join:] = tilted(observed, ages[join:], mx[:, join:])
        open_rate = 1 / expectancy(ages[top:], mx[:, top:])
    mx = np.column_stack([mx[:, :top], np.where(np.isnan(open_rate), mx[:, top - 1], open_rate)])
    return ScheduleFit(observed, grid, mx, params, keeps_deaths=bool(adjust))


def _adjusted(observed: Schedules, ages: AgeGrid, hazard: Floats, adjust: Adjustment) -> Floats:
    """The curve's rates, changed to give each closed group's q, or its m where that is given."""
    groups = Groups.closed(observed)
    if adjust == "smooth":
        hazard = _smoothly_scaled(hazard, groups, group_hazards(observed))
    totals = cumulative_hazard(observed.qx[:, : len(groups)])
    mx = ages.mx(-np.expm1(-_scaled(hazard, groups, totals)))
    if observed.keys.outcome != "qx":
        closed = slice(groups.size)
        target = observed.mx[:, : len(groups)]
        mx[:, closed] = _matching_rates(ages[closed], mx[:, closed], groups, target)
    return mx


def _scaled(hazard: Floats, groups: Groups, totals: Floats) -> Floats:
    """One factor for each group gives its total (Kostaki 1991). Later ages keep the last factor."""
    factors = np.nan_to_num(totals / groups.sums(hazard), nan=1.0)
    last = len(groups) - 1 - np.argmax(factors[:, ::-1] > 0, axis=1)
    onward = np.take_along_axis(factors, last[:, None], axis=1)
    # With no deaths in any closed group, the open group keeps the curve itself.
    onward = np.where(onward > 0, onward, 1).repeat(hazard.shape[1] - groups.size, axis=1)
    return hazard * np.hstack([groups.repeated(factors), onward])


def _smoothly_scaled(hazard: Floats, groups: Groups, totals: Floats) -> Floats:
    """One factor for each age, with the least ``sum (log f(x + 1) - log f(x))^2`` (Denton 1971).

    That is the mean of a random walk in log f, given the totals.
    """
    steps = np.arange(hazard.shape[1])
    random_walk, log_hazard = _FREE_LEVEL + np.minimum.outer(steps, steps), np.log(hazard)
    for _ in range(_SMOOTHING_ROUNDS):
        log_hazard = conditioned(log_hazard, random_walk, groups, totals, noise=0)
    return np.exp(log_hazard)


def _matching_rates(ages: AgeGrid, mx: Floats, groups: Groups, target: Floats) -> Floats:
    """Rates scaled until each group's deaths over person-years are its given rate."""
    for _ in range(200):
        # Survival starts afresh in each group, since nobody may reach the oldest ones.
        qx = ages.qx(mx)
        alive = np.hstack([survivors(part) for part in np.split(qx, groups.firsts[1:], axis=1)])
        lived = alive * ages.years_lived(mx, qx)
        rate = groups.sums(lived * mx) / groups.sums(lived)
        ratio = np.divide(target, rate, out=np.ones(rate.shape), where=target > 0)
        mx = mx * groups.repeated(ratio)
        if (np.abs(ratio - 1) < 1e-13).all():
            break
    return mx


def tilted(observed: Schedules, ages: AgeGrid, mx: Floats) -> Floats:
    """The open group's rates, turned about the join to give the table's own life expectancy."""
    is_known = observed.mx[:, -1] > 0
    if observed.keys.outcome == "qx":
        is_known &= ~np.isnan(observed.values["ex"][:, -1]) if "ex" in observed.values else False
    chosen = np.flatnonzero(is_known)
    years = np.minimum(np.arange(1, len(ages) + 1), _TILTED_YEARS)

    def mismatch(tilt: Floats, numbers: Ints) -> Floats:
        rates = mx[chosen[numbers]] * np.exp(tilt[..., None] * years)
        return np.log(expectancy(ages, rates) * observed.mx[chosen[numbers], -1])

    tilts = np.zeros(len(observed))
    tilts[chosen] = nearest_root(mismatch, tilts[chosen], reach=3)
    if np.isnan(tilts).any():
        warn(
            f"No continuation of the curve has the open group's rate of "
            f"{observed.name(np.argmax(np.isnan(tilts)))}. Check that rate."
        )
    return mx * np.exp(np.nan_to_num(tilts)[:, None] * years)


def warn_of_filling(observed: Schedules) -> None:
    filled = np.isnan(observed.mx) & (observed.grid.ages < THIN_AGE)
    if filled.any() and observed.counts() is None:
        ages, schedule = observed.grid.ages[filled.any(axis=0)], np.argmax(filled.any(axis=1))
        warn(
            f"The groups from ages {spans(ages)} are not observed in {observed.name(schedule)}, "
            "and take the fitted curve's values."
        )


def warn_if_infants_are_grouped(observed: Schedules) -> None:
    if observed.grid.ages[0] == 0 and observed.grid.widths[0] > 1:
        warn(
            f"The first age group is {observed.grid.label(0)}, so infant mortality is a guess. "
            "Give age 0 as a group of its own if you have it."
        )
