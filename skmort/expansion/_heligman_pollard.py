"""The Heligman-Pollard law, and its least-squares fit to grouped probabilities."""

import numpy as np

from skmort._typing import Floats, Ints
from skmort.schedules._optimise import Minima, minimise

NAMES = "ABCDEFGH"
# Unbounded, the fit trades infant mortality for a better loss. It works on logarithms.
BOUNDS = np.log(
    [[1e-6, 1e-6, 1e-3, 1e-7, 0.1, 15, 1e-9, 1.0], [0.5, 1.0, 1.0, 0.5, 100, 100, 0.1, 1.25]]
)
# The loss has local minima, which differ in the hump's width (E) and place (F).
_HUMPS = ((10.0, 21.0), (2.0, 30.0), (1.0, 70.0))


def hazards(logs: Floats, ages: Ints) -> Floats:
    """``-log(1 - q)`` as schedules by ages, from the logarithms of the parameters."""
    return np.log1p(sum(_terms(logs, ages)[:3]))


def starts(first: Floats, stop: Floats, qx: Floats) -> Floats:
    """Starting points as humps by schedules by parameters, from rough levels in the data."""
    used, middle = qx > 0, (first + stop - 1) / 2
    yearly = np.log(
        np.where(used, -np.log1p(-np.minimum(qx, 0.999)), 1) / np.maximum(stop - first, 1)
    )

    def near(age: float) -> tuple[Floats, Floats]:
        weights = used / (1 + (middle - age) ** 2) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        return (weights * middle).sum(axis=1), (weights * yearly).sum(axis=1)

    (young, low), (old, high) = near(50), near(80)
    slope = np.clip((high - low) / np.maximum(old - young, 1), 0.05, 0.15)
    logs = np.empty((len(_HUMPS), len(qx), 8))
    logs[...] = np.log([1, 0.02, 0.1, 1, 1, 1, 1, 1])
    logs[..., 0], logs[..., 3] = near(2.5)[1], near(22)[1] - 0.7
    logs[..., 4:6] = np.log(_HUMPS)[:, None]
    logs[..., 6], logs[..., 7] = high - slope * old, slope
    return np.clip(logs, *BOUNDS)


def fit(first: Floats, stop: Floats, qx: Floats, n_ages: int) -> Minima:
    """The best fit to groups from age ``first`` to before ``stop``, but for those with no q."""
    ages, n = np.arange(n_ages), len(qx)
    members = ((ages[:, None] >= first[:, None]) & (ages[:, None] < stop[:, None])).astype(float)
    inverse = np.divide(1, qx, out=np.zeros(qx.shape), where=qx > 0)

    def objective(logs: Floats, numbers: Ints) -> tuple[Floats, Floats, Floats]:
        schedule = numbers % n
        grouped = _hazards_and_slopes(logs, ages) @ members[schedule]
        survival, weight = np.exp(-grouped[:, 8]), inverse[schedule]
        residuals = (1 - survival) * weight - (weight > 0)
        jacobian = grouped[:, :8] * (survival * weight)[:, None]
        gradient = 2 * (jacobian @ residuals[..., None])[..., 0]
        return (residuals**2).sum(axis=1), gradient, 2 * jacobian @ jacobian.transpose(0, 2, 1)

    minima = minimise(objective, starts(first, stop, qx).reshape(-1, 8), BOUNDS, tol=1e-9)
    best = minima.loss.reshape(-1, n).argmin(axis=0) * n + np.arange(n)
    return Minima(*(field[best] for field in minima))


def _terms(logs: Floats, ages: Ints) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The child, hump and old-age parts of the odds, and three of their ingredients."""
    a, b, c, d, e, f, g, h = logs.T[..., None]
    log_shifted = np.log(ages + np.exp(b))
    power = np.exp(np.exp(c) * log_shifted)
    distance = np.log(np.maximum(ages, 1)) - f
    hump = np.exp(np.maximum(d - np.exp(e) * distance**2, -60)) * (ages > 0)
    child = np.exp(np.maximum(a * power, -60))
    return child, hump, np.exp(g + h * ages), log_shifted, power, distance


def _hazards_and_slopes(logs: Floats, ages: Ints) -> Floats:
    """Schedules by 9 by ages: the hazard's slope in each log parameter, then the hazard."""
    child, hump, old, log_shifted, power, distance = _terms(logs, ages)
    log_a, (b, c, e) = logs[:, :1], np.exp(logs[:, [1, 2, 4]]).T[..., None]
    odds = child + hump + old
    survival, out = 1 / (1 + odds), np.empty((len(logs), 9, len(ages)))
    out[:, 0] = child * power * survival
    out[:, 1] = out[:, 0] * (log_a * b * c) / (ages + b)
    out[:, 2] = out[:, 0] * (log_a * c) * log_shifted
    out[:, 3] = hump * survival
    out[:, 5] = out[:, 3] * (2 * e) * distance
    out[:, 4] = out[:, 5] * distance / -2
    out[:, 6] = old * survival
    out[:, 7] = out[:, 6] * ages
    out[:, 8] = np.log1p(odds)
    return out
