"""The yearly fall in death rates, by age and year."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort._validation import check_number
from skmort.plotting._canvas import add_title, label_axes, one_panel
from skmort.plotting._populations import choose_one, name_of, rates_by_population

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The kernel's standard deviations: wide enough to calm a small country, yet to show a cohort.
_AGE_BANDWIDTH, _YEAR_BANDWIDTH = 2.5, 2.0


def plot_improvement(
    table: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    *,
    limit: float = 0.06,
    population: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A heat map of one population's improvement, ``1 - m(x, t) / m(x, t - 1)``.

    That of ``table`` is smoothed over ages and years. That of a ``forecast`` follows it as it is,
    after a gap. The colours saturate at a fall or a rise of ``limit`` a year.
    """
    limit = check_number("limit", limit, 1e-6, 1)
    label, past = choose_one(rates_by_population(table, zeros=True), population)
    parts = [(_surface(past), True)]
    if len(parts[0][0].columns) < 2:
        raise ValueError(f"Improvement needs two years of rates, and {name_of(label)} has one.")
    if forecast is not None:
        parts.append((_surface(choose_one(rates_by_population(forecast), label)[1]), False))
    ax = one_panel(ax)
    for rates, is_observed in parts:
        ages, widths = np.array(rates.index.tolist()).T
        years, mx = rates.columns.to_numpy(float), rates.to_numpy()
        if len(years) > 1:
            mesh = ax.pcolormesh(
                years,
                np.append(ages, ages[-1] + widths[-1]),
                100 * (_smoothed(mx, ages + widths / 2, years) if is_observed else _raw(mx, years)),
                cmap="RdBu",
                vmin=-100 * limit,
                vmax=100 * limit,
                rasterized=True,
            )
    if forecast is not None:
        ax.axvline(past["year"].max() + 0.5, color="black", linewidth=1.5)
    ax.figure.colorbar(mesh, ax=ax, extend="both", label="Fall in death rates (% a year)")
    label_axes(ax, "Year", "Age")
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    ax.grid(visible=False)
    ax.set_facecolor("#bbbbbb")
    add_title(ax, name_of(label))
    return ax


def _surface(rows: pd.DataFrame) -> pd.DataFrame:
    """Rates as the last year's closed age groups by years."""
    if "year" not in rows:
        raise ValueError("Improvement needs a table with a 'year' column.")
    rates = rows.pivot(index=["age", "width"], columns="year", values="mx")
    last = rows[(rows["year"] == rows["year"].max()) & np.isfinite(rows["width"])]
    if last.empty:
        raise ValueError("Improvement needs a closed age group.")
    return rates.loc[pd.MultiIndex.from_frame(last[["age", "width"]])]


def _raw(mx: Floats, years: Floats) -> Floats:
    return 1 - (mx[:, 1:] / mx[:, :-1]) ** (1 / np.diff(years))


def _smoothed(mx: Floats, ages: Floats, years: Floats) -> Floats:
    """``1 - (sum K m(x, t) / sum K m(x, t - 1)) ** (1 / step)``, with a Gaussian kernel K.

    Each age's rates are first divided by their mean, so that ages weigh alike. Summing before
    dividing lets cells without deaths count.
    """
    known = ~np.isnan(mx[:, 1:] + mx[:, :-1])
    by_age = _kernel(ages, _AGE_BANDWIDTH)
    by_year = _kernel((years[1:] + years[:-1]) / 2, _YEAR_BANDWIDTH)

    def total(values: Floats | float) -> Floats:
        return by_age @ np.nan_to_num(np.where(known, values, 0)) @ by_year

    with np.errstate(divide="ignore", invalid="ignore"):
        relative = mx / (np.nansum(mx, axis=1) / np.sum(~np.isnan(mx), axis=1))[:, None]
        step = total(np.diff(years)) / total(1)
        ratio = total(relative[:, 1:]) / total(relative[:, :-1])
        return np.where(known, 1 - ratio ** (1 / step), np.nan)


def _kernel(points: Floats, bandwidth: float) -> Floats:
    return np.exp(-(((points[:, None] - points) / bandwidth) ** 2) / 2)
