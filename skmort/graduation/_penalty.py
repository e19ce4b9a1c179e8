"""The roughness penalty ``theta' P theta`` on log rates, with ``P = D' diag(w) D``.

Each row of D is a difference between cells, and belongs to one term of the penalty. The weights
w are 1 for the first term, which ties the infant and the open group to their neighbours, then
lambda for the differences along age, and on a surface another lambda for those along year.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from skmort._typing import Floats, Ints
from skmort.tables._grid import AGEING, AgeGrid, expectancy

# The prior mean and standard deviation of the log ratio of the infant rate to the next. Real
# ratios run from 4 to 30. This prior weighs as much as one death.
_INFANT_STEP, _INFANT_STEP_SD = 2.5, 1.0
# A first group that ends later than this hides the infant peak.
_END_OF_INFANCY = 5
# Log rates bend about ten times as much in youth as later, so their differences weigh this much
# up to the first of these ages, and in full from the second.
_WEIGHT_OF_YOUTH, _END_OF_YOUTH = 0.01, (15, 35)
# The open group's prior step comes from a logistic curve of rates, which is 1/2 at this age.
_MIDPOINT_OF_LOGISTIC = 104
_YEARS_IN_OPEN_GROUP = 60


@dataclass(frozen=True, eq=False)
class Penalty:
    """Methods take ``weights`` as problems by terms."""

    terms: list[Any]  # each term's rows of D, dense or sparse
    offset: Floats  # taken off the log rates before they are differenced
    null_space: Floats  # cells by the shapes that cost nothing
    orders: tuple[int, ...]  # of the differences along age, and along year
    bandwidth: int

    @cached_property
    def bands(self) -> Floats:
        """Each term's ``D' D``, as terms by cells by bands."""
        n = len(self.offset)
        bands = np.zeros((len(self.terms), n, self.bandwidth + 1))
        for band, rows in zip(bands, self.terms, strict=True):
            product = rows.T @ rows
            for k in range(self.bandwidth + 1):
                band[: n - k, k] = product.diagonal(k)
        return bands

    @cached_property
    def differences(self) -> Any:
        return np.vstack(self.terms)

    @cached_property
    def term_of_row(self) -> Ints:
        return np.repeat(np.arange(len(self.terms)), [rows.shape[0] for rows in self.terms])

    def log_pseudo_determinant(self, weights: Floats) -> Floats:
        """The sum of the logs of P's positive eigenvalues. D has full row rank."""
        return np.log(weights) @ [len(rows) for rows in self.terms] + self._log_gram_determinant

    @cached_property
    def _log_gram_determinant(self) -> float:
        """``ln det(D D')``, by QR, since the product itself is too ill-conditioned."""
        triangle: Any = np.linalg.qr(self.differences.T, mode="r")
        return 2 * np.log(np.abs(triangle.diagonal())).sum()


@dataclass(frozen=True, eq=False)
class SurfacePenalty(Penalty):
    """A penalty along age in every year, and along year at every age."""

    along_age: Penalty
    year_eigenvalues: Floats  # in falling order, zeros included
    cells: Ints  # each cell's position in the flat arrays, as years by ages

    @cached_property
    def differences(self) -> Any:
        return sparse.vstack(self.terms, format="csr")

    def log_pseudo_determinant(self, weights: Floats) -> Floats:
        """P is a Kronecker sum: each eigenvalue is one along age plus one along year."""
        ages = self.along_age
        weighted = np.sqrt(weights[:, ages.term_of_row, None]) * ages.differences
        by_age = np.zeros((len(weights), len(ages.offset)))
        by_age[:, : weighted.shape[1]] = np.linalg.svd(weighted, compute_uv=False) ** 2
        sums = by_age[:, :, None] + weights[:, 2, None, None] * self.year_eigenvalues
        return np.log(np.where(sums > 0, sums, 1)).sum(axis=(1, 2))


def smooth_groups(grid: AgeGrid, infant_peak: bool) -> slice:
    """The groups that lie on the smooth curve: all but the infant and the open one."""
    has_peak = infant_peak and grid.ages[0] == 0 and grid.ends[0] <= _END_OF_INFANCY
    return slice(int(has_peak), len(grid) - grid.is_open)


def age_penalty(grid: AgeGrid, order: int, infant_peak: bool) -> Penalty:
    """The penalty on one schedule, whose grid has no holes."""
    n, smooth = len(grid), smooth_groups(grid, infant_peak)
    positions = grid.midpoints[smooth] / grid.widths[smooth].max()
    differences = np.zeros((len(positions) - order, n))
    differences[:, smooth] = _divided_differences(positions, order)
    ties, offset = np.zeros((2, n)), np.zeros(n)
    if smooth.start:
        centres = np.convolve(grid.midpoints[smooth], np.full(order + 1, 1 / (order + 1)), "valid")
        weights = _WEIGHT_OF_YOUTH ** np.interp(centres, _END_OF_YOUTH, (1, 0))
        differences *= np.sqrt(weights)[:, None]
        offset[0], ties[0, :2] = _INFANT_STEP, np.array([1, -1]) / _INFANT_STEP_SD
    if grid.is_open:
        step = _open_step(grid)
        offset[-1], ties[1, -2:] = step, np.array([-1, 1]) / (step / 2)
    # Polynomials cost nothing, with each tied group at its neighbour's value.
    null_space = _polynomials(np.pad(positions, (smooth.start, n - smooth.stop), "edge"), order)
    return Penalty([ties[ties.any(axis=1)], differences], offset, null_space, (order,), order)


def surface_penalty(along_age: Penalty, n_years: int, order: int) -> SurfacePenalty:
    """``along_age`` in each of ``n_years`` evenly spaced years, with differences between them."""
    n_ages, years = len(along_age.offset), np.arange(float(n_years))
    ties, age_differences = along_age.terms
    # The ties are one prior for all years together.
    along_age = replace(along_age, terms=[ties / np.sqrt(n_years), age_differences])
    year_differences = _divided_differences(years, order)
    terms = [sparse.kron(sparse.eye_array(n_years), rows, "csr") for rows in along_age.terms]
    terms.append(sparse.kron(year_differences, sparse.eye_array(n_ages), "csr"))

    # Number the cells in whichever direction gives the narrower band.
    by_year, by_age = order * n_ages, along_age.bandwidth * n_years
    flat = np.arange(n_years * n_ages).reshape(n_years, n_ages)
    sequence = flat.ravel("C" if by_year < by_age else "F")
    return SurfacePenalty(
        terms=[rows[:, sequence] for rows in terms],
        offset=np.tile(along_age.offset, n_years)[sequence],
        null_space=np.kron(_polynomials(years, order), along_age.null_space)[sequence],
        orders=(*along_age.orders, order),
        bandwidth=min(by_year, by_age),
        along_age=along_age,
        year_eigenvalues=np.pad(np.linalg.svd(year_differences, compute_uv=False) ** 2, (0, order)),
        cells=np.argsort(sequence).reshape(flat.shape),
    )


def _divided_differences(positions: Floats, order: int) -> Floats:
    """The matrix of differences, which are the plain ones where positions are 1 apart."""
    rows = np.eye(len(positions))
    for k in range(1, order + 1):
        rows = np.diff(rows, axis=0) * (k / (positions[k:] - positions[:-k]))[:, None]
    return rows


def _polynomials(positions: Floats, order: int) -> Floats:
    return np.vander((positions - positions.mean()) / np.ptp(positions), order)


def _open_step(grid: AgeGrid) -> float:
    """A usual log ratio of the open group's rate to that of the group before it."""
    first = int(grid.ages[-1])
    inside = AgeGrid.single(first, first + _YEARS_IN_OPEN_GROUP, None, is_open=True)
    rates = expit(
        AGEING * (np.append(grid.midpoints[-2], inside.midpoints) - _MIDPOINT_OF_LOGISTIC)
    )
    return float(-np.log(expectancy(inside, rates[1:]) * rates[0]))
