"""Penalised Poisson likelihood for many problems at once, and the choice of lambda by REML.

Counts are problems by cells, and 0 where a cell is not observed. With ``W = diag(E exp(theta))``:

    theta minimises  deviance + theta' P theta
    reml = (deviance + theta' P theta + ln det(W + P) - ln pdet(P) - r ln(2 pi)) / 2

where pdet multiplies P's positive eigenvalues, and r of them are 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.graduation import _banded
from skmort.graduation._penalty import Penalty
from skmort.schedules._optimise import minimise
from skmort.schedules._poisson import deviance

_MAX_NEWTON_STEPS = 100
_LOG_RATE_TOLERANCE = 1e-6
# A Newton step overshoots only upwards, so it is shortened to raise no log rate by more than this.
_LARGEST_RISE = 2.0
# Lambda's range: from next to no smoothing, to where rounding would swamp W in W + P.
_LEAST_SMOOTHING, _LARGEST_CONDITION = 1e-3, 1e11
# The search starts at this to the power of the order, which is near the best for most real data.
_USUAL_SMOOTHING = 100.0
# In log lambda: the step of the finite differences, and the longest step of the search.
_DIFFERENCE_STEP, _LONGEST_STEP = 0.02, 3.0
_REML_TOLERANCE = 1e-4
# The points at which reml is evaluated, for one lambda and for two.
_STENCILS = {
    1: np.array([[0], [1], [-1]]),
    2: np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1]]),
}


class Smooth(NamedTuple):
    """One row for each problem."""

    log_rates: Floats
    standard_errors: Floats
    smoothing: Floats  # problems by lambdas
    edf: Floats
    reml: Floats
    converged: Bools


class _Mode(NamedTuple):
    theta: Floats
    factor: Floats  # of W + P
    reml: Floats
    dispersion: Floats
    converged: Bools


def is_determined(penalty: Penalty, deaths: Floats) -> Bools:
    """Whether deaths fall in enough cells to fix the shapes that the penalty leaves free."""
    seen = penalty.null_space * (deaths > 0)[..., None]
    return np.linalg.matrix_rank(seen) == seen.shape[2]


def smooth(
    penalty: Penalty,
    deaths: Floats,
    exposure: Floats,
    smoothing: Sequence[float] | None = None,
    *,
    notional: bool = False,
) -> Smooth:
    """Smooth log rates at the given lambdas, or at each problem's best by REML.

    ``notional`` counts are known only up to a factor, which is then estimated as a dispersion.
    """
    problems = _Problems(penalty, deaths, exposure * np.exp(penalty.offset), notional)
    if smoothing is None:
        lambdas, theta, converged = problems.search()
    else:
        lambdas = np.minimum(smoothing, problems.most_smoothing)
        theta, converged = problems.first_guess(lambdas), np.ones(len(deaths), dtype=bool)
    mode = problems.mode(np.arange(len(deaths)), lambdas, theta)
    dispersion = mode.dispersion
    if notional:
        # The ties are meant for real counts, so they are weighed again on that scale.
        problems.tie_weights = dispersion
        mode = problems.mode(np.arange(len(deaths)), lambdas, mode.theta)._replace(reml=mode.reml)
    variances = _banded.inverse_diagonal(mode.factor)
    return Smooth(
        log_rates=mode.theta + penalty.offset,
        standard_errors=np.sqrt(variances * dispersion[:, None]),
        smoothing=lambdas,
        edf=(variances * _expected(problems.exposure, mode.theta)).sum(axis=1),
        reml=mode.reml,
        converged=converged & mode.converged,
    )


class _Problems:
    def __init__(self, penalty: Penalty, deaths: Floats, exposure: Floats, notional: bool) -> None:
        self.penalty, self.deaths, self.exposure, self.notional = (
            penalty,
            deaths,
            exposure,
            notional,
        )
        self.tie_weights: Floats = np.ones(len(deaths))
        largest_entries = penalty.bands[1:, :, 0].max(axis=1)
        self.most_smoothing = _LARGEST_CONDITION * deaths.mean(axis=1)[:, None] / largest_entries

    def first_guess(self, lambdas: Floats) -> Floats:
        """The classical Whittaker smooth of the crude log rates, weighted by deaths."""
        crude = np.divide(
            self.deaths, self.exposure, out=np.ones(self.deaths.shape), where=self.deaths > 0
        )
        factor = self._factor(np.column_stack([self.tie_weights, lambdas]), self.deaths)
        logs = np.log(crude)
        return np.minimum(_banded.solve(factor, self.deaths * logs), logs.max(axis=1)[:, None])

    def mode(self, rows: Ints, lambdas: Floats, start: Floats) -> _Mode:
        """Newton's method. Each problem stops alone, so none affects another's result."""
        deaths, exposure = self.deaths[rows], self.exposure[rows]
        weights = np.column_stack([self.tie_weights[rows], lambdas])
        differences, row_weights = self.penalty.differences, weights[:, self.penalty.term_of_row]
        transposed, observed = differences.T, exposure > 0
        theta, moving = start.copy(), np.ones(len(rows), dtype=bool)
        for _ in range(_MAX_NEWTON_STEPS):
            expected = _expected(exposure, theta)
            roughness = theta @ transposed
            factor = self._factor(weights, expected)
            step = _banded.solve(
                factor, deaths - expected - (row_weights * roughness) @ differences
            )
            moving = np.abs(step).max(axis=1) > _LOG_RATE_TOLERANCE
            if not moving.any():
                break
            rise = (step * observed).max(axis=1)
            theta += step * (moving * _LARGEST_RISE / np.maximum(rise, _LARGEST_RISE))[:, None]

        misfit = deviance(deaths, expected) + (row_weights * roughness**2).sum(axis=1)
        n_free, dispersion = self.penalty.null_space.shape[1], np.ones(len(rows))
        if self.notional:
            residual_df = np.maximum(observed.sum(axis=1) - n_free, 1)
            # The floor stands for rounding, where rates lie exactly on a polynomial.
            dispersion = (misfit + 1e-6) / residual_df
            misfit = residual_df * (1 + np.log(dispersion))
        log_ratio = _banded.log_determinant(factor) - self.penalty.log_pseudo_determinant(weights)
        reml = (misfit + log_ratio - n_free * np.log(2 * np.pi)) / 2
        return _Mode(theta + step * ~moving[:, None], factor, reml, dispersion, ~moving)

    def search(self) -> tuple[Floats, Floats, Bools]:
        """The best lambdas, log rates close to theirs, and whether the search converged."""
        high = np.log(self.most_smoothing)
        low = np.minimum(np.log(_LEAST_SMOOTHING), high)
        start = np.clip(np.array(self.penalty.orders) * np.log(_USUAL_SMOOTHING), low, high)
        theta, stencil = self.first_guess(np.exp(start)), _STENCILS[high.shape[1]]

        def objective(logs: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            points = (logs[:, None] + _DIFFERENCE_STEP * stencil).reshape(-1, logs.shape[1])
            repeated = np.repeat(rows, len(stencil))
            mode = self.mode(repeated, np.exp(points), theta[repeated])
            theta[rows] = mode.theta[:: len(stencil)]
            return _local_quadratic(mode.reml.reshape(len(rows), -1), logs.shape[1])

        minima = minimise(objective, start, np.stack([low, high]), tol=0, atol=_REML_TOLERANCE)
        return np.exp(minima.parameters), theta, minima.converged

    def _factor(self, weights: Floats, diagonal: Floats) -> Floats:
        """The Cholesky factor of ``diag(diagonal) + P``."""
        terms = self.penalty.bands
        bands = (weights @ terms.reshape(len(terms), -1)).reshape(-1, *terms.shape[1:])
        bands[..., 0] += diagonal
        return _banded.cholesky(bands)


def _expected(exposure: Floats, theta: Floats) -> Floats:
    # Far from any data, a log rate may be too large to exponentiate.
    return exposure * np.exp(np.minimum(theta, 50))


def _local_quadratic(values: Floats, n: int) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and a positive definite curvature, from values on the stencil."""
    centre, above, below = values[:, :1], values[:, 1 : n + 1], values[:, n + 1 : 2 * n + 1]
    gradient = (above - below) / (2 * _DIFFERENCE_STEP)
    bends = np.abs(above + below - 2 * centre) / _DIFFERENCE_STEP**2
    bends = np.maximum(bends, np.abs(gradient) / _LONGEST_STEP)
    curvature = bends[:, None] * np.eye(n)
    if n == 2:
        mixed = (values[:, -1] - above.sum(axis=1) + centre[:, 0]) / _DIFFERENCE_STEP**2
        limit = 0.9 * np.sqrt(bends.prod(axis=1))
        curvature[:, 0, 1] = curvature[:, 1, 0] = np.clip(mixed, -limit, limit)
    return centre[:, 0], gradient, curvature
