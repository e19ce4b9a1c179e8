"""The penalty that gives Lee-Carter a sound fit where deaths are too few for its parameters.

Delwarde, Denuit and Eilers (2007) penalise the roughness of b. With a few dozen deaths a year a and
k are mostly noise too, so all three get a normal prior. The priors are on the scale where b
averages 1 over the deaths and k averages 0, so that k is the change in the overall log rate.
"""

import numpy as np
from scipy.linalg import solve_triangular

from skmort._typing import Floats, Ints
from skmort.forecasting.engine._penalty import Penalty
from skmort.tables._grid import AgeGrid

# Standard deviations of the change in a's slope from one year of age to the next. The curve turns
# sharply after infancy, bends until the accident hump is past, and is then nearly straight.
_INFANT_BEND_SD, _YOUNG_BEND_SD, _ADULT_BEND_SD, _ADULT_AGE = 3.0, 0.1, 0.007, 25
# An open group that begins early averages many ages, and lies far above the line through the rest.
_OPEN_BEND_SD, _LATE_OPEN_AGE = 0.5, 100
# The same for b, and its pull toward a typical b per year of age. Together they let b stray by
# about half of the typical one, over spans of some twenty years of age.
_B_BEND_SD, _B_LEVEL_SD = 0.02, 3.0
# Typically rates fall alike up to the first of these ages, and ever less until the second.
_TAPER_AGES, _TAPER = (70, 105), (1.0, 0.1)
# National mortality has fallen by about 1.5% a year, give or take 0.5%, with yearly shocks of 1.5%.
_DRIFT, _DRIFT_SD, _SHOCK_SD = -0.015, 0.005, 0.015
# The two rows that only set the scale of b and the level of k hold them this tightly.
_CONSTRAINT_SD = 1e-4


def smoothing_penalties(
    grid: AgeGrid, years: Ints, deaths: Floats, smoothing: float
) -> dict[str, Penalty]:
    """``smoothing`` weighs the roughness of b. Below 1 it weakens the other priors too."""
    weight = np.sqrt(min(smoothing, 1))
    bends, taper = _bends(grid), np.interp(grid.midpoints, _TAPER_AGES, _TAPER)
    pull = np.sqrt(grid.finite_widths) * weight / (_B_LEVEL_SD * taper)
    a_rows = bends * weight / _a_bend_sd(grid)[:, None]
    b_rows = np.vstack(
        [bends * np.sqrt(smoothing) / _B_BEND_SD, np.diag(pull), shares(deaths) / _CONSTRAINT_SD]
    )
    # Columns take turns between a and b.
    age_rows = np.vstack([np.kron(a_rows, [1, 0]), np.kron(b_rows, [0, 1])])
    age_targets = np.concatenate(
        [np.zeros(2 * len(bends)), pull * taper / (taper @ shares(deaths)), [1 / _CONSTRAINT_SD]]
    )

    changes = _standardised_changes(years) * weight
    year_rows = np.vstack([changes, np.full(len(years), 1 / len(years) / _CONSTRAINT_SD)])
    year_targets = np.append(changes @ (years - years[0]) * _DRIFT, 0)
    return {"age": Penalty(age_rows, age_targets), "year": Penalty(year_rows, year_targets)}


def unseen_variance(
    penalties: dict[str, Penalty], exposure: Floats, a: Floats, b: Floats, k: Floats
) -> float:
    """The mean posterior variance of k's changes, on the scale of k, with a and b held.

    A smoothed k moves less than the true one, and without this its intervals would be too narrow.
    """
    expected = exposure * np.exp(a + k @ b)
    scale = (b @ shares(expected)).item()
    information = np.diag(expected @ (b[0] / scale) ** 2) + penalties["year"].information
    changes = np.diff(np.eye(len(k)), axis=0)
    return (
        float(np.vdot(changes.T, np.linalg.solve(information, changes.T))) / len(changes) / scale**2
    )


def is_mostly_noise(deaths: Floats) -> bool:
    """Whether chance moves the yearly total of these deaths more than real shocks do."""
    return bool(deaths.sum(axis=1).mean() < 1 / _SHOCK_SD**2)


def shares(deaths: Floats) -> Floats:
    """Each age's share of the deaths, which are years by ages."""
    return deaths.sum(axis=0) / deaths.sum()


def _bends(grid: AgeGrid) -> Floats:
    """Rows that give the change of slope at each inner group, per root of its span in years."""
    x = grid.midpoints
    slopes = np.diff(np.eye(len(x)), axis=0) / np.diff(x)[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((x[2:] - x[:-2]) / 2)[:, None]


def _a_bend_sd(grid: AgeGrid) -> Floats:
    before, after = grid.ages[:-2], grid[2:]
    is_early_open = np.isinf(after.widths) & (after.ages < _LATE_OPEN_AGE)
    return np.select(
        [before == 0, is_early_open, before < _ADULT_AGE],
        [_INFANT_BEND_SD, _OPEN_BEND_SD, _YOUNG_BEND_SD],
        _ADULT_BEND_SD,
    )


def _standardised_changes(years: Ints) -> Floats:
    """Rows that make the changes of a random walk with an uncertain drift independent.

    Over gaps of d years they have the covariance ``shock_sd^2 diag(d) + drift_sd^2 d d'``.
    """
    gaps = np.diff(years)
    covariance = _SHOCK_SD**2 * np.diag(gaps) + _DRIFT_SD**2 * np.outer(gaps, gaps)
    changes = np.diff(np.eye(len(years)), axis=0)
    return solve_triangular(np.linalg.cholesky(covariance), changes, lower=True)
