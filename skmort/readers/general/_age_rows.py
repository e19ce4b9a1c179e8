"""Rows that are not plain age groups: totals, subtotals, unknown ages and the open class."""

import math

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Bools, Floats, Ints
from skmort.readers._context import Context
from skmort.readers.general._schedules import ABSENT, DASH, WRITTEN, Schedules
from skmort.readers.grid._column import first_rows
from skmort.readers.vocabulary._keys import ALL_AGES, OPEN_CLASS, UNKNOWN_AGE, Ages
from skmort.tables._columns import MAX_AGE
from skmort.tables._labels import age_label
from skmort.tables._widths import YOUNGEST_USUAL_OPEN_AGE

_COUNTS = ("deaths", "exposure")
_NO_GROUP, _KEPT, _SUBTOTAL, _PARTIAL = range(4)


def plain_age_groups(schedules: Schedules, context: Context) -> Schedules:
    """Keep each schedule's finest groups."""
    _settle_dashes(schedules, context)
    schedules = _with_open_class(schedules, context)
    fates = _fates(schedules, schedules.present)
    if (overlapping := (fates > _KEPT).any(axis=1, keepdims=True)).any():
        # Empty rows belong to the grids of other years.
        fates = _fates(schedules, np.where(overlapping, schedules.filled, schedules.present))
    for name in _COUNTS:
        if name in schedules.values and UNKNOWN_AGE in schedules.groups:
            _spread_unknown(schedules, name, fates == _KEPT, context)
    _report(schedules, fates, context)
    schedules.drop(fates != _KEPT)
    if "deaths" in schedules.values:
        _settle_absent_deaths(schedules, context)
    return schedules


def _column(schedules: Schedules, values: Floats, ages: Ages) -> Floats:
    if ages not in schedules.groups:
        return np.full(len(values), np.nan)
    return values[:, schedules.groups.index(ages)]


def _fates(schedules: Schedules, cells: Bools) -> np.ndarray:
    """What becomes of each of these cells. It is worked out once for each pattern of ages."""
    age, width = schedules.age, schedules.width
    cells = cells & (age >= 0)
    ends = (age + np.nan_to_num(width, nan=1, posinf=np.inf))[age >= 0]
    if not (ends[:-1] > age[age >= 0][1:]).any():
        return cells.astype(np.int8)
    patterns = pd.factorize(np.array([*map(bytes, np.packbits(cells, axis=1))], dtype=object))[0]
    distinct = cells[first_rows(patterns)]
    fates = np.zeros(distinct.shape, dtype=np.int8)
    for fate, groups in zip(fates, distinct, strict=True):
        fate[groups] = _fates_of_grid(age[groups], width[groups])
    return fates[patterns]


def _fates_of_grid(age: Ints, width: Floats) -> Ints:
    """Drop each group that finer ones fill. Where they do not fill it, drop those instead."""
    ages = np.unique(age)
    following = np.append(ages, np.inf)[np.searchsorted(ages, age, side="right")]
    end = np.where(np.isnan(width), following, age + width)  # a bare age reaches to the next
    fate = np.full(len(age), _KEPT)
    order = np.lexsort((-age, width))
    for row in order[width[order] > 1]:
        inside = (fate == _KEPT) & (age >= age[row]) & (end <= end[row])
        inside[row] = False
        if fate[row] == _KEPT and inside.any():
            edges = np.append(age[row], np.sort(end[inside]))
            if inside.sum() > 1 and np.array_equal(edges, [*np.sort(age[inside]), end[row]]):
                fate[row] = _SUBTOTAL
            else:
                fate[inside] = _PARTIAL
    return fate


def _with_open_class(schedules: Schedules, context: Context) -> Schedules:
    """An open class without an age begins where its schedule's closed ages end."""
    if OPEN_CLASS not in schedules.groups:
        return schedules
    age, width, filled = schedules.age, schedules.width, schedules.filled
    step = np.diff(age[(age >= 0) & np.isnan(width)])[-1:].max(initial=1)
    ends = np.where(age >= 0, age + np.nan_to_num(width, nan=step, posinf=np.inf), 0)
    starts = np.where(filled, ends.astype(np.float32), 0).max(axis=1)
    has_class = filled[:, schedules.groups.index(OPEN_CLASS)]
    if (lost := has_class & (starts == 0)).any():
        context.warn(
            f"{lost.sum()} open classes have no closed ages before them, and are left out."
        )
    has_class = has_class & (starts > 0) & (starts <= MAX_AGE)
    classes = {Ages(int(start), math.inf) for start in np.unique(starts[has_class])}
    schedules = schedules.with_groups(classes)
    source = schedules.groups.index(OPEN_CLASS)
    schedules.drop(has_class[:, None] & (schedules.age >= starts[:, None]))
    for ages in classes:
        rows, target = has_class & (starts == ages.first), schedules.groups.index(ages)
        for array in (*schedules.values.values(), *schedules.states.values(), schedules.sources):
            array[rows, target] = array[rows, source]
    if classes:
        report = context.warn if min(classes).first < YOUNGEST_USUAL_OPEN_AGE else context.note
        report(
            "the open class is taken to begin where the closed ages end, at "
            f"{listing(ages.first for ages in sorted(classes))}."
        )
    return schedules


def _settle_dashes(schedules: Schedules, context: Context) -> None:
    """A dash means none, rather than not known, if the deaths then add up to their total."""
    if schedules.block.dash_is_zero:
        for name in schedules.values.keys() & _COUNTS:
            schedules.values[name][schedules.states[name] == DASH] = 0
    if "deaths" not in schedules.values or not (dash := schedules.states["deaths"] == DASH).any():
        return
    deaths = np.where(dash, 0, schedules.values["deaths"])
    finest = _fates(schedules, ~np.isnan(deaths)) == _KEPT
    added = deaths.sum(axis=1, where=finest) + np.nan_to_num(
        _column(schedules, deaths, UNKNOWN_AGE)
    )
    adds_up = np.abs(added - _column(schedules, deaths, ALL_AGES)) < 0.5
    # Dashes throughout, the total included, may be a year that is not published.
    is_published = (schedules.present & ~dash).any(axis=1)
    are_zeros = (adds_up | (context.absent == "zero")) & is_published
    schedules.values["deaths"][dash & are_zeros[:, None]] = 0


def _settle_absent_deaths(schedules: Schedules, context: Context) -> None:
    deaths, states = schedules.values["deaths"], schedules.states["deaths"]
    if (unread := (states == DASH) & np.isnan(deaths)).any():
        context.warn(
            f"'-' for deaths, first in {schedules.place(unread)}, is read as not observed. If it "
            "means no deaths, give absent='zero'."
        )
    if context.absent != "zero":
        return
    present, age = schedules.present, schedules.age
    end = age + np.nan_to_num(schedules.width, nan=1)
    overlaps = (age[:, None] < end) & (end[:, None] > age) & ~np.eye(len(age), dtype=bool)
    # Where the groups differ between schedules, nothing tells which of them are absent.
    grid = present.any(axis=0)
    grid &= ~(overlaps & grid).any(axis=1)
    added = present.any(axis=1, keepdims=True) & (states == ABSENT) & grid
    deaths[added], states[added] = 0, WRITTEN


def _spread_unknown(schedules: Schedules, name: str, known: Bools, context: Context) -> None:
    counts = schedules.values[name]
    extra = np.nan_to_num(_column(schedules, counts, UNKNOWN_AGE))
    if not extra.any():
        return
    listed = np.nansum(counts, axis=1, where=known)
    # Where the file lists only some ages, the total shows the share of the others.
    whole = np.maximum(listed, np.nan_to_num(_column(schedules, counts, ALL_AGES)) - extra)
    counts *= 1 + np.divide(extra, whole, out=np.zeros(len(extra)), where=listed > 0)[:, None]
    lost = extra[listed == 0].sum()
    context.warn(
        f"{name} of unknown age, up to {extra.max():,.10g} in one schedule, are spread over the "
        "known ages in proportion."
        + (f" {lost:g} have no known ages and are left out." if lost else "")
    )


def _report(schedules: Schedules, fates: np.ndarray, context: Context) -> None:
    def groups(fate: int) -> str:
        found = np.flatnonzero((fates == fate).any(axis=0))
        return listing(age_label(*schedules.groups[group]) for group in found)

    if ALL_AGES in schedules.groups:
        context.note("the rows for all ages together are left out.")
    if subtotals := groups(_SUBTOTAL):
        context.note(f"the subtotals for ages {subtotals} are left out.")
    if partial := groups(_PARTIAL):
        context.warn(
            f"ages {partial} lie inside a wider group but do not fill it, and are left out. To "
            "keep them, remove the wider group."
        )
