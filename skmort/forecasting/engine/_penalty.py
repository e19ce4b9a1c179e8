"""A quadratic penalty on one family of parameters."""

from dataclasses import dataclass
from functools import cached_property

from skmort._typing import Floats


@dataclass(frozen=True, eq=False)
class Penalty:
    """``|rows @ theta - targets|^2`` is added to the deviance: each row is a normal prior.

    theta has the family's parameters member by member, as in a(0), b(0), a(1), b(1), ...
    """

    rows: Floats
    targets: Floats

    @cached_property
    def information(self) -> Floats:
        return self.rows.T @ self.rows

    def log_prior(self, theta: Floats) -> float:
        misses = self.targets - self.rows @ theta.ravel()
        return float(-misses @ misses / 2)

    def gradient(self, theta: Floats) -> Floats:
        return ((self.targets - self.rows @ theta.ravel()) @ self.rows).reshape(theta.shape)
