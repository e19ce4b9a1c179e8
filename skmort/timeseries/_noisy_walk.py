"""Telling a random walk's lasting shocks from the noise that it is observed with."""

import numpy as np
from scipy.special import softmax

from skmort._typing import Floats, Ints

# The shocks' shares of a series' variance that are weighed.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 101)[1:]) ** 2
# Before the data are seen, a walk without noise is as likely as all the others together.
_LOG_PRIOR = np.where(_SHARES < 1, 0, np.log(len(_SHARES)))[:, None]


def split_shocks(years: Ints, values: Floats, usual_shock: float) -> tuple[Floats, Floats]:
    """Roots of the covariance of yearly shocks, and of noise, for values as years by series.

    Each series is a local level model with drift. Its two variances are averaged over their
    restricted likelihood, since the single best pair often has no shocks at all. Slow movements
    give the shocks' correlation between series, and fast ones the noise's. Where noise hides the
    shocks, an exponential prior keeps their standard deviation near ``usual_shock``.
    """
    changes, noise_gains = _independent_changes(years, values)
    variances = _SHARES[:, None] + np.outer(1 - _SHARES, noise_gains)
    scales = (1 / variances) @ changes**2 / len(changes)
    logliks = -(len(changes) * np.log(scales + 1e-300) + np.log(variances).sum(axis=1)[:, None]) / 2
    weights = softmax(logliks + _LOG_PRIOR - np.sqrt(_SHARES[:, None] * scales) / usual_shock, 0)
    shock, noise = _SHARES @ (weights * scales), (1 - _SHARES) @ (weights * scales)
    weighted = changes / ((_SHARES @ weights) + np.outer(noise_gains, (1 - _SHARES) @ weights))
    return (
        _with_variance(weighted, shock),
        _with_variance(weighted * np.sqrt(noise_gains)[:, None], noise),
    )


def _independent_changes(years: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Contrasts free of level and drift, each with a variance of shock + its gain x noise."""
    root_gaps = np.sqrt(np.diff(years))[:, None]
    differences = np.diff(np.eye(len(years)), axis=0) / root_gaps
    contrasts = np.linalg.qr(root_gaps, mode="complete").Q[:, 1:].T @ differences
    gains, directions = np.linalg.eigh(contrasts @ contrasts.T)
    return directions.T @ contrasts @ values, gains


def _with_variance(root: Floats, variance: Floats) -> Floats:
    return root * np.sqrt(variance / np.maximum((root**2).sum(axis=0), 1e-300))
