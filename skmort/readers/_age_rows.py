"""Rows that are not plain age groups: totals, subtotals and unknown ages."""

from functools import lru_cache

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Bools, Floats, Ints
from skmort.readers._context import Context
from skmort.readers._keys import ALL_AGES, UNKNOWN_AGE
from skmort.tables._labels import age_label

_COUNTS = ("deaths", "exposure")
_NO_GROUP, _KEPT, _SUBTOTAL, _PARTIAL = range(4)


def plain_age_groups(frame: pd.DataFrame, schedule: list[str], context: Context) -> pd.DataFrame:
    """Keep each schedule's finest groups. ``_dash`` marks the deaths that were written as "-"."""
    labels = frame[["age", "width"]].drop_duplicates().sort_values(["age", "width"])
    first, end = labels["age"].to_numpy(), (labels["age"] + labels["width"].fillna(1)).to_numpy()
    if not ((end[:-1] > first[1:]).any() or first[0] < 0 or frame["_dash"].any()):
        return frame
    measures = frame.columns.drop([*schedule, "age", "width", "_row", "_dash"])
    values = {name: frame[name].to_numpy(copy=True) for name in measures}
    age, width, dash = (frame[name].to_numpy() for name in ("age", "width", "_dash"))
    filled = frame[measures].notna().any(axis=1).to_numpy(copy=True)
    fate = np.full(len(frame), _NO_GROUP)
    for rows in _schedules(frame, schedule):
        if dash[rows].any() and _dashes_are_zeros(
            age[rows], width[rows], values["deaths"][rows], dash[rows]
        ):
            values["deaths"][rows[dash[rows]]] = 0
            filled[rows] |= dash[rows]
        detail = rows[age[rows] >= 0]
        if (_fates(age[detail], width[detail]) != _KEPT).any():
            detail = detail[filled[detail]]  # empty rows belong to the grids of other years
        fate[detail] = _fates(age[detail], width[detail])
        for name in set(_COUNTS) & set(values):
            _spread_unknown(values[name], rows[fate[rows] == _KEPT], rows, age[rows])
    _report(frame, values, fate, context)
    return frame.assign(**values)[fate == _KEPT]


def _schedules(frame: pd.DataFrame, schedule: list[str]) -> list[np.ndarray]:
    if not schedule:
        return [np.arange(len(frame))]
    return list(frame.groupby(schedule, sort=False).indices.values())


def _fates(age: Ints, width: Floats) -> Ints:
    """Drop each group that finer ones fill. Where they do not fill it, drop those instead."""
    return _fates_of_grid(age.astype(np.int64).tobytes(), width.astype(float).tobytes())


@lru_cache(maxsize=256)
def _fates_of_grid(age_bytes: bytes, width_bytes: bytes) -> Ints:
    age, width = np.frombuffer(age_bytes, dtype=np.int64), np.frombuffer(width_bytes)
    ages = np.unique(age)
    following = np.append(ages, np.inf)[np.searchsorted(ages, age, side="right")]
    end = np.where(np.isnan(width), following, age + width)  # a bare age reaches to the next
    fate = np.full(len(age), _KEPT)
    for row in np.lexsort((-age, width)):
        inside = (fate == _KEPT) & (age >= age[row]) & (end <= end[row])
        inside[row] = False
        if width[row] > 1 and fate[row] == _KEPT and inside.any():
            edges = np.append(age[row], np.sort(end[inside]))
            if inside.sum() > 1 and np.array_equal(edges, [*np.sort(age[inside]), end[row]]):
                fate[row] = _SUBTOTAL
            else:
                fate[inside] = _PARTIAL
    return fate


def _dashes_are_zeros(age: np.ndarray, width: Floats, deaths: Floats, dash: Bools) -> bool:
    """A dash means none, rather than not known, if the deaths then add up to their total."""
    deaths = np.where(dash, 0, deaths)
    detail = (age >= 0) & ~np.isnan(deaths)
    finest = _fates(age[detail], width[detail]) == _KEPT
    added = deaths[detail][finest].sum() + np.nansum(deaths[age == UNKNOWN_AGE])
    is_total = age == ALL_AGES
    # Dashes throughout, the total included, may be a year that is not published.
    return bool(is_total.any() and not dash.all() and abs(added - deaths[is_total][0]) < 0.5)


def _spread_unknown(counts: Floats, known: Ints, rows: Ints, age: Ints) -> None:
    unknown = rows[age == UNKNOWN_AGE]
    extra, listed = np.nansum(counts[unknown]), np.nansum(counts[known])
    if extra and listed:
        # Where the file lists only some ages, the total shows the share of the others.
        counts[known] *= 1 + extra / max(listed, np.nansum(counts[rows[age == ALL_AGES]]) - extra)
        counts[unknown] = 0


def _report(frame: pd.DataFrame, values: dict[str, Floats], fate: Ints, context: Context) -> None:
    def groups(rows: Bools) -> str:
        found = frame.loc[rows, ["age", "width"]].drop_duplicates().to_numpy()
        return listing(age_label(age, width) for age, width in found)

    kept = fate == _KEPT
    if (frame["age"] == ALL_AGES).any():
        context.note("the rows for all ages together are left out.")
    if subtotals := groups(fate == _SUBTOTAL):
        context.note(f"the subtotals for ages {subtotals} are left out.")
    if partial := groups(fate == _PARTIAL):
        context.warn(
            f"ages {partial} lie inside a wider group but do not fill it, and are left out. To "
            "keep them, remove the wider group."
        )
    unknown = (frame["age"] == UNKNOWN_AGE).to_numpy()
    for name in _COUNTS:
        if name in values and (most := frame.loc[unknown, name].max()) > 0:
            lost = np.nansum(values[name][unknown])
            context.warn(
                f"{name} of unknown age, up to {most:,.10g} in one schedule, are spread over the "
                "known ages in proportion."
                + (f" {lost:g} have no known ages and are left out." if lost else "")
            )
    if (
        "deaths" in values
        and (missing := frame["_dash"].to_numpy() & kept & np.isnan(values["deaths"])).any()
    ):
        context.warn(
            f"'-' for deaths, first in row {frame['_row'][missing].iloc[0]}, is read as not "
            "observed. If it means no deaths, write 0."
        )
