"""The gamma-kernel estimate of a lifetime distribution, and the choice of its bandwidth.

The kernel matrix depends only on the bandwidth. It is worked out once on a fine grid of them, for
all schedules and thresholds, and the likelihood is interpolated between the grid's points.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from skmort._typing import Floats, Ints

BANDWIDTHS = np.geomspace(1e-3, 2, 77)

_AROUND = np.arange(-2, 3)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_AROUND, increasing=True))
_SPLITS, _TEST_SHARE, _TRIMMED = 25, 0.1, 0.025


def hazards(deaths: Floats, centres: Ints, ages: Ints, bandwidths: Floats) -> Floats:
    """Yearly hazards as schedules by bandwidths by ``ages``, from deaths at the ``centres``."""
    kernels = _kernels(
        tuple(centres.tolist()), int(ages[0]), int(ages[-1]), tuple(bandwidths.tolist())
    )
    # One product per schedule, so that its arithmetic does not depend on the others.
    alive = (deaths[:, None, :] @ kernels).reshape(len(deaths), len(bandwidths), -1)
    return np.maximum(-np.diff(np.log(np.maximum(alive, 1e-300)), axis=2), 1e-12)


def peaks(loglik: Floats) -> tuple[Ints, Floats]:
    """Where the likelihood peaks along its last axis, as five grid points and weights on them."""
    nearest = loglik.argmax(axis=-1)
    centre = np.clip(nearest, 2, len(BANDWIDTHS) - 3)
    points = centre[..., None] + _AROUND
    _, c1, c2, c3, c4 = np.moveaxis(
        np.take_along_axis(loglik, points, -1) @ _TO_POLYNOMIAL.T, -1, 0
    )
    x = (nearest - centre).astype(float)
    low, high = np.maximum(x - 1, -2), np.minimum(x + 1, 2)
    for _ in range(6):
        slope, bend = (
            c1 + x * (2 * c2 + x * (3 * c3 + x * 4 * c4)),
            2 * c2 + x * (6 * c3 + x * 12 * c4),
        )
        x = np.clip(x - slope / np.where(bend < 0, bend, -np.inf), low, high)
    return points, x[..., None] ** np.arange(5) @ _TO_POLYNOMIAL


def cross_validated(deaths: Floats, centres: Ints, rng: np.random.Generator) -> float:
    """The median over random splits of the bandwidth with the best trimmed mean log-likelihood.

    Deaths at all ages take part, so that it is the rare young ones that are trimmed. Trimming the
    old ages alone would reward a sharp peak, and drive the bandwidth to 0.
    """
    counts = np.rint(deaths).astype(np.int64)
    test = rng.binomial(counts, _TEST_SHARE, (_SPLITS, len(counts)))
    yearly = hazards(1.0 * (counts - test), centres, np.arange(centres[0], centres[-1]), BANDWIDTHS)
    hazard = np.add.reduceat(yearly, centres[:-1] - centres[0], axis=2)
    # The log-likelihood of a death in each closed group, and then of outliving them all.
    logs = -np.cumsum(np.pad(hazard, ((0, 0), (0, 0), (1, 0))), axis=2)
    logs[..., :-1] += np.log(-np.expm1(-hazard))
    best = _trimmed_sums(logs, np.broadcast_to(test[:, None], logs.shape)).argmax(axis=1)
    return float(BANDWIDTHS[int(np.median(best))])


def _trimmed_sums(values: Floats, people: Ints) -> Floats:
    """Sums over people along the last axis, without those who have the most extreme values."""
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(np.take_along_axis(people, order, -1), axis=-1)
    low, high = _TRIMMED * reached[..., -1:], (1 - _TRIMMED) * reached[..., -1:]
    kept = np.diff(np.clip(reached, low, high), prepend=low)
    return (kept * np.take_along_axis(values, order, -1)).sum(axis=-1)


@lru_cache(maxsize=16)
def _kernels(
    centres: tuple[int, ...], first: int, last: int, bandwidths: tuple[float, ...]
) -> Floats:
    """Each centre's share that outlives each age, as centres by (bandwidths and ages)."""
    x, b, y = np.broadcast_arrays(
        np.array(centres)[:, None, None], np.array(bandwidths)[:, None], np.arange(first, last + 2)
    )
    alive = (x > y).astype(float)
    near = (x - y) ** 2 < 100 * b * (y + 10 * b)  # beyond ten standard deviations it is 0 or 1
    alive[near] = gammaincc(x[near] / b[near] + 1, y[near] / b[near])
    return alive.reshape(len(centres), -1)
