"""Extension by Kannisto's logistic hazard."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from skmort._docs import documented
from skmort._typing import Bools, Floats, Ints
from skmort.schedules._batch import Schedules, warn_unless_converged
from skmort.schedules._poisson import fit_rates, poisson_counts
from skmort.tables._grid import AGEING, AgeGrid
from skmort.tails._base import check_rising, log_rate_slopes
from skmort.tails._law import LawTail

_BOUNDS = np.array([[-20.0, -1.0], [10.0, 1.0]])


@documented
class KannistoTail(LawTail):
    """Continue a schedule past its open age by ``logit m = ln a + b (x + 1/2 - start)``.

    This is the hazard that the Human Mortality Database uses (Thatcher, Kannisto and Vaupel 1998),
    fitted by Poisson likelihood to the counts, or to the life table's own. The given closed groups
    are kept, up to the last reliable one.

    Parameters
    ----------
    start : int, default=80
        The law is fitted to the closed groups from this age on.
    max_age : int, default=110
        The new open age. A table that goes further is not cut.
    from_age : int, optional
        Replace every rate from this age on by the law's, as the Human Mortality Database does
        from 95 at the latest. By default only those after the last reliable one are replaced.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``a`` and ``b``, one row per schedule.

    Examples
    --------
    >>> import skmort
    >>> closed = skmort.KannistoTail().fit_transform(skmort.datasets.load_denmark())
    >>> int(closed["age"].max())
    110
    """

    def __init__(
        self,
        start: int = 80,
        max_age: int = 110,
        *,
        from_age: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.start = start
        self.max_age = max_age
        self.from_age = from_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit_law(
        self, observed: Schedules, used: Bools
    ) -> tuple[dict[str, Floats], Callable[[AgeGrid], Floats]]:
        check_rising(observed, log_rate_slopes(observed, used), self.start)
        mx, weights = np.where(used, observed.mx, 0), poisson_counts(observed)[1] * used
        weights /= weights.sum(axis=1, keepdims=True)
        years = _typical_ages(observed.grid, mx) - self.start
        design = np.stack([np.ones(mx.shape), years], axis=1)

        def rates(theta: Floats, rows: Ints) -> tuple[Floats, Floats]:
            rate = expit(theta[:, :1] + theta[:, 1:] * years[rows])
            return rate, design[rows] * (1 - rate)[:, None]

        level = logit(np.clip((weights * mx).sum(axis=1), 1e-6, 0.9))
        level -= AGEING * (weights * years).sum(axis=1)
        start = np.column_stack([level, np.full(len(mx), AGEING)])
        minima = fit_rates(rates, start, _BOUNDS, weights * mx, weights, tol=1e-13)
        warn_unless_converged(self, observed, minima.converged)
        log_a, b = minima.parameters.T
        check_rising(observed, b, self.start)

        def law(grid: AgeGrid) -> Floats:
            rates = np.zeros((len(b), len(grid)))
            for _ in range(20 if (grid.widths > 1).any() else 1):
                ages = _typical_ages(grid, rates)
                rates = expit(log_a[:, None] + b[:, None] * (ages - self.start))
            return rates

        return {"a": np.exp(log_a), "b": b}, law


def _typical_ages(grid: AgeGrid, mx: Floats) -> Floats:
    """The age that has each group's rate: below a wide group's middle, as its lives thin out."""
    n = grid.finite_widths
    return grid.midpoints - np.minimum((n**2 - 1) / 12 * (mx - AGEING / 2), (n - 1) / 2)
