"""What a fitted model learned."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort.plotting._canvas import add_legend, add_title, label_axes, line_style, one_panel, panels
from skmort.plotting._populations import choose, choose_one, name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARAMETERS = {
    "ax_": ("Age", "a(x): level of the log rate"),
    "bx_": ("Age", "b(x): response to k"),
    "kt_": ("Year", "k(t): mortality index"),
}


def plot_lee_carter(
    model: Any, *, population: Any = None, axes: "Sequence[Axes] | None" = None
) -> Any:
    """The a, b and k of a fitted model, side by side. It returns the figure."""
    parameters = [choose(learned(model, name), population) for name in _PARAMETERS]
    axes = panels(axes, len(parameters))
    for ax, parts, labels in zip(axes, parameters, _PARAMETERS.values(), strict=True):
        for position, values in enumerate(parts.values()):
            ax.plot(values.dropna(), **line_style(position))
        label_axes(ax, *labels)
        ax.locator_params(axis="x", nbins=5)
    names = [name_of(label) for label in parameters[0]]
    add_legend(axes[0], list(zip(axes[0].lines[-len(names) :], names, strict=True)))
    return axes[0].figure


def plot_residuals(model: Any, *, population: Any = None, ax: "Axes | None" = None) -> "Axes":
    """A heat map of one population's deviance residuals. Diagonal stripes are cohort effects."""
    label, residuals = choose_one(learned(model, "residuals_"), population)
    grid = residuals.unstack("year")
    # The colours saturate beyond all but the largest, so that one outlier does not wash them out.
    limit = max(float(residuals.abs().quantile(0.99)), 1e-6)
    ax = one_panel(ax)
    mesh = ax.pcolormesh(
        grid.columns,
        grid.index,
        np.ma.masked_invalid(grid.to_numpy()),
        shading="nearest",
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, extend="both", label="Deviance residual (red: more deaths)")
    label_axes(ax, "Year", "Age")
    ax.grid(visible=False)
    ax.set_facecolor("#bbbbbb")
    add_title(ax, name_of(label))
    return ax


def learned(model: Any, name: str) -> dict[Any, pd.Series]:
    """Each population's column of a learned attribute."""
    if not hasattr(type(model), name):
        raise ValueError(
            f"This picture needs a model with {name}, such as LeeCarter, not a "
            f"{type(model).__name__}. Of a pipeline, give the last step."
        )
    return dict(getattr(model, name).items())
