"""Making a smooth curve reproduce the groups that it was fitted to (Kostaki 1991)."""

import numpy as np

from skmort._messages import spans, warn
from skmort._roots import nearest_root
from skmort._typing import Floats, Ints
from skmort.schedules._given import Given, Reshaped
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid, cumulative_hazard, expectancy, survivors


def expanded(
    given: Given, hazard: Floats, last_age: int, adjust: bool, params: dict[str, Floats]
) -> Reshaped:
    """Single ages to ``last_age``, from a curve's yearly hazards that start at the first age."""
    first, n_closed = int(given.grid.ages[0]), given.closed_end - given.grid.ages[0]
    grid = AgeGrid.single(first, last_age, given.grid.sex, is_open=given.grid.is_open)
    ages = AgeGrid.single(first, first + hazard.shape[1] - 1, given.grid.sex, is_open=False)
    _warn_of_filling(given)
    if adjust:
        hazard = _scaled(given, hazard)
    mx = ages.mx(-np.expm1(-hazard))
    if adjust and given.keys.outcome != "qx":
        mx[:, :n_closed] = _matching_rates(given, ages[:n_closed], mx[:, :n_closed])
    if not grid.is_open:
        return Reshaped(given, grid, mx[:, : len(grid)], params, keeps_deaths=adjust)
    open_rate = given.mx[:, -1]
    if last_age > given.closed_end:
        if adjust:
            mx[:, n_closed:] = _tilted(given, ages[n_closed:], mx[:, n_closed:])
        open_rate = 1 / expectancy(ages[len(grid) - 1 :], mx[:, len(grid) - 1 :])
    mx = np.column_stack(
        [mx[:, : len(grid) - 1], np.where(np.isnan(open_rate), mx[:, len(grid) - 2], open_rate)]
    )
    return Reshaped(given, grid, mx, params, keeps_deaths=adjust)


def _groups(given: Given) -> tuple[Ints, Ints]:
    """The position of each closed group's first age, and the group of each single age."""
    widths = given.grid.widths[: given.n_closed].astype(int)
    return np.cumsum(widths) - widths, np.repeat(np.arange(len(widths)), widths)


def _scaled(given: Given, hazard: Floats) -> Floats:
    """Each group's hazards times the factor that gives its q; later ages keep the last factor."""
    firsts, group = _groups(given)
    totals = np.add.reduceat(hazard[:, : len(group)], firsts, axis=1)
    factors = np.nan_to_num(cumulative_hazard(given.qx[:, : len(firsts)]) / totals, nan=1.0)
    last = len(firsts) - 1 - np.argmax(factors[:, ::-1] > 0, axis=1)
    onward = np.repeat(
        factors[np.arange(len(given)), last][:, None], hazard.shape[1] - len(group), 1
    )
    return hazard * np.hstack([factors[:, group], onward])


def _matching_rates(given: Given, ages: AgeGrid, mx: Floats) -> Floats:
    """Rates scaled until each group's deaths over person-years are its given rate."""
    firsts, group = _groups(given)
    target = given.mx[:, : len(firsts)]
    for _ in range(200):
        # Survival starts afresh in each group, since nobody may reach the oldest ones.
        qx = ages.qx(mx)
        alive = np.hstack([survivors(part) for part in np.split(qx, firsts[1:], axis=1)])
        lived = alive * ages.years_lived(mx, qx)
        rate = np.add.reduceat(lived * mx, firsts, axis=1) / np.add.reduceat(lived, firsts, axis=1)
        ratio = np.divide(target, rate, out=np.ones(rate.shape), where=target > 0)
        mx = mx * ratio[:, group]
        if (np.abs(ratio - 1) < 1e-13).all():
            break
    return mx


def _tilted(given: Given, ages: AgeGrid, mx: Floats) -> Floats:
    """The open group's rates, turned about the join to give the table's own life expectancy."""
    told = given.mx[:, -1] > 0
    if given.keys.outcome == "qx":
        told &= ~np.isnan(given.values["ex"][:, -1]) if "ex" in given.values else False
    chosen, years = np.flatnonzero(told), np.minimum(np.arange(1, len(ages) + 1), 25)

    def mismatch(tilt: Floats, numbers: Ints) -> Floats:
        rates = mx[chosen[numbers]] * np.exp(tilt[..., None] * years)
        return np.log(expectancy(ages, rates) * given.mx[chosen[numbers], -1])

    tilts = np.zeros(len(given))
    tilts[chosen] = nearest_root(mismatch, tilts[chosen], reach=3)
    if np.isnan(tilts).any():
        warn(
            f"No continuation of the curve has the open group's rate of "
            f"{given.name(np.argmax(np.isnan(tilts)))}. Check that rate."
        )
    return mx * np.exp(np.nan_to_num(tilts)[:, None] * years)


def _warn_of_filling(given: Given) -> None:
    filled = np.isnan(given.mx) & (given.grid.ages < THIN_AGE)
    if filled.any() and given.counts() is None:
        warn(
            f"The groups from ages {spans(given.grid.ages[filled.any(axis=0)])} are not observed "
            f"in {given.name(np.argmax(filled.any(axis=1)))}, and take the fitted curve's values."
        )
