"""Smoothing over age, more where the deaths are few."""

import numpy as np
from scipy.linalg.lapack import dposv

from skmort._typing import Floats
from skmort.tables._grid import AgeGrid

# A rough age shape. It holds, by half a death's weight, the ages that the data cannot place.
_USUAL_AGES = (0.5, 1.5, 5, 10, 20, 35, 50, 65, 80, 95, 110)
_USUAL_LOG_RATES = (-5.3, -7.7, -8.6, -8.7, -7.3, -6.7, -5.4, -4.0, -2.6, -1.2, -0.4)
_ANCHOR = 0.5


def likeness(positions: Floats, length: float) -> Floats:
    """The Matern 3/2 correlation between positions."""
    distance = np.abs(positions[:, None] - positions) * (np.sqrt(3) / length)
    return (1 + distance) * np.exp(-distance)


def shrunk(values: Floats, information: Floats, covariance: Floats) -> Floats:
    """The posterior mean of a Gaussian process around 0, seen with variance 1 / information."""
    root = np.sqrt(information)
    system = covariance * root * root[:, None] + np.eye(len(root))
    return covariance @ (root * dposv(system, root * values, overwrite_a=True)[1])


def smooth_log_rates(grid: AgeGrid, deaths: Floats, exposure: Floats, bend: float) -> Floats:
    """Penalised Poisson likelihood: the age slope of log rates may change by ``bend`` a year."""
    penalty = _curvature_penalty(grid, bend)
    usual = np.interp(grid.midpoints, _USUAL_AGES, _USUAL_LOG_RATES)
    usual += np.log((deaths.sum() + 0.5) / (exposure @ np.exp(usual) + 0.5))
    logs = np.log((deaths + 0.5) / (exposure + 0.5 / np.exp(usual)))
    for _ in range(25):
        mean = exposure * np.exp(logs)
        gradient = deaths - mean - penalty @ logs - _ANCHOR * (logs - usual)
        step = np.linalg.solve(penalty + np.diag(mean + _ANCHOR), gradient)
        logs = logs + np.clip(step, -2, 2)
        if np.abs(step).max() < 1e-2:
            break
    return logs


def _curvature_penalty(grid: AgeGrid, bend: float) -> Floats:
    x, n = grid.midpoints, len(grid)
    gaps = np.diff(x)
    bends = np.diff(np.diff(np.eye(n), axis=0) / gaps[:, None], axis=0)
    # Rates turn sharply in childhood and youth. Infants and an open group are hardly on the curve.
    allowed = bend * np.interp(x[1:-1], [1.5, 3, 10, 20, 30], [200, 15, 8, 8, 1])
    allowed = allowed * np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    if grid.is_open:
        allowed[-1:] = np.interp(x[-1], [90, 110], [0.5, 0.05])
    return bends.T @ (bends / allowed[:, None] ** 2)
