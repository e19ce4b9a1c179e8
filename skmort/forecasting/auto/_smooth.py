"""Smoothing over age, more where the deaths are few."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dposv

from skmort._typing import Floats
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.calibration._constants import CONTINUITY
from skmort.tables._grid import AgeGrid


def kernel(positions: Floats, length: float) -> Floats:
    """The Matern 3/2 correlation ``(1 + d) exp(-d)``, where ``d = sqrt(3) |x - y| / length``."""
    return _kernel(positions.tobytes(), length)


# Every back-test asks for the same few matrices. Callers never write to them.
@lru_cache(maxsize=32)
def _kernel(positions: bytes, length: float) -> Floats:
    x = np.frombuffer(positions)
    distance = np.abs(x[:, None] - x) * (np.sqrt(3) / length)
    return (1 + distance) * np.exp(-distance)


def posterior_mean(values: Floats, precision: Floats, covariance: Floats) -> Floats:
    """``K (K + diag(1 / precision))^-1 values``, of a Gaussian process around 0."""
    root = np.sqrt(precision)
    return covariance @ (root * _solve(covariance * np.outer(root, root), 1, root * values))


def smooth_log_rates(grid: AgeGrid, deaths: Floats, exposure: Floats) -> Floats:
    """The f that maximises ``sum(D f - E exp(f)) - f' P f / 2 - w |f - standard|^2 / 2``."""
    penalty, weight = (
        _curvature_penalty(grid.midpoints.tobytes(), grid.is_open),
        constants.STANDARD_WEIGHT,
    )
    standard = np.interp(grid.midpoints, constants.STANDARD_AGES, constants.STANDARD_LOG_RATES)
    standard += np.log((deaths.sum() + CONTINUITY) / (exposure @ np.exp(standard) + CONTINUITY))
    logs = np.log((deaths + CONTINUITY) / (exposure + CONTINUITY / np.exp(standard)))
    for _ in range(constants.SHAPE_STEPS):
        expected = exposure * np.exp(logs)
        gradient = deaths - expected - penalty @ logs - weight * (logs - standard)
        step = _solve(penalty.copy(), expected + weight, gradient)
        logs = logs + np.clip(step, -constants.LARGEST_SHAPE_STEP, constants.LARGEST_SHAPE_STEP)
        if np.abs(step).max() < constants.SHAPE_TOLERANCE:
            break
    return logs


def _solve(matrix: Floats, diagonal: Floats | float, values: Floats) -> Floats:
    """``(matrix + diag(diagonal))^-1 values`` for a symmetric matrix, which is overwritten."""
    matrix.flat[:: len(matrix) + 1] += diagonal
    return dposv(matrix.T, values, lower=True, overwrite_a=True)[1]


@lru_cache(maxsize=8)
def _curvature_penalty(midpoints: bytes, is_open: bool) -> Floats:
    """``P = C' diag(1 / sd^2) C``, where C gives the changes of slope between age groups."""
    x = np.frombuffer(midpoints)
    gaps = np.diff(x)
    slopes = np.diff(np.eye(len(x)), axis=0) / gaps[:, None]
    curvature = np.diff(slopes, axis=0)
    multiple = np.interp(x[1:-1], constants.CURVATURE_AGES, constants.CURVATURE_MULTIPLES)
    prior_sd = constants.CURVATURE_SD * multiple * np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    if is_open:
        prior_sd[-1:] = np.interp(x[-1], constants.OPEN_GROUP_AGES, constants.OPEN_GROUP_SD)
    return curvature.T @ (curvature / prior_sd[:, None] ** 2)
