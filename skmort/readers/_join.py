"""Joining the tables of several files into one."""

import re
from collections.abc import Callable, Hashable
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from skmort._messages import listing, spans, warn
from skmort.tables._abridge import abridge_cells
from skmort.tables._cells import VALUE_COLUMNS, concatenate
from skmort.tables._labels import age_label
from skmort.tables._parse import table_cells

_CAUSE = re.compile("cause|원인|사인", re.IGNORECASE)


class Part(NamedTuple):
    name: str
    table: pd.DataFrame

    @property
    def measures(self) -> frozenset[str]:
        return frozenset(self.table.columns) & set(VALUE_COLUMNS)

    @property
    def keys(self) -> set[str]:
        return set(self.table.columns) - self.measures


def joined(parts: list[Part], notes: list[str]) -> pd.DataFrame:
    """Files with the same measures are stacked, and different measures are set side by side."""
    alike: dict[frozenset[str], list[Part]] = {}
    for part in parts:
        alike.setdefault(part.measures - {"ex"}, []).append(part)
    stacks = [_stacked(same, notes) for same in alike.values()]
    return reduce(lambda left, right: _side_by_side(left, right, notes), stacks).table


def _checked(name: str, frame: pd.DataFrame) -> Part:
    try:
        return Part(name, table_cells(frame, need_outcome=False).to_frame())
    except ValueError as error:
        raise ValueError(
            f"Joining {name}: {error} If each file is one sex or year, give sex= or year= as a "
            "list, with a value for each file."
        ) from None


def _stacked(parts: list[Part], notes: list[str]) -> Part:
    for part in parts[1:]:
        if odd := part.keys ^ parts[0].keys:
            raise ValueError(
                f"Only one of {parts[0].name} and {part.name} has {listing(sorted(odd))}. Give "
                "sex= or year= for a file that does not say, or make their columns the same."
            )
    if len(parts) == 1:
        return parts[0]
    name, tables = " and ".join(part.name for part in parts), [part.table for part in parts]
    if _are_one_per_sex(tables):
        _warn_of_own_years(parts)
        tables = _on_common_ages(parts, warn)
    return _checked(name, pd.concat(tables))


def _are_one_per_sex(tables: list[pd.DataFrame]) -> bool:
    sexes = [sex for table in tables if "sex" in table for sex in table["sex"].unique()]
    return len(tables) == len(sexes) == len(set(sexes))


def _warn_of_own_years(parts: list[Part]) -> None:
    years = [set(part.table["year"].unique()) for part in parts if "year" in part.keys]
    for part, own in zip(parts, years, strict=False):
        if extra := own - set.intersection(*years):
            warn(f"{part.name} has the year {spans(extra)}, which another of the files lacks.")


def _side_by_side(left: Part, right: Part, notes: list[str]) -> Part:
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
    if {"deaths", "exposure"} <= left.measures | right.measures:
        left, right = (_counts_only(part, notes) for part in (left, right))
    keys = [key for key in left.table.columns if key in left.keys & right.keys]
    for key in keys:
        if key not in ("age", "width"):
            left, right = _with_values_of(left, right, key), _with_values_of(right, left, key)
    _check_own_labels(left, right)
    tables = _on_common_ages([left, right], notes.append)
    merged = tables[0].merge(tables[1], on=keys, how="outer", indicator="_side")
    alone = merged[merged["_side"] != "both"]
    if len(alone) == len(merged):
        raise ValueError(f"{name} have no cell in common. Check their years, ages and labels.")
    if len(alone):
        ages = dict.fromkeys(map(age_label, alone["age"], alone["width"]))
        warn(
            f"{len(alone)} cells, at ages {listing(ages)}, are in only one of {name}, "
            "and are left out."
        )
    return _checked(name, merged[merged["_side"] == "both"].drop(columns="_side"))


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
        if doubtful := [key for key in keys if not _CAUSE.search(key)]:
            warn(
                f"Only {part.name} is split by {listing(doubtful)}, so the whole of {other.name} "
                "is set beside each part."
            )


def _counts_only(part: Part, notes: list[str]) -> Part:
    """A published rate has its own denominator, which the other file's population need not be."""
    if not part.measures & {"deaths", "exposure"} or not (rates := part.measures & {"mx", "qx"}):
        return part
    notes.append(f"{part.name}: its {listing(sorted(rates))} gives way to deaths / exposure.")
    return Part(part.name, part.table.drop(columns=list(rates)))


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
    return Part(part.name, part.table[shared])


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
