"""From one file's records to a table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort.readers._age_rows import plain_age_groups
from skmort.readers._context import Context
from skmort.readers._keys import INTERNAL
from skmort.tables._cells import VALUE_COLUMNS
from skmort.tables._columns import MAX_AGE
from skmort.tables._parse import table_cells

_SCENARIO = re.compile(r"가정|시나리오|scenario|variant|assumption", re.IGNORECASE)


def tidy(records: pd.DataFrame, is_wide: bool, context: Context) -> pd.DataFrame:
    """A table, or the deaths or the exposure of one."""
    schedule = [name for name in records if name in ("year", "sex") or name not in INTERNAL]
    records = _settled(records, context)
    frame = plain_age_groups(_pivoted(records, schedule), schedule, context)
    measures = [name for name in (*VALUE_COLUMNS, "lx") if name in frame]
    filled = frame[measures].notna().any(axis=1)
    if not filled.any():
        raise ValueError(
            "all of its values are missing. If they are formulas, save it from Excel again."
        )
    if is_wide or "lx" in frame:
        frame = frame[filled]
    if "qx" in frame and frame["qx"].max() > 1:
        worst = frame.loc[frame["qx"].idxmax()]
        raise ValueError(
            f"row {worst['_row']} has a qx of {worst['qx']:g}, but a probability is at most 1. If "
            "the values are per 1,000 or per 100,000, say so in the header: 'qx per 1,000'."
        )
    if measures == ["exposure"]:
        lone = [name for name in schedule if _SCENARIO.search(name) and frame[name].nunique() == 1]
        frame, schedule = frame.drop(columns=lone), [name for name in schedule if name not in lone]
    if "lx" in frame:
        return _from_survivors(frame, schedule)
    return table_cells(frame.drop(columns=["_row", "_dash"]), need_outcome=False).to_frame()


def _settled(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Decide what dx, ex and Lx mean in this file, and keep the measures that a table needs."""
    highest = records.groupby("_measure")["_value"].max()
    found = set(highest.index)
    meaning: dict[str, str | None] = {name: name for name in found}
    if "ex" in found and "exposure" not in found:
        has_counts_only = found & {"dx", "deaths"} and not found & {"qx", "lx", "Lx"}
        if highest["ex"] > MAX_AGE or has_counts_only:
            meaning["ex"] = "exposure"
    has_exposure = "exposure" in meaning.values()
    is_life_table = bool(found & {"lx", "Lx"} or "qx" in found) and not has_exposure
    meaning["dx"] = None if is_life_table or "deaths" in found else "deaths"
    meaning["deaths"] = None if is_life_table else "deaths"
    if {"qx", "lx", "mx"} <= found and highest["mx"] > 100:
        meaning["mx"] = None  # an actuarial table's commutation function M(x)
    needs_survivors = is_life_table and not found & {"qx", "mx"}
    meaning["lx"], meaning["Lx"] = "lx" if needs_survivors else None, None
    if needs_survivors and "lx" not in found:
        if not np.log10(highest["Lx"]).is_integer():
            raise ValueError(
                "Lx may be survivors or person-years. If it is survivors, give "
                "columns={'Lx': 'lx'}; person-years alone make no table."
            )
        meaning["Lx"] = "lx"
    if unused := sorted(name for name in found if meaning[name] is None):
        context.note(
            f"the life table's {listing(unused)} can be worked out again, and are left out."
        )
    if {meaning[name] for name in found} <= {None, "ex"}:
        raise ValueError("life expectancy alone makes no table. Include qx, mx or the survivors.")
    records = records.assign(_measure=records["_measure"].map(meaning))
    return records[records["_measure"].notna()]


def _pivoted(records: pd.DataFrame, schedule: list[str]) -> pd.DataFrame:
    """One row per cell, with a column for each measure."""
    keys = [*schedule, "age", "width"]
    cell = records.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    codes, measures = pd.factorize(records["_measure"])
    repeated = pd.Series(cell * len(measures) + codes).duplicated().to_numpy()
    if repeated.any():
        second = int(np.argmax(repeated))
        first = int(np.argmax((cell == cell[second]) & (codes == codes[second])))
        rows = records["_row"].iloc[[first, second]].unique()
        where = ", ".join(f"{name} {records[name].iloc[second]}" for name in keys[:-1])
        raise ValueError(
            f"{measures[codes[second]]} for {where} is given twice, in row {listing(rows)}. Remove "
            "the repeat. If a column of numbers tells populations apart, give "
            "columns={'its header': 'label'}; to set a column aside, use 'ignore'."
        )
    frame = records.iloc[np.unique(cell, return_index=True)[1]][[*keys, "_row"]].reset_index(
        drop=True
    )
    values = np.full((len(frame), len(measures)), np.nan)
    values[cell, codes] = records["_value"]
    frame[list(measures)] = values
    dashes = (records["_dash"] & (records["_measure"] == "deaths")).to_numpy()
    return frame.assign(_dash=np.bincount(cell, dashes) > 0)


def _from_survivors(frame: pd.DataFrame, schedule: list[str]) -> pd.DataFrame:
    """q from each group's survivors and the next group's. A last age with no label is open."""
    oldest = frame.groupby(schedule)["age"].transform("max") if schedule else frame["age"].max()
    width = frame["width"].mask((frame["age"] == oldest) & frame["width"].isna(), np.inf)
    # Passed as counts, which the table's checks sort along with their keys.
    carried = frame.assign(width=width, exposure=frame["lx"]).drop(columns=["lx", "_row", "_dash"])
    cells = table_cells(carried, need_outcome=False)
    lx = cells.values["exposure"]
    following = np.append(
        np.where(cells.age[1:] == (cells.age + cells.width)[:-1], lx[1:], np.nan), np.nan
    )
    following[cells.starts[1:] - 1] = np.nan
    following[np.isinf(cells.width)] = 0
    if (following > lx).any():
        row = int(np.argmax(following > lx)) + 1
        raise ValueError(
            f"survivors rise from {lx[row - 1]:g} to {lx[row]:g} at {cells.cell_name(row)}. Correct "
            "that, or give measure= or columns= if the numbers are something else."
        )
    values = {"qx": (lx - following) / np.where(lx > 0, lx, np.nan)}
    values |= {name: column for name, column in cells.values.items() if name == "ex"}
    return replace(cells, values=values).to_frame()
