"""Death rates by age."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort.plotting._canvas import (
    add_legend,
    colour,
    dashes,
    label_rate_axes,
    one_panel,
)
from skmort.plotting._populations import choose, one_year, rates_by_population, schedule_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_YEARS = 4


def plot_rates(
    table: pd.DataFrame,
    years: int | Sequence[int] | None = None,
    *,
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Death rates by age on a log scale, for up to four years; by default the first and last.

    A group is drawn at its middle, and ages without deaths leave a gap.
    """
    parts = choose(rates_by_population(table), population)
    asked = None if years is None else np.ravel(years).tolist()
    if asked is not None and not 1 <= len(asked) <= _MOST_YEARS:
        raise ValueError(f"years must list 1 to {_MOST_YEARS} years, not {len(asked)}.")
    ax, entries = one_panel(ax), []
    for position, (label, rows) in enumerate(parts.items()):
        ends: Any = {rows["year"].min(), rows["year"].max()} if "year" in rows else {None}
        for recency, year in enumerate(sorted(asked or ends, reverse=True)):
            schedule = one_year(rows, year)[0]
            style: dict[str, Any] = {"color": colour(position), "linestyle": dashes(recency)}
            (line,) = ax.semilogy(middles(schedule), schedule["mx"], **style)
            entries.append((line, schedule_name(label, year)))
    label_rate_axes(ax)
    add_legend(ax, entries)
    return ax


def plot_expansion(
    table: pd.DataFrame,
    expanded: pd.DataFrame,
    year: int | None = None,
    *,
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The single ages of ``expanded`` over the closed groups of ``table``.

    ``year`` is by default the last.
    """
    grouped = choose(rates_by_population(table), population)
    single = choose(rates_by_population(expanded), list(grouped))
    ax, entries = one_panel(ax), []
    for position, (label, rows) in enumerate(grouped.items()):
        groups, shown = one_year(rows, year)
        groups, ages = _closed(groups), _closed(one_year(single[label], shown)[0])
        ends, tint = groups["age"] + groups["width"], colour(position)
        bars = ax.hlines(groups["mx"], groups["age"], ends, tint, linewidth=4, alpha=0.4)
        (line,) = ax.semilogy(ages["age"] + ages["width"] / 2, ages["mx"], color=tint)
        name = schedule_name(label, shown)
        entries += [(bars, f"{name}: groups"), (line, f"{name}: expanded")]
    label_rate_axes(ax)
    add_legend(ax, entries)
    return ax


def middles(rows: pd.DataFrame) -> pd.Series:
    """The middle one of each group's ages, or the first where it is open."""
    return rows["age"] + (rows["width"].replace(np.inf, 1) - 1) / 2


def _closed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[np.isfinite(rows["width"])]
