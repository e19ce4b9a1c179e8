"""Roots of many one-dimensional equations at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from skmort._typing import Floats, Ints

# Takes a value for some of the equations, and their numbers.
Equations = Callable[[Floats, Ints], Floats]


def root_between(equations: Equations, low: Floats, high: Floats, numbers: Ints) -> Floats:
    """The root of each numbered equation, which changes sign between ``low`` and ``high``."""
    if not numbers.size:
        return np.zeros(0)
    tolerances = {"xatol": 1e-13, "xrtol": 1e-13}
    return find_root(equations, (low, high), args=(numbers,), tolerances=tolerances).x


def nearest_root(equations: Equations, start: Floats, reach: float) -> Floats:
    """Each equation's root nearest to ``start``; NaN where there is none within ``reach``."""
    pending = np.arange(len(start))
    at_start = equations(start, pending)
    roots = np.where(np.abs(at_start) < 1e-12, start, np.nan)
    pending = pending[np.isnan(roots)]
    far = np.full(len(start), np.nan)
    for radius in reach * 1.5 ** np.arange(-12, 1):
        if not pending.size:
            break
        # Relative to the value at the start, so a negative ratio means that a root was passed.
        below, above = (
            equations(start[pending] + offset, pending) / at_start[pending]
            for offset in (-radius, radius)
        )
        passed = np.minimum(below, above) <= 0
        far[pending[passed]] = (start[pending] + np.where(below < above, -radius, radius))[passed]
        pending = pending[~passed]
    found = np.flatnonzero(~np.isnan(far))
    ends = np.sort([start[found], far[found]], axis=0)
    roots[found] = root_between(equations, ends[0], ends[1], found)
    return roots
