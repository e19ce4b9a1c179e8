"""Checks that a table's outcomes are on the right scale and agree with each other."""

from dataclasses import replace

import numpy as np

from skmort._messages import warn
from skmort._typing import Bools, Floats
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid


def check_outcomes(cells: Cells) -> None:
    values = cells.values
    if "qx" in values:
        _check_probabilities(cells)
    if "mx" in values and _too_high(cells, values["mx"] > 2, share=0.1):
        raise ValueError(
            f"mx reaches {np.nanmax(values['mx']):g}, which is no death rate per person-year. "
            "If the rates are per 1,000 or per 100,000, divide them by that."
        )
    if "mx" in values and "qx" in values:
        margin = _rounding(values["mx"], 4)
        _check_agreement(cells, "mx", "qx", values["mx"] - margin, values["mx"] + margin)
        _check_for_edited_groups(cells)
    if cells.outcome == "deaths":
        _check_counts(cells)


def from_survivors(cells: Cells) -> Cells:
    """Turn ``lx`` into ``q(x) = 1 - l(x + n) / l(x)``, missing where the next group is absent."""
    values = dict(cells.values)
    lx = values.pop("lx")
    is_next = cells.age[1:] == (cells.age + cells.width)[:-1]
    following = np.append(np.where(is_next, lx[1:], np.nan), np.nan)
    following[cells.starts[1:] - 1] = np.nan
    following[np.isinf(cells.width)] = 0
    if (following > lx).any():
        row = int(np.argmax(following > lx)) + 1
        raise ValueError(
            f"The survivors rise from {lx[row - 1]:g} to {lx[row]:g} at {cells.cell_name(row)}. "
            "Correct that, or check that these numbers are survivors, lx."
        )
    return replace(cells, values=values | {"qx": (lx - following) / np.where(lx > 0, lx, np.nan)})


def _check_probabilities(cells: Cells) -> None:
    qx = cells.values["qx"]
    if (qx > 1).any():
        row = int(np.nanargmax(qx))
        raise ValueError(
            f"qx is {qx[row]:g} at {cells.cell_name(row)}, but a probability is at most 1. "
            "If the values are per 1,000 or per 100,000, divide them by that."
        )
    survives = np.isinf(cells.width) & (qx < 1)
    if survives.any():
        row = int(np.argmax(survives))
        raise ValueError(
            f"qx is {qx[row]:g} at {cells.cell_name(row)}, but everyone dies in an open group. "
            "Set it to 1, or give the group a finite width."
        )


def _check_for_edited_groups(cells: Cells) -> None:
    """Conventions leave wide groups much room, but none where the rest follow skmort's own rule."""
    wide = (cells.width > 1) & np.isfinite(cells.width) & (cells.age >= 5)
    if wide.any():
        mx, qx = cells.values["mx"][wide], cells.values["qx"][wide]
        own = AgeGrid(cells.age[wide], cells.width[wide]).qx(mx)
        exact, edited = np.abs(qx - own) < 1e-9 * own, np.abs(qx - own) > 1e-3 * own
        schedule = np.searchsorted(cells.starts, np.flatnonzero(wide), side="right")
        edited &= (np.bincount(schedule, exact) > np.bincount(schedule) / 4)[schedule]
        if edited.any():
            raise ValueError(
                f"qx and mx disagree in {edited.sum()} cells, first at "
                f"{cells.cell_name(np.flatnonzero(wide)[edited][0])}, though they match exactly at "
                "other ages. Drop the column that you did not mean to use."
            )


def _check_counts(cells: Cells) -> None:
    deaths, exposure = cells.values["deaths"], cells.values["exposure"]
    if _too_high(cells, (deaths > 2 * exposure) & (exposure > 0), share=0.3):
        warn(
            f"The deaths are {np.nansum(deaths) / np.nansum(exposure):.3g} times the exposure in "
            "all, and over twice it in many cells. If the exposure is in thousands, multiply it by "
            "1,000."
        )
    for name in ("mx", "qx"):
        if name in cells.values:
            dead, exposed = _rounding(deaths, 0), _rounding(exposure, 0)
            known = np.where(exposure > exposed, exposure, np.nan)
            low, high = (deaths - dead) / (known + exposed), (deaths + dead) / (known - exposed)
            _check_agreement(cells, "deaths / exposure", name, low, high)


def _too_high(cells: Cells, high: Bools, share: float) -> bool:
    """Whether more than a share of the cells are high. Past 100, real rates can be anything."""
    young = cells.age < 100
    return bool(np.count_nonzero(high & young) > share * np.count_nonzero(young))


def _rounding(values: Floats, fewest_decimals: int) -> float:
    """Half a unit of the last decimal that the column uses."""
    known = values[np.isfinite(values)]
    for decimals in range(fewest_decimals, 9):
        # The first few values rule out most candidates cheaply.
        if _is_rounded(known[:99], decimals) and _is_rounded(known, decimals):
            break
    return 0.5 * 10.0**-decimals


def _is_rounded(values: Floats, decimals: int) -> bool:
    return bool((np.abs(np.round(values, decimals) - values) < 1e-12).all())


def _check_agreement(cells: Cells, source: str, name: str, low: Floats, high: Floats) -> None:
    """Refuse a column that no life-table convention could get from rates in ``low`` to ``high``."""
    given, low = cells.values[name], np.maximum(low, 0)
    if name == "qx":
        low, high = _probability_bounds(cells, low, high)
    margin = _rounding(given, 4)
    outside = (given < 0.999 * low - margin) | (given > 1.001 * high + margin)
    if outside.any():
        row = int(np.argmax(outside))
        raise ValueError(
            f"{name} and {source} disagree in {outside.sum()} cells: at {cells.cell_name(row)}, "
            f"{name} is {given[row]:.6g} where {source} implies about "
            f"{(low[row] + high[row]) / 2:.6g}. Drop the columns that you did not mean to use."
        )


def _probability_bounds(cells: Cells, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    n = np.where(np.isinf(cells.width), np.nan, cells.width)
    # The share of the group that the dying live through, at its least and its most.
    earliest = np.where(cells.age < 5, 0, np.where(n == 1, 0.4, 0.25))
    latest = np.select([n == 1, n <= 10], [0.6, 0.8], 1)
    least = np.minimum(n * low / (1 + (1 - earliest) * n * low), -np.expm1(-n * low))
    most = n * high / (1 + (1 - latest) * n * high)
    # Offices take infants' q from births, not from the rate.
    slack = np.where(cells.age == 0, 0.05, 0)
    return least * (1 - slack), most * (1 + slack)
