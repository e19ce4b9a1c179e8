"""What happens inside an open age group, from a Kannisto curve through the groups before it."""

import numpy as np
from scipy.special import expit, logit

from skmort._typing import Floats
from skmort.tables._grid import AGEING, AgeGrid, expectancy

_FITTED_YEARS_OF_AGE = 15
_STEEPEST_SLOPE = 0.25
_LAST_AGE = 125
# A table that ends this young has no old ages to fit, so its last q of 1 is taken at its word.
_YOUNGEST_OPEN_AGE = 30


def open_rate(grid: AgeGrid, mx: Floats) -> Floats:
    """The rate of the open group, 1 / e, told from the rates of the closed groups."""
    if grid.ages[-1] < _YOUNGEST_OPEN_AGE:
        return np.full(mx.shape[:-1], 2.0)
    if len(grid) == 1:
        return np.full(mx.shape[:-1], np.nan)
    inside, curve = _kannisto_curve(grid, mx)
    # The curve levels off at 1, which a table that runs to its limiting age has already passed.
    return np.fmax(1 / expectancy(inside, curve), np.where(mx[..., -2] > 1, mx[..., -2], np.nan))


def spread_open_group(grid: AgeGrid, mx: Floats) -> tuple[AgeGrid, Floats]:
    """Split the open group into single ages, keeping its life expectancy."""
    if not grid.is_open or len(grid) == 1:
        return grid, mx
    inside, curve = _kannisto_curve(grid, mx)
    curve = np.nan_to_num(curve, nan=1.0)
    rate = mx[..., -1]

    def excess(log_scale: Floats) -> Floats:
        return np.log(expectancy(inside, curve * np.exp(log_scale)[..., None]) * rate)

    # Secant steps on a relation that is close to a straight line in logarithms.
    log_scale = np.log(rate / curve[..., 0])
    error, slope = excess(log_scale), np.full(rate.shape, -0.8)
    for _ in range(20):
        if not (np.abs(error) > 1e-13).any():
            break
        step = -error / slope
        log_scale, before = log_scale + step, error
        error = excess(log_scale)
        np.divide(error - before, step, out=slope, where=np.abs(step) > 1e-12)
    spread = AgeGrid(
        np.append(grid.ages[:-1], inside.ages), np.append(grid.widths[:-1], inside.widths), grid.sex
    )
    return spread, np.concatenate([mx[..., :-1], curve * np.exp(log_scale)[..., None]], axis=-1)


def _kannisto_curve(grid: AgeGrid, mx: Floats) -> tuple[AgeGrid, Floats]:
    """Single ages from the open age on, and their rates on a line through the last logits."""
    open_age = int(grid.ages[-1])
    first = int(np.searchsorted(grid.ages, open_age - _FITTED_YEARS_OF_AGE))
    last_closed = slice(max(min(first, len(grid) - 3), 0), -1)
    x, rates = grid.midpoints[last_closed] - open_age, mx[..., last_closed]
    used = rates > 0
    y = logit(np.minimum(np.where(used, rates, 0.5), 0.95))
    with np.errstate(invalid="ignore", divide="ignore"):
        count = used.sum(axis=-1, keepdims=True)
        mean_x = (used * x).sum(axis=-1, keepdims=True) / count
        mean_y = (used * y).sum(axis=-1, keepdims=True) / count
        centred = used * (x - mean_x)
        slope = (centred * y).sum(axis=-1, keepdims=True) / (centred**2).sum(axis=-1, keepdims=True)
    slope = np.clip(np.where(count > 1, slope, AGEING), 0, _STEEPEST_SLOPE)
    inside = AgeGrid.single(open_age, max(_LAST_AGE, open_age + 5), grid.sex, is_open=True)
    return inside, expit(mean_y + slope * (inside.midpoints - open_age - mean_x))
