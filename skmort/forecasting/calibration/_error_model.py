"""The distribution of a forecast's errors in log rates, and the projection that carries it."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from skmort._typing import Floats, Ints
from skmort.forecasting.calibration._constants import (
    DEGREES_OF_FREEDOM,
    LARGEST_LOG_RATE,
    POOL_SHARE,
    TESTED_YEARS,
)
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._noise import Noise


def growth(steps: Ints) -> Floats:
    """What the jump-off's, an innovation's and the trend's variance is multiplied by, h years on.

    That is 1, h and h^2. Past the tested years the trend has faded, and h^2 becomes ``20 h``.
    """
    return np.stack([np.ones(len(steps)), steps, steps * np.minimum(steps, TESTED_YEARS)])


def to_rates(logs: Floats) -> Floats:
    """``exp(logs)``, kept finite. It overwrites them, as new arrays of paths cost more than exp."""
    return np.exp(np.clip(logs, -LARGEST_LOG_RATE, LARGEST_LOG_RATE, out=logs), out=logs)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """``error(x, h) = S (own(x) + jump_off(x) + sum of h innovations(x) + h trend(x))``.

    ``loadings`` are of the last three terms, by standard normal factors, by ages. ``own`` is
    independent between ages. Each path has its own scale S, which makes the errors Student's t.
    """

    loadings: Floats
    own_sd: Floats
    pool: str  # populations that share this name err together

    def with_factor(self, jump_off: Floats) -> "ErrorModel":
        """The same with one more source of error, whose size by age is the same in every year."""
        factor = np.zeros((len(self.loadings), 1, len(jump_off)))
        factor[0] = jump_off
        return replace(self, loadings=np.concatenate([self.loadings, factor], axis=1))

    def quantile(self, steps: Ints, z: float) -> Floats:
        """The errors, as steps by ages, that are as rare as a normal one of z."""
        variance = self.own_sd**2 + growth(steps).T @ (self.loadings**2).sum(axis=1)
        t = stdtrit(DEGREES_OF_FREEDOM, ndtr(z))
        return t * np.sqrt(variance * (DEGREES_OF_FREEDOM - 2) / DEGREES_OF_FREEDOM)

    def sample(self, steps: Ints, noise: Noise, population: str) -> Floats:
        """Errors, as paths by steps by ages."""
        _, n_factors, n_ages = self.loadings.shape
        # Along the second axis: the jump-off, the trend, and then each year's innovation.
        shape = steps[-1] + 2, n_factors
        normal = np.sqrt(POOL_SHARE) * noise.normal(f"pool of {self.pool}", *shape)
        normal += np.sqrt(1 - POOL_SHARE) * noise.normal(f"errors of {population}", *shape)
        chi_square = chdtri(DEGREES_OF_FREEDOM, ndtr(noise.normal(f"scale of {self.pool}", 1, 1)))
        scale = np.sqrt((DEGREES_OF_FREEDOM - 2) / chi_square)
        normal *= scale

        factors = np.empty((len(noise), len(steps), 2, n_factors))
        factors[:, :, 0] = normal[:, 2:].cumsum(axis=1)[:, steps - 1]
        factors[:, :, 1] = normal[:, 1:2] * np.sqrt(growth(steps)[2])[:, None]
        # One product of two plain matrices is several times faster than a product for each path.
        flat = factors.reshape(-1, 2 * n_factors)
        errors = (flat @ self.loadings[1:].reshape(-1, n_ages)).reshape(-1, len(steps), n_ages)
        own = scale * self.own_sd * noise.normal(f"ages of {population}", 1, n_ages)
        errors += own + (normal[:, 0] @ self.loadings[0])[:, None]
        return errors


@dataclass(frozen=True, eq=False)
class CalibratedProjection(Projection):
    """A subclass gives the point forecast, which is the median of the intervals and paths."""

    errors: ErrorModel

    @abstractmethod
    def log_rates(self, steps: Ints) -> Floats:
        """The forecast, as steps by ages."""

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        logs = self.errors.sample(steps, noise, self.surface.name)
        logs += self.log_rates(steps)
        return to_rates(logs)

    def bounds(self, steps: Ints, z: float) -> Floats:
        centre, error = self.log_rates(steps), self.errors.quantile(steps, z)
        return to_rates(np.stack([centre - error, centre + error]))
