"""Sums over age groups, and what they tell about a curve of single ages."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skmort._typing import Floats, Ints
from skmort.schedules._batch import Schedules


@dataclass(frozen=True, eq=False)
class Groups:
    """Runs of single ages. They cover the first ``size`` ages of a curve, which may go further."""

    firsts: Ints
    size: int

    @classmethod
    def closed(cls, observed: Schedules) -> Self:
        """The closed groups of some schedules."""
        ages = observed.grid.ages
        return cls(ages[: observed.n_closed] - ages[0], observed.closed_end - int(ages[0]))

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def widths(self) -> Ints:
        return np.diff(self.firsts, append=self.size)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values[..., : self.size], self.firsts, axis=-1)

    def repeated(self, values: np.ndarray) -> np.ndarray:
        """Each group's value at each of its ages."""
        return np.repeat(values, self.widths, axis=-1)

    def shares(self, values: Floats) -> Floats:
        """Each age's share of its group's sum: the slope of the log sum in that age's log value."""
        return values[..., : self.size] / self.repeated(self.sums(values))

    def covariances(self, shares: Floats, covariance: Floats) -> Floats:
        """``A K``, as curves by groups by ages.

        K is the covariance of a curve's log values, and A holds each group's shares in its row.
        """
        spans = map(slice, self.firsts, self.firsts + self.widths)
        return np.stack([shares[:, span] @ covariance[span] for span in spans], axis=1)


def conditioned(
    log_hazard: Floats, covariance: Floats, groups: Groups, totals: Floats, noise: Floats | float
) -> Floats:
    """The mean of normal log hazards f, given each group's total hazard H.

    The log of a sum is taken to be linear near f, with the slopes A. With the covariance K of f,
    and the variance ``noise`` of log H, the mean is::

        f + K A' (A K A' + noise)^-1 (log H - log sum exp f)

    A total of 0 or NaN is left out.
    """
    hazard, used = np.exp(log_hazard), totals > 0
    shares = groups.shares(hazard) * groups.repeated(used)
    with_ages = groups.covariances(shares, covariance)
    between = groups.sums(with_ages[..., : groups.size] * shares[:, None])
    between += np.where(used, noise, 1)[..., None] * np.eye(len(groups))
    residuals = np.log(np.where(used, totals / groups.sums(hazard), 1))
    weights = np.linalg.solve(between, residuals[..., None])
    return log_hazard + (weights * with_ages).sum(axis=1)
