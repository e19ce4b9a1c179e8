"""The threshold life table with a gamma-kernel body."""

import zlib

import numpy as np

from skmort._docs import documented
from skmort._messages import listing, warn
from skmort._typing import Floats, Seed
from skmort._validation import check_choice, check_number, draw_seed
from skmort.tables._cells import Cells
from skmort.tails import _gamma_kernel as kernel
from skmort.tails._hazard_fit import log_likelihoods
from skmort.tails._pareto import Deaths, ParetoTail

# Below this, a kernel at an old age stays within the two years that meet at its centre.
_LEAST_THAT_SMOOTHS = 0.002


@documented
class GKDEParetoTail(ParetoTail):
    """A gamma-kernel body and a generalised Pareto tail (Sung and Choi 2016).

    Up to a threshold age N, the lifetime distribution is a mixture of gamma kernels at the whole
    ages of the life table's deaths. Above it, ``S(x) / S(N) = (1 + shape (x - N) / scale)^(-1 /
    shape)``. ``transform`` keeps the given values below N and ends each schedule at its limiting
    age ``omega = N - scale / shape``.

    Parameters
    ----------
    bandwidth : "ml", "cv" or float, default="ml"
        By maximum likelihood at each threshold, by random-split cross-validation, or as given.
    {pareto}
    random_state : int, Generator or RandomState, optional
        Seeds the cross-validation.
    {jobs}

    Attributes
    ----------
    {pareto_attributes}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_usa().query("year == 2017")
    >>> closed = skmort.GKDEParetoTail().fit_transform(table)
    >>> closed.groupby("sex")["qx"].last().tolist()
    [1.0, 1.0]
    """

    def __init__(
        self,
        *,
        bandwidth: str | float = "ml",
        start: int = 65,
        threshold_range: tuple[int, int] = (85, 98),
        select: str = "best",
        max_age: int = 130,
        level: float = 0.95,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            start=start,
            threshold_range=threshold_range,
            select=select,
            max_age=max_age,
            level=level,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.bandwidth = bandwidth
        self.random_state = random_state

    def _check_params(self) -> None:
        super()._check_params()
        if isinstance(self.bandwidth, str):
            check_choice("bandwidth, unless a number,", self.bandwidth, ("ml", "cv"))
        else:
            check_number("bandwidth", self.bandwidth, 0, closed=False)

    def _learn(self, cells: Cells) -> None:
        self._seed = draw_seed(self.random_state)

    def _fit_body(self, data: Deaths) -> tuple[Floats, dict[str, Floats]]:
        if self.bandwidth == "ml":
            return _most_likely(data)
        if self.bandwidth == "cv":
            chosen = self._cross_validated(data)
        else:
            chosen = np.full(len(data.observed), float(self.bandwidth))
        hazard = np.concatenate(
            [
                kernel.hazards(deaths[None], data.all_ages, data.ages, bandwidth[None])
                for deaths, bandwidth in zip(data.all_deaths, chosen, strict=True)
            ]
        )
        n = len(data.thresholds)
        return np.repeat(hazard, n, axis=1), {"bandwidth": np.repeat(chosen[:, None], n, axis=1)}

    def _cross_validated(self, data: Deaths) -> Floats:
        chosen = np.empty(len(data.observed))
        for schedule, deaths in enumerate(data.all_deaths):
            # Seeded by name, so that a schedule's splits do not depend on the others.
            name = data.observed.name(schedule)
            rng = np.random.default_rng([self._seed, zlib.crc32(name.encode())])
            chosen[schedule] = kernel.cross_validated(deaths, data.all_ages, rng)
        if (unsmoothed := np.flatnonzero(chosen < _LEAST_THAT_SMOOTHS)).size:
            warn(
                "Cross-validation chose a bandwidth too small to smooth anything for "
                f"{listing(map(data.observed.name, unsmoothed))}. Use bandwidth='ml', or a number."
            )
        return chosen


def _most_likely(data: Deaths) -> tuple[Floats, dict[str, Floats]]:
    """The body's hazards and its bandwidth, by maximum likelihood at each threshold."""
    hazard = kernel.hazards(data.all_deaths, data.all_ages, data.ages, kernel.BANDWIDTHS)
    by_age = log_likelihoods(hazard, data.deaths[:, None], data.lives[:, None])
    points, weights = kernel.peaks(1.0 * data.in_body @ by_age.transpose(0, 2, 1))
    around = np.log(hazard)[np.arange(len(hazard))[:, None, None], points]
    bandwidth = np.exp((weights * np.log(kernel.BANDWIDTHS)[points]).sum(axis=2))
    return np.exp((weights[..., None] * around).sum(axis=2)), {"bandwidth": bandwidth}
