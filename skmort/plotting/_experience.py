"""Actual to expected deaths."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort.plotting._canvas import GREY, add_legend, colour, label_axes, one_panel
from skmort.plotting._populations import choose, name_of
from skmort.tables._populations import ONLY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A row that expects fewer deaths has limits so wide that they would flatten all the others.
_DEATHS_TO_SCALE_BY = 5
_MARKERS = "osD^v<>"


def plot_actual_to_expected(
    result: pd.DataFrame, population: Any = None, *, ax: "Axes | None" = None
) -> "Axes":
    """The ratio of actual to expected deaths by age or by year, with its limits.

    ``result`` comes from :func:`~skmort.actual_to_expected`, with ``age`` or ``year`` among its
    rows. A band stands at its first age. The limits of rows that expect under 5 deaths may run
    off the top.

    Examples
    --------
    >>> import skmort
    >>> from matplotlib.figure import Figure
    >>> denmark = skmort.datasets.load_denmark()
    >>> now, then = denmark.query("year == 2012"), denmark.query("year == 2002")
    >>> result = skmort.actual_to_expected(now, then, ages=range(0, 100, 10))
    >>> ax = plot_actual_to_expected(result, ax=Figure().subplots())
    """
    along = next((name for name in ("age", "year") if name in result.index.names), None)
    if along is None or not {"expected", "ratio", "lower", "upper"} <= set(result.columns):
        raise ValueError(
            "This picture needs a result of actual_to_expected by age or by year, such as that of "
            "by=['sex', 'age'] or ages=range(60, 100, 5)."
        )
    labels = [name for name in result.index.names if name != along]
    groups = result.groupby(level=labels if len(labels) > 1 else labels[0]) if labels else None
    parts = choose({ONLY: result} if groups is None else dict(iter(groups)), population)
    ax, entries = one_panel(ax), []
    places = np.unique(result.index.get_level_values(along))
    step = np.diff(places).min() if len(places) > 1 else 1
    for position, (label, rows) in enumerate(parts.items()):
        # Side by side, so that one population's limits do not hide another's.
        shift = 0.4 * step * (position - (len(parts) - 1) / 2) / len(parts)
        bars = ax.errorbar(
            rows.index.get_level_values(along) + shift,
            100 * rows["ratio"],
            100 * np.abs(rows[["lower", "upper"]].sub(rows["ratio"], axis=0).to_numpy().T),
            fmt=_MARKERS[position % len(_MARKERS)],
            color=colour(position),
            markersize=4,
            elinewidth=1,
        )
        entries.append((bars, name_of(label)))
    ax.axhline(100, color=GREY, linewidth=1)
    label_axes(ax, along.capitalize(), "Actual / expected deaths (%)")
    drawn = pd.concat(parts.values())
    firm = drawn[drawn["expected"] >= min(_DEATHS_TO_SCALE_BY, drawn["expected"].max())]
    lowest, highest = np.nanmin([1, firm["lower"].min()]), np.nanmax([1, firm["upper"].max()])
    lowest, highest = min(lowest, drawn["ratio"].min()), max(highest, drawn["ratio"].max())
    margin = 0.08 * (highest - lowest)
    ax.set_ylim(100 * (lowest - margin), 100 * (highest + margin))
    if labels:
        add_legend(ax, entries)
    return ax
