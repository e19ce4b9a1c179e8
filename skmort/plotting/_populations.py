"""Splitting tables and results by population, and choosing those to draw."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from skmort._messages import listing, spans
from skmort.tables._parse import table_cells
from skmort.tables._populations import ONLY, split_table
from skmort.tables._schedules import central_rates

Part = TypeVar("Part")
_MOST_POPULATIONS = 14


def name_of(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def split_result(result: pd.DataFrame | pd.Series) -> dict[Any, Any]:
    """Each population's part of a result that is indexed by it, then by year or threshold."""
    levels = [name for name in result.index.names if name not in ("year", "threshold")]
    if not levels:
        return {ONLY: result}
    groups = result.groupby(level=levels if len(levels) > 1 else levels[0], observed=True)
    has_more = len(levels) < result.index.nlevels
    return {label: part.droplevel(levels) if has_more else part for label, part in groups}


def rates_by_population(table: pd.DataFrame, zeros: bool = False) -> dict[Any, pd.DataFrame]:
    """Each population's rows with ``mx``. Unless kept, ``zeros`` are missing, for a log scale."""
    cells = table_cells(table)
    frame = cells.to_frame().assign(mx=central_rates(cells))
    return split_table(frame if zeros else frame.assign(mx=frame["mx"].where(frame["mx"] > 0)))


def choose(parts: Mapping[Any, Part], population: Any) -> dict[Any, Part]:
    """The populations that were asked for; by default all, if a picture can hold them."""
    if population is None:
        if len(parts) > _MOST_POPULATIONS:
            raise ValueError(
                f"{len(parts)} populations are too many for one picture. Choose with population=."
            )
        return dict(parts)
    labels = population if isinstance(population, list) else [population]
    if not labels or any(label not in parts for label in labels):
        raise ValueError(
            f"population must be among {listing(map(repr, parts))}, not {population!r}."
        )
    return {label: parts[label] for label in labels}


def choose_one(parts: Mapping[Any, Part], population: Any) -> tuple[Any, Part]:
    chosen = parts if population is None else choose(parts, population)
    if len(chosen) > 1:
        raise ValueError(
            f"This picture shows one population. Set population= to one of "
            f"{listing(map(repr, chosen))}."
        )
    return next(iter(chosen.items()))


def one_year(rows: pd.DataFrame, year: int | None) -> tuple[pd.DataFrame, int | None]:
    """The rows of a year, by default the last. A single schedule may have no year."""
    if "year" not in rows and year is None:
        return rows, None
    years = rows["year"].unique() if "year" in rows else []
    year = int(max(years)) if year is None else year
    if year not in years:
        raise ValueError(f"There is no year {year!r}, only {spans(years) or 'one without a year'}.")
    return rows[rows["year"] == year], year


def schedule_name(label: Any, year: int | None) -> str:
    return name_of(label) if year is None else f"{name_of(label)}, {year}"
