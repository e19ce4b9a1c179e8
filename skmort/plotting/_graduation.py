"""Crude and graduated rates."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from skmort.plotting._canvas import GREY, add_legend, colour, label_rate_axes, one_panel
from skmort.plotting._populations import choose_one, one_year, rates_by_population
from skmort.plotting._rates import middles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_graduation(
    graduation: Any,
    table: pd.DataFrame,
    year: int | None = None,
    *,
    level: float = 0.95,
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The crude rates of ``table`` against those of a fitted graduation, with their limits.

    ``year`` is by default the last. Ages without deaths are marked along the bottom.

    Examples
    --------
    >>> import skmort
    >>> from matplotlib.figure import Figure
    >>> counts = skmort.datasets.load_denmark().query("year == 2012 and sex == 'male'")
    >>> graduation = skmort.WhittakerHenderson().fit(counts)
    >>> ax = plot_graduation(graduation, counts, ax=Figure().subplots())
    """
    rows = one_year(choose_one(rates_by_population(table, zeros=True), population)[1], year)[0]
    query = rows.drop(columns=["deaths", "mx", "qx", "ex"], errors="ignore")
    ax, ages, is_zero = one_panel(ax), middles(rows), rows["mx"] == 0
    (crude,) = ax.semilogy(ages, rows["mx"].mask(is_zero), ".", color=GREY)
    (line,) = ax.plot(ages, graduation.predict(query, "mx"), color=colour(0))
    limits = graduation.predict_interval(query, level, measure="mx").T
    band = ax.fill_between(ages, *limits, color=colour(0), alpha=0.25, linewidth=0)
    entries = [(crude, "Crude"), (line, "Graduated"), (band, f"{100 * level:g}% interval")]
    if is_zero.any():
        bottom = [0.02] * is_zero.sum()
        ticks = ax.plot(ages[is_zero], bottom, "|", color=GREY, transform=ax.get_xaxis_transform())
        entries.append((ticks[0], "No deaths"))
    label_rate_axes(ax)
    add_legend(ax, entries)
    return ax
