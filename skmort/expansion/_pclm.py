"""Expansion by the penalised composite link model."""

from dataclasses import replace
from typing import Literal

import numpy as np

from skmort._docs import documented
from skmort._typing import Bools, Floats
from skmort._validation import check_choice, check_integer, check_number
from skmort.expansion._adjust import (
    curve_ages,
    last_age,
    tilted,
    warn_if_infants_are_grouped,
    warn_of_filling,
)
from skmort.expansion._composite_link import CompositeLink, Fit, rates
from skmort.expansion._groups import Groups
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules, warn_unless_converged
from skmort.schedules._counts import spread_exposure
from skmort.schedules._poisson import poisson_counts
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import AgeGrid, expectancy

_CANDIDATES = np.logspace(2, 8, 13)
_PILOT_SMOOTHING = 1e5
# So light a penalty only shapes the curve within the groups.
_INTERPOLATING = 30.0
# The exposure within a group depends on the rates, and they on it, so the two take turns.
_PILOT_ROUNDS, _FINAL_ROUNDS = 2, 3
_ROUGH_TOL, _TOL = 0.1, 1e-3
# Cohorts in an open group shrink with age at a yearly rate between these.
_GROWTH = (-0.05, 0.15)
# A trace of exposure gives a group that is not observed no weight, but finite arithmetic.
_TRACE = 1e-60


@documented
class PCLMExpander(ScheduleTransformer):
    """Expand and smooth grouped counts by the penalised composite link model. It suits few deaths.

    A group's deaths are Poisson, with the mean ``sum E(x) m(x)`` over its ages (Rizzi, Gampe and
    Eilers 2015). With z the log rates less a standard curve, the fit minimises::

        deviance + smoothing * sum exp((x - 60) / 20) (z(x - 1) - 2 z(x) + z(x + 1))^2

    The standard, the mean of tables from the Human Mortality Database, has the peak at age 0 and
    the accident hump that few deaths cannot show. A schedule keeps its total deaths, but its groups
    do not: one without deaths gets a rate from the others. A table without counts is read as a
    life table of 100,000 births.

    Parameters
    ----------
    smoothing : "bic", "aic" or float, default="bic"
        The weight of the penalty, or the criterion that chooses it from 1e2 to 1e8.
    interpolate_from : int or None, default=20000
        A schedule with so many deaths, and with some in every group below age 95, does not use
        the criterion. It takes a weight of 30, which all but keeps its groups and comes closer to
        its real single ages. None applies the criterion to every schedule.
    max_age : int, default=100
        Spread the table's open group over single ages, up to a new open group at this age. A
        table that goes further, or that has no open group, keeps its own end.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``smoothing``, ``edf``, ``deviance``, ``aic`` and ``bic``, one row per schedule.

    Examples
    --------
    >>> import skmort
    >>> groups = skmort.abridge(skmort.datasets.load_denmark().query("year == 2012"))
    >>> single = skmort.PCLMExpander().fit_transform(groups)
    >>> single.groupby("sex").size().tolist()
    [101, 101]
    """

    def __init__(
        self,
        *,
        smoothing: float | Literal["bic", "aic"] = "bic",
        interpolate_from: int | None = 20_000,
        max_age: int = 100,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.smoothing = smoothing
        self.interpolate_from = interpolate_from
        self.max_age = max_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        if isinstance(self.smoothing, str):
            check_choice("smoothing", self.smoothing, ("bic", "aic"))
        else:
            check_number("smoothing", self.smoothing, 0, closed=False)
        if self.interpolate_from is not None:
            check_integer("interpolate_from", self.interpolate_from)
        check_integer("max_age", self.max_age, 1, MAX_AGE)

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        counts = _Counts(observed, self.max_age)
        warn_if_infants_are_grouped(observed)
        warn_of_filling(observed)
        log_rates = counts.model.start(counts.deaths, counts.exposure)
        if isinstance(self.smoothing, str):
            smoothing = np.full(len(observed), _INTERPOLATING)
            small = ~counts.are_large(self.interpolate_from or np.inf)
            if small.any():
                few = _Counts(observed.select(small), self.max_age)
                smoothing[small], log_rates[small] = few.best(self.smoothing, log_rates[small])
        else:
            smoothing = np.full(len(observed), float(self.smoothing))
        fit, exposure = counts.refitted(smoothing, log_rates, _FINAL_ROUNDS, _TOL)
        warn_unless_converged(self, observed, fit.converged)
        params = {"smoothing": smoothing, "edf": fit.edf, "deviance": fit.deviance}
        return counts.result(fit.log_rates, exposure, params | _criteria(fit, counts.n_groups))


class _Counts:
    """The groups' deaths and exposure, with the model and the single ages that they go to."""

    def __init__(self, observed: Schedules, max_age: int) -> None:
        first, sex, is_open = int(observed.grid.ages[0]), observed.grid.sex, observed.grid.is_open
        self.grid = self.ages = AgeGrid.single(
            first, last_age(observed, max_age), sex, is_open=is_open
        )
        if is_open:
            self.ages = AgeGrid.single(first, curve_ages(observed, max_age)[-1], sex, is_open=True)
        self.groups = Groups(observed.grid.ages - first, len(self.ages))
        self.model = CompositeLink(self.groups, self.ages.ages)
        self.deaths, self.exposure = poisson_counts(observed)
        # A life table's open group tells a life expectancy and no exposure, so it is met later.
        self.tilts = is_open and len(self.groups) > 1 and "exposure" not in observed.values
        if self.tilts:
            self.deaths[:, -1] = self.exposure[:, -1] = 0
        self.observed, self.n_groups = observed, (self.exposure > 0).sum(axis=1)
        if not self.deaths.any(axis=1).all():
            raise ValueError(
                f"There are no deaths in {observed.name(np.argmin(self.deaths.any(axis=1)))}, so "
                "no rates can be fitted. Leave that schedule out, or add years with pool_years."
            )

    def are_large(self, fewest_deaths: float) -> Bools:
        empty = (self.deaths == 0) & (self.exposure > 0) & (self.observed.grid.ages < THIN_AGE)
        return (self.deaths.sum(axis=1) >= fewest_deaths) & ~empty.any(axis=1)

    def refitted(
        self, smoothing: Floats, log_rates: Floats, rounds: int, tol: float
    ) -> tuple[Fit, Floats]:
        """The fit, and the exposure by single age that it rests on."""
        for _ in range(rounds):
            exposure = self._spread(log_rates)
            fit = self.model.fit(self.deaths, exposure, smoothing, log_rates, tol)
            log_rates = fit.log_rates
        return fit, exposure

    def best(self, criterion: str, log_rates: Floats) -> tuple[Floats, Floats]:
        """Each schedule's smoothing with the least criterion, and its log rates."""
        n = len(self.deaths)
        pilot, exposure = self.refitted(
            np.full(n, _PILOT_SMOOTHING), log_rates, _PILOT_ROUNDS, _ROUGH_TOL
        )
        each, smoothing = np.repeat(np.arange(n), len(_CANDIDATES)), np.tile(_CANDIDATES, n)
        fits = self.model.fit(
            self.deaths[each], exposure[each], smoothing, pilot.log_rates[each], _ROUGH_TOL
        )
        values = _criteria(fits, self.n_groups[each])[criterion].reshape(n, -1)
        best = np.arange(n) * len(_CANDIDATES) + values.argmin(axis=1)
        return smoothing[best], fits.log_rates[best]

    def result(self, log_rates: Floats, exposure: Floats, params: dict[str, Floats]) -> ScheduleFit:
        """The new schedules, whose open group holds all the later ages of the curve."""
        if self.tilts:
            mx, join, top = rates(log_rates), self.groups.firsts[-1], len(self.grid) - 1
            mx[:, join:] = tilted(self.observed, self.ages[join:], mx[:, join:])
            mx[:, top] = 1 / expectancy(self.ages[top:], mx[:, top:])
            return ScheduleFit(self.observed, self.grid, mx[:, : top + 1], params)
        kept = Groups(np.arange(len(self.grid)), len(self.ages))
        expected = rates(log_rates) * exposure
        # The fit gives the total to within its tolerance, and this to the last digit.
        expected *= (self.deaths.sum(axis=1) / expected.sum(axis=1))[:, None]
        fit = ScheduleFit(
            self.observed,
            self.grid,
            kept.sums(expected) / kept.sums(exposure),
            params,
            keeps_deaths=False,
        )
        if "exposure" not in self.observed.values:
            return fit
        totals = self.groups.repeated(self.observed.values["exposure"])
        return replace(fit, exposure=kept.sums(self.groups.shares(exposure) * totals))

    def _spread(self, log_rates: Floats) -> Floats:
        mx, join = rates(log_rates), self.groups.firsts[-1]
        exposure = spread_exposure(self.observed, self.exposure, self.ages, mx)
        lived = self.ages.person_years(mx) + _TRACE
        if self.grid.is_open and join > 0 and "exposure" in self.observed.values:
            before, total = exposure[:, join - 1], self.exposure[:, -1]
            exposure[:, join:] = _open_exposure(before, total, lived[:, join - 1 :])
        return exposure + _TRACE * lived


def _open_exposure(before: Floats, total: Floats, lived: Floats) -> Floats:
    """An open group's exposure by age, as ``L(x) exp(-r x)`` (Horiuchi and Coale 1982).

    Older cohorts are mostly smaller than a life table has them. Their growth r is the one at
    which the ages go on without a jump from the exposure ``before``, and add up to ``total``.
    ``lived`` is L from the age before the group on.
    """
    years, stationary = np.arange(1, lived.shape[1]), lived[:, 1:] / lived[:, :1]
    known, growth = (before > 0) & (total > 0), np.zeros(len(total))
    needed = np.divide(total, before, out=stationary.sum(axis=1), where=known)
    for _ in range(3):  # Newton's steps on the logarithm of the sum, which is nearly linear in r
        stable = stationary * np.exp(-growth[:, None] * years)
        sums = stable.sum(axis=1)
        growth = np.clip(growth + np.log(sums / needed) * sums / (stable @ years), *_GROWTH)
    stable = stationary * np.exp(-growth[:, None] * years)
    return stable * (total / stable.sum(axis=1))[:, None]


def _criteria(fit: Fit, n_groups: np.ndarray) -> dict[str, Floats]:
    return {"aic": fit.deviance + 2 * fit.edf, "bic": fit.deviance + np.log(n_groups) * fit.edf}
