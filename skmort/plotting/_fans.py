"""Fan charts: the past as a line, and the future as bands."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort._messages import spans
from skmort._validation import check_level
from skmort.lifetables import Paths, life_expectancy
from skmort.plotting._canvas import GREY, add_legend, colour, label_axes, line_style, one_panel
from skmort.plotting._models import learned
from skmort.plotting._populations import choose, name_of, rates_by_population, split_result
from skmort.tables._labels import age_label
from skmort.tables._populations import split_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Levels = float | Sequence[float]
_BAND_OPACITY = 0.18


def plot_expectancy_fan(
    paths: Paths,
    age: int = 0,
    observed: pd.DataFrame | None = None,
    *,
    level: Levels = (0.8, 0.95),
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The median and intervals of period life expectancy, after that of an ``observed`` table."""
    levels, simulated = _levels(level), life_expectancy(_checked(paths), age)
    future = split_result(simulated.quantile(_quantiles(levels), axis=1).T)
    past = {} if observed is None else split_result(life_expectancy(observed, age))
    label = f"Life expectancy at age {age} (years)"
    return draw_fan(choose(future, population), past, label, levels, ax)


def plot_rate_fan(
    paths: Paths,
    age: int,
    observed: pd.DataFrame | None = None,
    *,
    level: Levels = (0.8, 0.95),
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The median and intervals of one age's death rate, after those of an ``observed`` table."""
    levels = _levels(level)
    rows = _checked(paths).quantile(_quantiles(levels))
    if age not in rows["age"].to_numpy():
        raise ValueError(f"No age group begins at {age!r}; they begin at {spans(rows['age'])}.")
    rows = rows[rows["age"] == age].astype({"quantile": float})
    width = rows["width"].iloc[0]
    future = {
        label: part.pivot(index="year", columns="quantile", values="mx")
        for label, part in split_table(rows).items()
    }
    past = {
        label: part[(part["age"] == age) & (part["width"] == width)].set_index("year")["mx"]
        for label, part in ({} if observed is None else rates_by_population(observed)).items()
    }
    label = f"Death rate at age {age_label(age, width)} (log scale)"
    ax = draw_fan(choose(future, population), past, label, levels, ax)
    ax.set_yscale("log")
    return ax


def plot_index_fan(
    model: Any,
    horizon: int,
    *,
    level: Levels = (0.8, 0.95),
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The k of a fitted ``LeeCarter`` or ``PoissonLeeCarter``, and its forecast."""
    past, levels = learned(model, "kt_"), _levels(level)
    if not hasattr(model, "forecast_index"):
        raise ValueError(f"{type(model).__name__} has no single index. Use plot_rate_fan.")
    forecasts = [model.forecast_index(horizon, each) for each in levels]
    columns = [
        *(forecast["lower"] for forecast in forecasts),
        forecasts[0]["kt"],
        *(forecast["upper"] for forecast in reversed(forecasts)),
    ]
    future = choose(split_result(pd.concat(columns, axis=1)), population)
    return draw_fan(future, past, "k(t): mortality index", levels, ax)


def _checked(paths: Paths) -> Paths:
    if not isinstance(paths, Paths):
        raise TypeError(f"paths must come from model.simulate, not be a {type(paths).__name__}.")
    return paths


def _levels(level: Levels) -> list[float]:
    """From the widest to the narrowest."""
    levels = {check_level(each) for each in np.ravel(level).tolist()}
    if not levels:
        raise ValueError("level must hold at least one number, such as 0.95.")
    return sorted(levels, reverse=True)


def _quantiles(levels: list[float]) -> list[float]:
    return sorted([0.5, *((1 + sign * level) / 2 for level in levels for sign in (-1, 1))])


def draw_fan(
    future: Mapping[Any, pd.DataFrame],
    past: Mapping[Any, pd.Series],
    label: str,
    levels: list[float],
    ax: "Axes | None",
) -> "Axes":
    """Each frame of ``future`` has a row per year, and rising quantiles as its columns."""
    ax, entries = one_panel(ax), []
    from matplotlib.patches import Patch

    for position, (population, quantiles) in enumerate(future.items()):
        years, values, style = quantiles.index, quantiles.to_numpy().T, line_style(position)
        # A band over a single year has no area, so it shows as a thick edge.
        edge = 10 if len(years) == 1 else 0
        for band in range(len(levels)):
            lower, upper = values[band], values[-1 - band]
            ax.fill_between(
                years, lower, upper, color=colour(position), alpha=_BAND_OPACITY, lw=edge
            )
        (line,) = ax.plot(years, values[len(levels)], marker="o" * (len(years) == 1), **style)
        entries.append((line, name_of(population)))
        if population in past:
            ax.plot(past[population], marker=".", markersize=4, linewidth=0.8, **style)
    bands = [
        (
            Patch(color=GREY, alpha=1 - (1 - _BAND_OPACITY) ** depth, lw=0),
            f"{100 * level:g}% interval",
        )
        for depth, level in enumerate(levels, start=1)
    ]
    label_axes(ax, "Year", label)
    add_legend(ax, [*entries, *reversed(bands)])
    return ax
