"""Joining the tables of several files into one."""

from collections.abc import Callable, Hashable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from skmort._messages import listing, spans, warn
from skmort.readers.vocabulary._keys import Period
from skmort.readers.vocabulary._titles import mentions
from skmort.tables._abridge import abridge_cells
from skmort.tables._cells import VALUE_COLUMNS, concatenate
from skmort.tables._labels import age_label
from skmort.tables._parse import table_cells


class Part(NamedTuple):
    name: str
    table: pd.DataFrame
    periods: Mapping[int, Period]  # that its years stand for
    area: str | None = None
    is_stock: bool = False  # people counted at the turn of the year

    @property
    def measures(self) -> frozenset[str]:
        return frozenset(self.table.columns) & {*VALUE_COLUMNS, "improvement"}

    @property
    def keys(self) -> set[str]:
        return set(self.table.columns) - self.measures


def joined(parts: list[Part], notes: list[str], absent: str) -> Part:
    """Files with the same measures are stacked, and different measures are set side by side."""
    alike: dict[frozenset[str], list[Part]] = {}
    for part in _with_shared_headers(parts):
        alike.setdefault(part.measures - {"ex"}, []).append(part)
    stacks = [_stacked(same) for same in alike.values()]
    return reduce(lambda left, right: _side_by_side(left, right, notes, absent), stacks)


def _with_shared_headers(parts: list[Part]) -> list[Part]:
    """Labels under "GEO" in one file and "geo" in another are the same."""
    spellings = {name.casefold(): name for part in parts[::-1] for name in part.keys}
    return [
        part._replace(table=part.table.rename(columns=renamed))
        if (renamed := {n: s for n in part.keys if (s := spellings[n.casefold()]) not in part.keys})
        else part
        for part in parts
    ]


def _checked(name: str, frame: pd.DataFrame, parts: list[Part]) -> Part:
    periods = {year: period for part in parts for year, period in part.periods.items()}
    areas = {part.area for part in parts}
    area, is_stock = areas.pop() if len(areas) == 1 else None, any(p.is_stock for p in parts)
    try:
        table = (
            _scale(frame)
            if "improvement" in frame
            else table_cells(frame, need_outcome=False).to_frame()
        )
        return Part(name, table, periods, area, is_stock)
    except ValueError as error:
        raise ValueError(
            f"Joining {name}: {error} If each file is one sex or year, give sex= or year= as a "
            "list, with a value for each file."
        ) from None


def _scale(frame: pd.DataFrame) -> pd.DataFrame:
    cell = [name for name in ("year", "age") if name in frame]
    keys = [*frame.columns.drop([*cell, "improvement"]), *cell]
    if frame.duplicated(keys).any():
        raise ValueError("They give the same cells.")
    return frame.sort_values(keys, ignore_index=True)


def _stacked(parts: list[Part]) -> Part:
    for part in parts[1:]:
        if odd := part.keys ^ parts[0].keys:
            raise ValueError(
                f"Only one of {parts[0].name} and {part.name} has {listing(sorted(odd))}. Give "
                "sex= or year= for a file that does not say, or make their columns the same."
            )
    if len(parts) == 1:
        return parts[0]
    name, tables = " and ".join(part.name for part in parts), [part.table for part in parts]
    if _are_one_per_sex(tables) and "improvement" not in parts[0].measures:
        _warn_of_own_years(parts)
        _warn_of_other_areas(parts)
        tables = _on_common_ages(parts, warn)
    return _checked(name, pd.concat(tables), parts)


def _warn_of_other_areas(parts: list[Part]) -> None:
    areas = {part.area: part.name for part in parts if part.area}
    if len(areas) > 1:
        named = " and ".join(f"{name} is for {area}" for area, name in areas.items())
        warn(f"By their titles, {named}. Check that these are the files you meant to join.")


def _check_periods(left: Part, right: Part) -> None:
    """Ten years' deaths over one year's exposure would be a rate ten times too high."""
    for year in left.periods.keys() & right.periods.keys():
        if left.periods[year] != right.periods[year]:
            raise ValueError(
                f"{left.name} has the period {left.periods[year]} where {right.name} has "
                f"{right.periods[year]}. Counts join only on equal periods: download both alike."
            )


def _are_one_per_sex(tables: list[pd.DataFrame]) -> bool:
    sexes = [sex for table in tables if "sex" in table for sex in table["sex"].unique()]
    return len(tables) == len(sexes) == len(set(sexes))


def _warn_of_own_years(parts: list[Part]) -> None:
    years = [set(part.table["year"].unique()) for part in parts if "year" in part.keys]
    for part, own in zip(parts, years, strict=False):
        if extra := own - set.intersection(*years):
            warn(f"{part.name} has the year {spans(extra)}, which another of the files lacks.")


def _side_by_side(left: Part, right: Part, notes: list[str], absent: str) -> Part:
    name = f"{left.name} and {right.name}"
    if shared := left.measures & right.measures:
        raise ValueError(
            f"{name} both have {listing(sorted(shared))} but differ in their other measures. Read "
            "them apart, or set the extra columns aside with columns={'its header': 'ignore'}."
        )
    for key in ("year", "sex"):
        if (key in left.keys) != (key in right.keys):
            lacking = right if key in left.keys else left
            raise ValueError(
                f"{lacking.name} does not say its {key}, so it cannot be joined. Give {key}=."
            )
    _check_periods(left, right)
    _warn_of_other_areas([left, right])
    for part in (left, right):
        if part.is_stock:
            warn(
                f"{part.name}: it counts people on 1 January or 31 December. Mid-year counts or "
                "person-years, such as an Exposures file, give better rates."
            )
    if {"deaths", "exposure"} <= left.measures | right.measures:
        left, right = (_counts_only(part, notes) for part in (left, right))
    keys = [key for key in left.table.columns if key in left.keys & right.keys]
    for key in keys:
        if key not in ("age", "width"):
            left, right = _with_values_of(left, right, key), _with_values_of(right, left, key)
    _check_own_labels(left, right)
    tables = _on_common_ages([left, right], notes.append)
    merged = tables[0].merge(tables[1], on=keys, how="outer", indicator="_side")
    is_shared = merged["_side"] == "both"
    if not is_shared.any():
        raise ValueError(f"{name} have no cell in common. Check their years, ages and labels.")
    lacks_deaths = _lacks_deaths(merged, left, right)
    if absent == "zero" and lacks_deaths.any():
        merged.loc[lacks_deaths, "deaths"] = 0
        is_shared, lacks_deaths = is_shared | lacks_deaths, lacks_deaths & False
    if len(alone := merged[~is_shared]):
        ages = dict.fromkeys(map(age_label, alone["age"], alone["width"]))
        bias = (
            f" {lacks_deaths.sum()} of them have no row of deaths. If that is because nobody "
            "died, leaving them out raises the rates: give absent='zero'."
        )
        warn(
            f"{len(alone)} cells, at ages {listing(ages)}, are in only one of {name}, "
            f"and are left out.{bias if lacks_deaths.any() else ''}"
        )
    return _checked(name, merged[is_shared].drop(columns="_side"), [left, right])


def _lacks_deaths(merged: pd.DataFrame, left: Part, right: Part) -> pd.Series:
    """The cells that have no row of deaths, at the ages that the file of deaths covers."""
    for part, other_side in ((left, "right_only"), (right, "left_only")):
        if "deaths" in part.measures:
            is_labelled = merged[list(part.keys)].notna().all(axis=1)
            is_covered = merged["age"].between(part.table["age"].min(), part.table["age"].max())
            return (merged["_side"] == other_side) & is_labelled & is_covered
    return pd.Series(False, index=merged.index)


def _check_own_labels(left: Part, right: Part) -> None:
    """One population serves every cause of death, but not every region."""
    own = [
        [key for key in sorted(part.keys - other.keys) if part.table[key].nunique() > 1]
        for part, other in ((left, right), (right, left))
    ]
    if all(own):
        raise ValueError(
            f"{left.name} is split by {listing(own[0])} and {right.name} by {listing(own[1])}. "
            "If those are the same thing, give them the same header."
        )
    for keys, part, other in ((own[0], left, right), (own[1], right, left)):
        if doubtful := [key for key in keys if not mentions(key, "cause")]:
            warn(
                f"Only {part.name} is split by {listing(doubtful)}, so the whole of {other.name} "
                "is set beside each part."
            )


def _counts_only(part: Part, notes: list[str]) -> Part:
    """A published rate has its own denominator, which the other file's population need not be."""
    if not part.measures & {"deaths", "exposure"} or not (rates := part.measures & {"mx", "qx"}):
        return part
    notes.append(f"{part.name}: its {listing(sorted(rates))} gives way to deaths / exposure.")
    return part._replace(table=part.table.drop(columns=list(rates)))


def _with_values_of(part: Part, other: Part, key: str) -> Part:
    shared = part.table[key].isin(other.table[key].unique())
    if not shared.all():
        own = part.table.loc[~shared, key].unique()
        shown = spans(own) if key == "year" else listing(own)
        if not shared.any():
            raise ValueError(
                f"{other.name} has no {key} of {part.name} ({shown}), so they do not join."
            )
        warn(f"Only {part.name} has the {key} {shown}, which is left out.")
    return part._replace(table=part.table[shared])


def _on_common_ages(parts: list[Part], report: Callable[[str], None]) -> list[pd.DataFrame]:
    """Each table in the groups that begin where, in that year, no table's group runs on."""
    sides = [table_cells(part.table, need_outcome=False) for part in parts]
    groups = pd.concat(
        pd.DataFrame({"year": side.year, "first": side.age, "end": side.age + side.width})
        for side in sides
    ).drop_duplicates()
    years_by_bounds: dict[tuple[int, ...], list[Hashable]] = {}
    is_common = True
    for year, rows in groups.groupby("year"):
        first, end = rows["first"].to_numpy(), rows["end"].to_numpy()
        edges = np.unique(np.append(first, end[np.isfinite(end)]))
        is_inside = ((edges[:, None] > first) & (edges[:, None] < end)).any(axis=1)
        is_common &= not is_inside.any()
        years_by_bounds.setdefault(tuple(edges[~is_inside].astype(int)), []).append(year)
    if is_common:
        return [part.table for part in parts]
    report(f"{' and '.join(part.name for part in parts)} are brought to their common age groups.")
    return [
        concatenate(
            [
                abridge_cells(side.take(rows), bounds)
                for bounds, years in years_by_bounds.items()
                if (rows := np.isin(side.year, np.array(years))).any()
            ]
        ).to_frame()
        for side in sides
    ]
