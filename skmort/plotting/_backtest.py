"""A back-test's error and coverage by horizon."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from skmort._validation import check_choice
from skmort.model_selection._result import BacktestResult
from skmort.plotting._canvas import GREY, add_legend, colour, dashes, label_axes, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^v<>"


def plot_backtest(
    result: BacktestResult, on: str | None = None, *, axes: "Sequence[Axes] | None" = None
) -> Any:
    """Each model's mean absolute error by horizon, and its coverage if intervals were judged.

    ``on`` is one of the quantities that were compared, by default the first. A model that failed
    on some fold is named but not drawn. It returns the figure.
    """
    quantities = result.predictions["on"].unique().tolist()
    if not quantities:
        raise ValueError("Every fold failed, so there is nothing to draw. See result.failures.")
    on = quantities[0] if on is None else on
    check_choice("on", on, tuple(quantities))
    summary = result.summary(["on", "horizon"]).xs(on, level="on")
    return draw_errors(summary, f"Mean absolute error of {on}", axes)


def draw_errors(summary: pd.DataFrame, label: str, axes: "Sequence[Axes] | None") -> Any:
    """``summary`` is that of a back-test for one quantity, by model and horizon."""
    coverages = [name for name in summary if name.startswith("coverage_")]
    axes, entries = panels(axes, 2 if coverages else 1), []
    for position, (model, rows) in enumerate(summary.groupby(level="model", sort=False)):
        rows = rows.droplevel("model")
        style: dict[str, Any] = {
            "color": colour(position),
            "marker": _MARKERS[position % len(_MARKERS)],
            "markersize": 4,
        }
        (line,) = axes[0].plot(rows["mae"], **style)
        entries.append((line, f"{model} (failed)" if rows["failed"].any() else str(model)))
        for number, name in enumerate(coverages):
            axes[1].plot(100 * rows[name], linestyle=dashes(number), **style)
    label_axes(axes[0], "Years ahead", label)
    axes[0].set_ylim(0, 1.05 * axes[0].get_ylim()[1])
    add_legend(axes[0], entries)
    if coverages:
        _draw_targets(axes[1], [name.removeprefix("coverage_") for name in coverages])
    return axes[0].figure


def _draw_targets(ax: "Axes", percents: list[str]) -> None:
    entries = [
        (ax.axhline(float(percent), color=GREY, ls=dashes(number), lw=1), f"target {percent}%")
        for number, percent in enumerate(percents)
    ]
    label_axes(ax, "Years ahead", "Observations inside the interval (%)")
    ax.set_ylim(0, 102)
    add_legend(ax, entries)
