"""From one file's records to a table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort.readers._age_rows import plain_age_groups
from skmort.readers._context import Context
from skmort.readers._keys import INTERNAL
from skmort.readers._layout import Layout
from skmort.readers._titles import with_title_units
from skmort.tables._cells import VALUE_COLUMNS
from skmort.tables._columns import MAX_AGE
from skmort.tables._parse import table_cells
from skmort.tables._widths import YOUNGEST_USUAL_OPEN_AGE

_SCENARIO = re.compile(r"가정|시나리오|scenario|variant|assumption", re.IGNORECASE)
_LIFE_TABLE = re.compile(r"생명표|life ?table", re.IGNORECASE)


def tidy(records: pd.DataFrame, layout: Layout, context: Context) -> pd.DataFrame:
    """A table, or the deaths or the exposure of one."""
    records = with_title_units(_settled(records, layout.title, context), layout, context)
    schedule = [name for name in records if name in ("year", "sex") or name not in INTERNAL]
    frame = plain_age_groups(_pivoted(records, schedule), schedule, context)
    measures = [name for name in (*VALUE_COLUMNS, "lx") if name in frame]
    filled = frame[measures].notna().any(axis=1)
    if not filled.any():
        raise ValueError(
            "all of its values are missing. If they are formulas, save it from Excel again."
        )
    if layout.is_wide or "lx" in frame:
        frame = frame[filled]
    if "qx" in frame and frame["qx"].max() > 1:
        worst = frame.loc[frame["qx"].idxmax()]
        raise ValueError(
            f"row {worst['_row']} has a qx of {worst['qx']:g}, but a probability is at most 1. If "
            "the values are per 1,000 or per 100,000, say so in the header: 'qx per 1,000'."
        )
    if (
        measures == ["mx"]
        and frame["mx"].max() == 1
        and (frame["mx"][_is_oldest(frame, schedule)] == 1).all()
    ):
        context.warn(
            "the rates end at exactly 1, as probabilities do, but are read as central rates (mx). "
            "If they are qx, say so with measure= or columns=."
        )
    if measures == ["exposure"]:
        lone = [name for name in schedule if _SCENARIO.search(name) and frame[name].nunique() == 1]
        frame, schedule = frame.drop(columns=lone), [name for name in schedule if name not in lone]
    if "lx" in frame:
        return _from_survivors(frame, schedule, context)
    return table_cells(frame.drop(columns=["_row", "_dash"]), need_outcome=False).to_frame()


def _is_oldest(frame: pd.DataFrame, schedule: list[str]) -> pd.Series:
    oldest = frame.groupby(schedule)["age"].transform("max") if schedule else frame["age"].max()
    return frame["age"] == oldest


def _settled(records: pd.DataFrame, title: str, context: Context) -> pd.DataFrame:
    """Decide what dx, Ex and Lx mean in this file, and keep the measures that a table needs."""
    highest = records.groupby("_measure")["_value"].max()
    found = set(highest.index)
    meaning: dict[str, str | None] = {name: name for name in found}
    if "Ex" in found:
        meaning["Ex"] = _meaning_of_ex(found, highest["Ex"])
    has_own_columns = found & {"lx", "Lx", "person-years"} or {"dx", "qx"} <= found
    is_titled = _LIFE_TABLE.search(title) and context.measure != "deaths"
    is_life_table = "exposure" not in meaning.values() and bool(
        has_own_columns or is_titled or ("deaths" in found and found & {"qx", "ex"})
    )
    meaning["dx"] = None if is_life_table or "deaths" in found else "deaths"
    meaning["deaths"] = None if is_life_table else "deaths"
    if {"lx", "mx"} <= found and highest["mx"] > 100 and found & {"qx", "dx"}:
        meaning["mx"] = None  # an actuarial table's commutation function M(x)
    needs_survivors = is_life_table and not (meaning.get("qx") or meaning.get("mx"))
    meaning |= {"lx": "lx" if needs_survivors else None, "Lx": None, "person-years": None}
    if needs_survivors and "Lx" in found and "lx" not in found:
        if highest["Lx"] not in 10.0 ** np.arange(9):
            raise ValueError(
                "Lx may be survivors or person-years. If it is survivors, give "
                "columns={'Lx': 'lx'}; person-years alone make no table."
            )
        meaning["Lx"] = "lx"
    if {meaning[name] for name in found} <= {None, "ex"}:
        raise ValueError(
            f"a life table's {listing(sorted(found))} alone make no table. Include qx, mx or the "
            "survivors, or name observed counts with columns=."
        )
    if unused := sorted(name for name in found if meaning[name] is None):
        context.note(f"the life table's {listing(unused)} are not needed, and are left out.")
    records = records.assign(_measure=records["_measure"].map(meaning))
    return records[records["_measure"].notna()]


def _meaning_of_ex(found: set[str], highest: float) -> str:
    if "exposure" in found:
        return "ex"
    if highest > MAX_AGE or "ex" in found:
        return "exposure"
    if found & {"dx", "deaths"} and not found & {"mx", "qx", "lx", "Lx"}:
        raise ValueError(
            "Ex may be exposure or life expectancy. If it is exposure, give "
            "columns={'Ex': 'exposure'}."
        )
    return "ex"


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


def _from_survivors(frame: pd.DataFrame, schedule: list[str], context: Context) -> pd.DataFrame:
    """q from each group's survivors and the next group's. A last age with no label is open."""
    is_open = _is_oldest(frame, schedule) & frame["width"].isna()
    if (youngest := frame["age"][is_open].min()) < YOUNGEST_USUAL_OPEN_AGE:
        context.warn(f"the survivors end at age {youngest}, which is taken to be {youngest}+.")
    width = frame["width"].mask(is_open, np.inf)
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
            f"survivors rise from {lx[row - 1]:g} to {lx[row]:g} at {cells.cell_name(row)}. "
            "Correct that, or give measure= or columns= if the numbers are something else."
        )
    values = {"qx": (lx - following) / np.where(lx > 0, lx, np.nan)}
    values |= {name: column for name, column in cells.values.items() if name == "ex"}
    return replace(cells, values=values).to_frame()
