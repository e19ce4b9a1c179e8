"""Telling the width of each age group where the table does not give it."""

import numpy as np

from skmort._messages import listing, warn
from skmort._typing import Floats, Ints
from skmort.tables._cells import Cells

YOUNGEST_USUAL_OPEN_AGE = 80


def infer_widths(cells: Cells) -> Floats:
    """The table's widths, with those that are missing read off the usual grid of its ages."""
    unknown = np.isnan(cells.width)
    if not unknown.any():
        return cells.width
    last = cells.starts[1:] - 1
    if not unknown.all() and _labels_tell_the_rest(cells):
        widths = np.where(unknown, 1.0, cells.width)
    else:
        widths = np.where(unknown, _usual_widths(cells), cells.width)
    undecided = last[unknown[last]]
    if "qx" in cells.values:
        widths[undecided[cells.values["qx"][undecided] == 1]] = np.inf
    elif "lx" in cells.values:
        widths[undecided] = np.inf
        alive = cells.age[undecided[cells.values["lx"][undecided] > 0]]
        _warn_of_open_ages(np.unique(alive[alive < YOUNGEST_USUAL_OPEN_AGE]))
    elif (widths[unknown] > 1).any() and not np.isinf(cells.width).any():
        widths[undecided] = np.inf
        _warn_of_open_ages(np.unique(cells.age[undecided]))
    return widths


def _warn_of_open_ages(ages: Ints) -> None:
    if len(ages) > 1 or (ages < YOUNGEST_USUAL_OPEN_AGE).any():
        warn(
            f"The last age group is taken to be open ({listing(f'{age}+' for age in ages)}). "
            "Add a width column to say otherwise."
        )


def _labels_tell_the_rest(cells: Cells) -> bool:
    """Among ranges such as "1-4", a bare number that its successor follows is a single age."""
    bare = np.flatnonzero(np.isnan(cells.width))
    has_ranges = np.isfinite(cells.width).any()
    return bool(has_ranges and np.isin(cells.age[bare] + 1, cells.age).all())


def _usual_widths(cells: Cells) -> Floats:
    ages = np.flatnonzero(np.bincount(cells.age))
    gaps = np.diff(ages)
    if len(ages) == 1:
        return np.ones(len(cells))
    if 1 in ages and ages[-1] >= 5 and _is_abridged(ages).all():
        step, by_age = 5, np.where(ages == 0, 1, np.where(ages == 1, 4, 5))
    else:
        step = int(np.gcd.reduce(gaps))
        by_age = np.full(len(ages), step)
    # A few holes are absent rows; more than that is some other grouping.
    regular = (gaps == by_age[:-1])[by_age[:-1] == step]
    if regular.size and regular.mean() <= 0.5:
        raise ValueError(
            f"Ages {listing(ages, 10)} are not single ages, even steps or 0, 1, 5, 10, ... "
            "Add a width column with the years in each group."
        )
    if step == 1:
        _refuse_abridged_among_single(cells)
    return by_age[np.searchsorted(ages, cells.age)].astype(float)


def _is_abridged(ages: Ints) -> np.ndarray:
    return (ages == 1) | (ages % 5 == 0)


def _refuse_abridged_among_single(cells: Cells) -> None:
    first = cells.starts[:-1]
    abridged = np.logical_and.reduceat(_is_abridged(cells.age), first) & (np.diff(cells.starts) > 4)
    if abridged.any():
        raise ValueError(
            f"The table has single ages, but {cells.schedule_name(first[np.argmax(abridged)])} "
            "looks abridged. Add a width column with the years in each group."
        )
