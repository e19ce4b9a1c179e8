"""Whether a Lee-Carter fit can be carried into the future."""

import numpy as np

from skmort._typing import Floats
from skmort.forecasting.core._history import years_of_life
from skmort.forecasting.core._statistics import FitStatistics
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._families import POISSON
from skmort.forecasting.engine._fitting import Fit
from skmort.tables._closure import THIN_AGE

# The years ahead that are examined: a pension's lifetime, with both ends of it year by year.
HORIZON = 50
_AHEAD = np.array([1, 2, HORIZON - 1, HORIZON])
# The observed years that are pooled to stand for the present.
_RECENT = 3
# What the fastest or the least lucky of real populations stay within, in those fifty years.
_MOST_START, _MOST_YEARLY, _MOST_GAIN, _MOST_LOSS = 3.5, 0.9, 19.0, 1.5  # in life expectancy
_MOST_RISE, _MOST_FALL = 3.5, 10.0  # in the log rate of any age
HIGHEST_RATE = 4.9
# A penalised fit that is unsound too must at least cut the plain one's excess to this share.
_CLEARLY_BETTER = 0.4
# Noise alone adds about 1 to the scaled deviance for each parameter that a penalty takes away.
# Data that lose this much for each of all the parameters reject the penalty.
_REJECTED = 5.0


def is_sound(fit: Fit) -> bool:
    return fit.converged and _excess(fit) <= 1


def is_mended(plain: Fit, penalised: Fit) -> bool:
    """Whether noise was the fault. If the data themselves run wild, the plain fit is kept."""
    if not (plain.converged and penalised.converged):
        return penalised.converged
    if _excess(penalised) > max(1, _CLEARLY_BETTER * _excess(plain)):
        return False
    before, after = (FitStatistics(it.design, it.parameters).deviance for it in (plain, penalised))
    n_cells, n_params = plain.design.included.sum(), plain.design.n_params
    dispersion = max(before / max(n_cells - n_params, 1), 1)
    return after - before < _REJECTED * dispersion * n_params


def _excess(fit: Fit) -> float:
    """The worst figure of the forecast along k's mean drift, as a multiple of its limit."""
    surface, (a, b, k) = fit.design.surface, fit.parameters[:3]
    grid = surface.grid
    drift = (k[-1] - k[0]) / (surface.years[-1] - surface.years[0])
    future = POISSON.rates(a + (k[-1] + _AHEAD[:, None] * drift) @ b)
    present = _pooled(fit.design, future[0])
    now, first, second, last_but_one, last = years_of_life(grid, np.vstack([present, future]))
    moves = HORIZON * drift @ b
    return float(
        max(
            abs(first - now) / _MOST_START,
            max(abs(second - first), abs(last - last_but_one)) / _MOST_YEARLY,
            (last - now) / _MOST_GAIN,
            (now - last) / _MOST_LOSS,
            moves[grid.ages < THIN_AGE].max(initial=0) / _MOST_RISE,
            -moves.min() / _MOST_FALL,
            future[:, np.isfinite(grid.widths)].max(initial=0) / HIGHEST_RATE,
        )
    )


def _pooled(design: Design, fitted: Floats) -> Floats:
    """The rates of the last years together; ``fitted`` where a life table could not use them."""
    deaths, exposure = design.deaths[-_RECENT:].sum(axis=0), design.exposure[-_RECENT:].sum(axis=0)
    usable = exposure > 0
    usable[-1] &= deaths[-1] > 0
    return np.divide(deaths, exposure, out=fitted.copy(), where=usable)
