"""Carrying a forecast's limits through a transformer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.schedules._batch import cell_codes, schedule_codes
from skmort.tables._cells import Cells
from skmort.tables._parse import _read
from skmort.tables._schedules import central_rates, probabilities

_LIMITS = ("mx_lower", "mx_upper", "qx_lower", "qx_upper")


def carried_limits(frame: pd.DataFrame, old: Cells, new: Cells) -> dict[str, Floats]:
    """The frame's columns of limits, for ``new``. ``old`` is the frame's own table.

    A limit keeps its ratio to the rate of the group that the new cell lies in, or follows.
    """
    if not set(_LIMITS) & set(frame.columns):
        return {}
    given = _read(frame, _LIMITS).sorted().values
    old_mx, new_mx, carried = central_rates(old), central_rates(new), {}
    for name in given:
        side = name.removeprefix("mx_").removeprefix("qx_")
        measure = "mx" if f"mx_{side}" in given else "qx"
        limit = central_rates(replace(old, values={measure: given[f"{measure}_{side}"]}))
        ratio = np.divide(limit, old_mx, out=np.full(len(old), np.nan), where=old_mx > 0)
        if measure == "qx":  # an open group's q of 1 tells no rate
            ratio[np.isinf(old.width)] = np.nan
        mx = new_mx * _last_known(ratio, old, new)
        rates = replace(new, values={"mx": mx})
        carried[name] = mx if name.startswith("mx") else probabilities(rates, mx)
    return carried


def _last_known(values: Floats, old: Cells, new: Cells) -> Floats:
    """For each new cell, the value of the last old one in its schedule that is no older."""
    known = np.flatnonzero(~np.isnan(values))
    rows = np.append(0, known)[np.searchsorted(cell_codes(old)[known], cell_codes(new), "right")]
    schedules = schedule_codes(old.population, old.year)[rows]
    return np.where(schedules == schedule_codes(new.population, new.year), values[rows], np.nan)
