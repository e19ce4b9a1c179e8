"""Telling a random walk's lasting shocks from the noise that it is observed with."""

import numpy as np

from skmort._typing import Floats, Ints

# The shocks' shares of a series' variance that are tried, from all of it to next to none.
_SHARES = 1 / (1 + np.append(0, np.geomspace(0.02, 2000, 50)))


def split_shocks(years: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Roots of the covariance of yearly shocks, and of noise, for values as years by series.

    Each series' two variances are those of a local level model with drift, by restricted maximum
    likelihood. Slow movements give the shocks' correlation between series, fast ones the noise's.
    """
    changes, noise_gains = _independent_changes(years, values)
    variances = _SHARES[:, None] + np.outer(1 - _SHARES, noise_gains)
    scales = (1 / variances) @ changes**2 / len(changes)
    deviances = np.log(scales + 1e-300) + np.log(variances).mean(axis=1)[:, None]
    # Rounded, so that a series too short to tell them apart is all shocks.
    best = deviances.round(9).argmin(axis=0)
    share, scale = _SHARES[best], scales[best, np.arange(len(best))]
    weighted = changes / variances[best].T
    return (
        _with_variance(weighted, share * scale),
        _with_variance(weighted * np.sqrt(noise_gains)[:, None], (1 - share) * scale),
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
