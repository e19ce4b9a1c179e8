"""Extension by Kannisto's logistic hazard."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit, xlogy

from skmort._docs import documented
from skmort._typing import Bools, Floats, Ints
from skmort.schedules._given import Given, warn_unless_converged
from skmort.schedules._optimise import minimise
from skmort.tables._grid import AgeGrid
from skmort.tails._law import LawTail, check_rising, log_rate_slopes

_BOUNDS = np.array([[-20.0, -1.0], [10.0, 1.0]])


@documented
class KannistoTail(LawTail):
    """Continue a schedule past its open age by ``logit m = ln a + b (x + 1/2 - start)``.

    This is the hazard that the Human Mortality Database uses (Thatcher, Kannisto and Vaupel 1998),
    fitted by Poisson likelihood to the counts, or to the life table's own. The given closed groups
    are kept.

    Parameters
    ----------
    start : int, default=80
        The law is fitted to the closed groups from this age on.
    max_age : int, default=110
        The new open age. A table that goes further is not cut.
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
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.start = start
        self.max_age = max_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit_law(
        self, given: Given, used: Bools
    ) -> tuple[dict[str, Floats], Callable[[AgeGrid], Floats]]:
        check_rising(given, log_rate_slopes(given, used), self.start)
        mx, counts = np.where(used, given.mx, 0), given.counts()
        weights = np.where(used, given.grid.person_years(mx) if counts is None else counts[1], 0)
        weights /= weights.sum(axis=1, keepdims=True)

        def design(grid: AgeGrid) -> Floats:
            return np.stack([np.ones(len(grid)), grid.midpoints - self.start])

        x = design(given.grid)

        def objective(theta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            rate, m, w = expit(theta @ x), mx[rows], weights[rows]
            loss = (w * (xlogy(m, m / rate) - m + rate)).sum(axis=1)
            information = (w * rate * (1 - rate) ** 2)[:, None] * x @ x.T
            return loss, (w * (rate - m) * (1 - rate)) @ x.T, information

        level = logit(np.clip((weights * mx).sum(axis=1), 1e-6, 0.9)) - 0.1 * (weights @ x[1])
        minima = minimise(
            objective, np.column_stack([level, np.full(len(mx), 0.1)]), _BOUNDS, 1e-13
        )
        warn_unless_converged(self, given, minima.converged)
        theta = minima.parameters
        check_rising(given, theta[:, 1], self.start)
        return {"a": np.exp(theta[:, 0]), "b": theta[:, 1]}, lambda grid: expit(
            theta @ design(grid)
        )
