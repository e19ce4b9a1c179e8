"""Extension by Gompertz's law."""

from collections.abc import Callable

import numpy as np

from skmort._docs import documented
from skmort._typing import Bools, Floats
from skmort._validation import check_choice
from skmort.schedules._batch import Schedules
from skmort.tables._grid import AgeGrid, cumulative_hazard
from skmort.tails._base import check_rising, straight_line
from skmort.tails._law import LawTail


@documented
class GompertzTail(LawTail):
    """Continue a schedule past its open age by ``-ln(1 - q) = B C^x``.

    The given closed groups are kept, up to the last reliable one.

    Parameters
    ----------
    start : int, default=75
        The law is fitted to the closed groups from this age on.
    max_age : int, default=100
        The new open age. A table that goes further is not cut.
    method : {"least_squares", "king_hardy"}, default="least_squares"
        Regress ``ln(-ln p)`` on age, or match the sums of ``ln p`` over the two halves of the
        fitted ages, which is King and Hardy's method for a law with two parameters.
    from_age : int, optional
        Replace every rate from this age on by the law's, as the Human Mortality Database does
        from 95 at the latest. By default only those after the last reliable one are replaced.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``B`` and ``C``, one row per schedule.

    Examples
    --------
    >>> import skmort
    >>> closed = skmort.GompertzTail(max_age=110).fit_transform(skmort.datasets.load_denmark())
    >>> int(closed["age"].max())
    110
    """

    def __init__(
        self,
        start: int = 75,
        max_age: int = 100,
        *,
        method: str = "least_squares",
        from_age: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.start = start
        self.max_age = max_age
        self.method = method
        self.from_age = from_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("method", self.method, ("least_squares", "king_hardy"))

    def _fit_law(
        self, observed: Schedules, used: Bools
    ) -> tuple[dict[str, Floats], Callable[[AgeGrid], Floats]]:
        groups, used = observed.grid[: observed.n_closed], used[:, : observed.n_closed]
        qx, mx = observed.qx[:, : len(groups)], observed.mx[:, : len(groups)]
        # A q of 1 has no finite hazard, so the central rate stands in for it.
        hazard = np.nan_to_num(np.where(qx < 1, cumulative_hazard(qx), mx * groups.widths))
        fit = _least_squares if self.method == "least_squares" else _king_hardy
        log_b, log_c = fit(groups, hazard, used)
        check_rising(observed, log_c, self.start)

        def law(grid: AgeGrid) -> Floats:
            return grid.mx(-np.expm1(-np.exp(log_b[:, None]) * _power_sums(grid, log_c)))

        return {"B": np.exp(log_b), "C": np.exp(log_c)}, law


def _power_sums(groups: AgeGrid, log_c: Floats) -> Floats:
    """The sum of C^x over the single ages of each group, as schedules by groups."""
    rate = np.where(log_c == 0, 1e-12, log_c)[:, None]
    return np.exp(rate * groups.ages) * np.expm1(rate * groups.widths) / np.expm1(rate)


def _least_squares(groups: AgeGrid, hazard: Floats, used: Bools) -> tuple[Floats, Floats]:
    weights = 1.0 * (used & (hazard > 0))
    log_c: Floats = np.zeros(len(hazard))
    logs, x = np.log(np.where(hazard > 0, hazard, 1)), groups.ages.astype(float)
    # A wide group's hazard is a sum over its ages, and that sum depends a little on C.
    for _ in range(30 if (groups.widths > 1).any() else 1):
        within = np.log(_power_sums(groups, log_c)) - log_c[:, None] * x
        log_b, log_c = straight_line(x, logs - within, weights)
    return log_b, log_c


def _king_hardy(groups: AgeGrid, hazard: Floats, used: Bools) -> tuple[Floats, Floats]:
    rank, count = np.cumsum(used, axis=1), used.sum(axis=1, keepdims=True)
    older, younger = (
        used & (rank > count - count // 2),
        used & (rank <= count - count // 2) & (rank > count % 2),
    )
    sums = [np.maximum((hazard * half).sum(axis=1), 1e-300) for half in (younger, older)]
    distance = (groups.midpoints * (1.0 * older - younger)).sum(axis=1) / older.sum(axis=1)
    log_c = np.zeros(len(hazard))
    # One round is exact for two unbroken halves of equal width; uneven ones need a few more.
    for _ in range(30):
        powers = [(_power_sums(groups, log_c) * half).sum(axis=1) for half in (younger, older)]
        log_c = np.clip(log_c + np.log(sums[1] / sums[0] * powers[0] / powers[1]) / distance, -1, 1)
    return np.log(sums[0] / powers[0]), log_c
