"""A law's Poisson maximum likelihood on any age groups, for many schedules at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.graduation._laws import Law
from skmort.schedules._poisson import fit_rates
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import AgeGrid, cumulative_hazard

_DIFFERENCE_STEP = 1e-7
_TOLERANCE = 1e-8
# A parameter that the data say nothing about gets this error, in units of about a factor of e.
_PRIOR_SD = 10.0
# Rates are kept within these, so that a wild trial step has a finite likelihood.
_LEAST_RATE, _MOST_RATE = 1e-100, 1e10


class LawFit(NamedTuple):
    """One row for each schedule."""

    values: Floats
    mx: Floats  # of the fitted groups
    curve: Floats  # at every age; NaN where the law gives no rate
    errors: Floats  # independent parts of the error of ln curve: parts by schedules by ages
    converged: Bools


def every_age(sex: str | None) -> AgeGrid:
    return AgeGrid.single(0, MAX_AGE + 1, sex, is_open=True)


def fit_law(law: Law, groups: AgeGrid, deaths: Floats, exposure: Floats, measure: str) -> LawFit:
    """The best fit from all of the law's starts. ``measure`` says how groups were made."""
    units, *bounds = np.array(list(law.parameters.values())).T
    all_ages = every_age(groups.sex)
    ages = all_ages[(all_ages.ages >= groups.ages[0]) & (all_ages.ages < groups.ends[-1])]

    def curve(grid: AgeGrid, theta: Floats) -> Floats:
        mx = law.rates(grid, units * np.sinh(theta))
        return np.where(mx >= 0, np.clip(mx, _LEAST_RATE, _MOST_RATE), np.nan)

    def rates(theta: Floats, _: Ints | None = None) -> tuple[Floats, Floats]:
        return _with_slopes(lambda x: _group_rates(groups, ages, curve(ages, x), measure), theta)

    starts = np.arcsinh(law.starts(groups, deaths, exposure) / units)
    n_starts, n, _ = starts.shape
    counts = np.tile(deaths, (n_starts, 1)), np.tile(exposure, (n_starts, 1))
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then turned down
        _check_start(ages, curve(ages, starts[0, :1])[0])
        bounds = np.arcsinh(bounds / units)
        minima = fit_rates(rates, np.vstack(starts), bounds, *counts, _TOLERANCE)
        best = minima.loss.reshape(n_starts, n).argmin(axis=0) * n + np.arange(n)
        theta, mx = minima.parameters[best], rates(minima.parameters[best])[0]
        single, slopes = _with_slopes(lambda x: curve(all_ages, x), theta)
    errors = _covariance_roots(minima.curvature[best]) @ slopes
    return LawFit(units * np.sinh(theta), mx, single, errors.swapaxes(0, 1), minima.converged[best])


def _check_start(ages: AgeGrid, mx: Floats) -> None:
    invalid = ~((mx > _LEAST_RATE) & (mx < _MOST_RATE))
    if invalid[0] or np.isnan(mx).any():
        age = ages.ages[0 if invalid[0] else np.argmax(np.isnan(mx))]
        raise ValueError(
            f"With its starting values, the law gives no positive, finite rate at age {age}. "
            "Give other values in initial."
        )


def _with_slopes(rates: Callable[[Floats], Floats], theta: Floats) -> tuple[Floats, Floats]:
    """The rates, and the slopes of their logs by forward differences."""
    n, k = theta.shape
    points = theta[:, None] + _DIFFERENCE_STEP * np.eye(k + 1, k, -1)
    mx = rates(points.reshape(-1, k)).reshape(n, k + 1, -1)
    return mx[:, 0], np.nan_to_num(np.log(mx[:, 1:] / mx[:, :1])) / _DIFFERENCE_STEP


def _group_rates(groups: AgeGrid, ages: AgeGrid, mx: Floats, measure: str) -> Floats:
    """Each group's deaths over its person-years in the law's own life table.

    For a table of ``qx``, a closed group has the rate that gives its compounded survival.
    """
    if len(groups) == len(ages):
        return mx
    firsts, qx = groups.ages - groups.ages[0], ages.qx(mx)
    hazard = cumulative_hazard(qx)
    before = np.nancumsum(hazard, axis=1) - hazard
    first_of_age = firsts[np.searchsorted(groups.ages, ages.ages, side="right") - 1]
    alive = np.exp(before[:, first_of_age] - before)
    dying = np.add.reduceat(alive * qx, firsts, axis=1)
    rates = dying / np.add.reduceat(alive * qx / mx, firsts, axis=1)
    return np.where(np.isinf(groups.widths), rates, groups.mx(dying)) if measure == "qx" else rates


def _covariance_roots(information: Floats) -> Floats:
    """Matrices R whose ``R' R`` is the covariance of the parameters."""
    eigenvalues, vectors = np.linalg.eigh(information)
    precision = np.maximum(eigenvalues, 0) + 1 / _PRIOR_SD**2
    return vectors.mT / np.sqrt(precision)[..., None]
