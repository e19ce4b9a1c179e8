"""A Pareto tail, with the likelihood of its threshold."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort.lifetables import life_table
from skmort.plotting._canvas import GREY, add_legend, add_title, colour, label_axes, panels
from skmort.plotting._populations import choose_one, one_year, schedule_name, split_result
from skmort.tables import as_table
from skmort.tables._populations import split_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_tail(
    tail: Any,
    table: pd.DataFrame,
    year: int | None = None,
    *,
    population: Any = None,
    axes: "Sequence[Axes] | None" = None,
) -> Any:
    """One schedule's old ages with the threshold and omega, beside the profile likelihood.

    ``tail`` is a ``GKDEParetoTail`` or ``GompertzParetoTail`` that was fitted on ``table``, and
    ``year`` is by default the last. It returns the figure.
    """
    if not hasattr(type(tail), "profile_"):
        raise ValueError(
            f"{type(tail).__name__} has no threshold. Give a Pareto tail, or draw the extended "
            "table with plot_rates."
        )
    label, fits = choose_one(split_result(tail.params_), population)
    fit, year = one_year(fits.reset_index(), year)
    profile = one_year(split_result(tail.profile_)[label].reset_index(), year)[0]
    schedule = one_year(choose_one(split_table(as_table(table)), label)[1], year)[0]
    left, right = panels(axes, 2)
    _draw_schedule(left, schedule, tail, fit.iloc[0])
    add_title(left, schedule_name(label, year))
    relative = profile["loglik"] - profile["loglik"].max()
    right.plot(profile["threshold"], relative, marker="o", color=colour(0))
    right.axvline(fit["threshold"].iloc[0], color=GREY, linestyle="--")
    label_axes(right, "Threshold age", "Profile log-likelihood, less its maximum")
    return left.figure


def _draw_schedule(ax: "Axes", schedule: pd.DataFrame, tail: Any, fit: pd.Series) -> None:
    given, extended = (
        life_table(rows).query(f"age >= {tail.start}")
        for rows in (schedule, tail.transform(schedule))
    )
    given, threshold = given[np.isfinite(given["width"])], fit["threshold"]
    (dots,) = ax.plot(given["age"], given["qx"], "o", color=GREY, markersize=3)
    (line,) = ax.plot(extended["age"], extended["qx"], color=colour(0))
    entries: list[tuple[Any, str]] = [(dots, "given"), (line, "extended")]
    entries.append((ax.axvline(threshold, color=GREY, ls="--"), f"threshold {threshold:.3g}"))
    if fit["omega"] <= tail.max_age:
        entries.append((ax.axvline(fit["omega"], color=colour(1)), f"omega {fit['omega']:.1f}"))
        limits = np.clip([fit["omega_lower"], fit["omega_upper"]], threshold, tail.max_age)
        band = ax.axvspan(*limits, color=colour(1), alpha=0.2, linewidth=0)
        entries.append((band, f"its {100 * tail.level:g}% interval"))
    else:
        entries.append((ax.plot([], [], " ")[0], f"no omega up to {tail.max_age}"))
    label_axes(ax, "Age", "Probability of dying within the year")
    add_legend(ax, entries)
