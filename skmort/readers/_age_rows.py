"""Rows that are not plain age groups: totals, subtotals and unknown ages."""

from functools import lru_cache

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Bools, Floats
from skmort.readers._context import Context
from skmort.readers._keys import ALL_AGES, UNKNOWN_AGE
from skmort.tables._labels import age_label

_COUNTS = ("deaths", "exposure")


def plain_age_groups(frame: pd.DataFrame, schedule: list[str], context: Context) -> pd.DataFrame:
    """Keep each schedule's finest groups. ``_dash`` marks the deaths that were written as "-"."""
    labels = frame[["age", "width"]].drop_duplicates().sort_values(["age", "width"])
    overlap = (labels["age"] + labels["width"].fillna(1)).to_numpy()[:-1] > labels[
        "age"
    ].to_numpy()[1:]
    if not (overlap.any() or (frame["age"] < 0).any() or frame["_dash"].any()):
        return frame
    measures = [
        name for name in frame.columns if name not in (*schedule, "age", "width", "_row", "_dash")
    ]
    values = {name: frame[name].to_numpy(copy=True) for name in measures}
    age, width, dash = (frame[name].to_numpy() for name in ("age", "width", "_dash"))
    kept, subtotal = np.zeros((2, len(frame)), dtype=bool)
    groups = (
        frame.groupby(schedule, sort=False).indices.values()
        if schedule
        else [np.arange(len(frame))]
    )
    filled = frame[measures].notna().any(axis=1).to_numpy() | (not overlap.any())
    for rows in groups:
        ages, is_used = age[rows], filled[rows]
        if dash[rows].any() and _dashes_are_zeros(
            ages, width[rows], values["deaths"][rows], dash[rows]
        ):
            values["deaths"][rows[dash[rows]]] = 0
            is_used = is_used | dash[rows]
        detail = rows[is_used & (ages >= 0)]
        kept[detail] = _finest(age[detail].tobytes(), width[detail].tobytes())
        subtotal[detail] = ~kept[detail]
        for name in set(_COUNTS) & set(values):
            _spread_unknown(values[name], rows[kept[rows]], rows[ages == UNKNOWN_AGE])
    _report(frame, values, subtotal, kept, context)
    return frame.assign(**values)[kept]


@lru_cache(maxsize=256)
def _finest(age_bytes: bytes, width_bytes: bytes) -> Bools:
    """Drop each group that finer ones fill. Where they do not fill it, drop those instead."""
    age, width = np.frombuffer(age_bytes, dtype=np.int64), np.frombuffer(width_bytes)
    # A bare number reaches to the next age.
    following = np.append(np.unique(age), np.inf)[
        np.searchsorted(np.unique(age), age, side="right")
    ]
    end, kept = np.where(np.isnan(width), following, age + width), np.ones(len(age), dtype=bool)
    for row in np.lexsort((-age, width)):
        inside = kept & (age >= age[row]) & (end <= end[row]) & (np.arange(len(age)) != row)
        if width[row] > 1 and kept[row] and inside.any():
            edges = np.append(age[row], np.sort(end[inside]))
            is_filled = np.array_equal(edges, np.append(np.sort(age[inside]), end[row]))
            kept[row if is_filled else inside] = False
    return kept


def _dashes_are_zeros(age: np.ndarray, width: Floats, deaths: Floats, dash: Bools) -> bool:
    """A dash may mean none or not known. It means none if the deaths then add up to their total."""
    deaths = np.where(dash, 0, deaths)
    detail = (age >= 0) & ~np.isnan(deaths)
    finest = _finest(age[detail].tobytes(), width[detail].tobytes())
    added = deaths[detail][finest].sum() + np.nansum(deaths[age == UNKNOWN_AGE])
    is_total = age == ALL_AGES
    # Dashes throughout, the total included, may be a year that is not published.
    return bool(is_total.any() and not dash.all() and abs(added - deaths[is_total][0]) < 0.5)


def _spread_unknown(counts: Floats, known: np.ndarray, unknown: np.ndarray) -> None:
    extra, total = np.nansum(counts[unknown]), np.nansum(counts[known])
    if extra and total:
        counts[known] *= 1 + extra / total
        counts[unknown] = 0


def _report(
    frame: pd.DataFrame, values: dict[str, Floats], subtotal: Bools, kept: Bools, context: Context
) -> None:
    if (frame["age"] == ALL_AGES).any():
        context.note("the rows for all ages together are left out.")
    if subtotal.any():
        groups = frame.loc[subtotal, ["age", "width"]].drop_duplicates().to_numpy()
        context.note(
            f"the overlapping age groups {listing(age_label(*g) for g in groups)} are left out."
        )
    unknown = (frame["age"] == UNKNOWN_AGE).to_numpy()
    for name in _COUNTS:
        if name in values and (most := frame.loc[unknown, name].max()) > 0:
            lost = np.nansum(values[name][unknown])
            context.warn(
                f"{name} of unknown age, up to {most:g} in one schedule, are spread over the known "
                "ages in proportion."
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
