"""An age grid, and the life-table rules that link rates and probabilities on it.

Arrays have age on their last axis; the axes before it may be years, paths or anything else.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.tables._labels import age_label

# Yearly growth of the adult hazard that Reed and Merrell's rule for wide groups assumes.
AGEING = 0.096
RADIX = 100_000.0
# A curve is followed this far past the last age, to tell the open group's rate.
YEARS_PAST_THE_END = 30

# Andreev and Kingkade (2015): (upper limit of m, intercept, slope) of infants' mean age at death.
_INFANT_RULES = {
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), 0.31411),
    "male": ((0.023, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), 0.29915),
}


@dataclass(frozen=True, eq=False)
class AgeGrid:
    """Age groups by first age and width. The sex selects the rule for infants."""

    ages: Ints
    widths: Floats
    sex: str | None = None

    def __len__(self) -> int:
        return len(self.ages)

    def __getitem__(self, groups: slice | np.ndarray) -> "AgeGrid":
        return AgeGrid(self.ages[groups], self.widths[groups], self.sex)

    @classmethod
    def single(cls, first: int, last: int, sex: str | None, *, is_open: bool) -> "AgeGrid":
        """Single ages from ``first`` to ``last``."""
        grid = cls(np.arange(first, last + 1), np.ones(last + 1 - first), sex)
        return grid.opened() if is_open else grid

    @property
    def ends(self) -> Floats:
        return self.ages + self.widths

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self.widths[-1]))

    @property
    def follows(self) -> Bools:
        """Which groups begin where the one before them ends, leaving no hole."""
        return np.append(True, self.ages[1:] == self.ends[:-1])

    @property
    def finite_widths(self) -> Floats:
        """The widths, with an open group counted as one year wide."""
        return np.where(np.isinf(self.widths), 1, self.widths)

    @property
    def midpoints(self) -> Floats:
        return self.ages + self.finite_widths / 2

    def opened(self) -> "AgeGrid":
        """The same grid with its last group open."""
        return replace(self, widths=np.append(self.widths[:-1], np.inf))

    def same_groups(self, other: "AgeGrid") -> bool:
        return np.array_equal(self.ages, other.ages) and np.array_equal(self.widths, other.widths)

    def group_of(self, ages: Ints | Floats) -> Ints:
        """The group that each age lies in or follows; the first, for an age below them all."""
        return np.maximum(np.searchsorted(self.ages, ages, side="right") - 1, 0)

    def label(self, group: int) -> str:
        return age_label(self.ages[group], self.widths[group])

    def qx(self, mx: Floats) -> Floats:
        """The probability of dying within each group, from its central rate."""
        infant, child, adult, unbounded = self._kinds
        qx = mx / 2  # then m / (1 + m / 2) in place, since paths make these arrays large
        qx += 1
        np.divide(mx, qx, out=qx)
        if infant.size:
            m = mx[..., infant]
            qx[..., infant] = m / (1 + (1 - self._infant_lifetime(m)) * m)
        if child.size:
            n, c = self.widths[child], self._child_front_loading
            qx[..., child] = -np.expm1(-n / c * np.log1p(c * mx[..., child]))
        if adult.size:
            n, m = self.widths[adult], mx[..., adult]
            qx[..., adult] = -np.expm1(-n * m * (1 + self._adult_back_loading * m))
        qx[..., unbounded] = 1
        return np.minimum(qx, 1, out=qx)

    def mx(self, qx: Floats) -> Floats:
        """The inverse of :meth:`qx`. An open group's rate cannot be told, and is NaN."""
        infant, child, adult, unbounded = self._kinds
        mx = qx / (1 - qx / 2)
        for _ in range(10 if infant.size else 0):  # each round gains about two digits
            q = qx[..., infant]
            mx[..., infant] = q / (1 - (1 - self._infant_lifetime(mx[..., infant])) * q)
        if child.size:
            n, c = self.widths[child], self._child_front_loading
            mx[..., child] = np.expm1(cumulative_hazard(qx[..., child]) * c / n) / c
        if adult.size:
            n, hazard = self.widths[adult], cumulative_hazard(qx[..., adult])
            mean = hazard / n
            mx[..., adult] = 2 * mean / (1 + np.sqrt(1 + 4 * self._adult_back_loading * mean))
        mx[..., unbounded] = np.nan
        return mx

    def years_lived(self, mx: Floats, qx: Floats) -> Floats:
        """The years that each entrant lives within each group: L / l."""
        if mx.all():
            return qx / mx
        whole_group = np.broadcast_to(self.widths, mx.shape).copy()
        return np.divide(qx, mx, out=whole_group, where=mx != 0)

    def person_years(self, mx: Floats) -> Floats:
        """The life table's L, for one person at the first age."""
        qx = self.qx(mx)
        return survivors(qx) * self.years_lived(mx, qx)

    @cached_property
    def _kinds(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Positions of the infant, wide child, wide adult and open groups."""
        unbounded = np.isinf(self.widths)
        wide = (self.widths > 1) & ~unbounded
        return (
            np.flatnonzero(self.ends == 1),
            np.flatnonzero(wide & (self.ends <= 5)),
            np.flatnonzero(wide & (self.ends > 5)),
            np.flatnonzero(unbounded),
        )

    @cached_property
    def _child_front_loading(self) -> Floats:
        """Width minus twice the mean time to death: 0.8 years from birth, else 3/8 of the width."""
        child = self._kinds[1]
        n = self.widths[child]
        return np.where(self.ages[child] == 0, n - 1.6, n / 4)

    @cached_property
    def _adult_back_loading(self) -> Floats:
        """How far past mid-group a Gompertz hazard puts the mean death.

        Reed and Merrell's 0.008 n^2 is its first term, which outgrows a very wide group.
        """
        n = self.widths[self._kinds[2]]
        return n / 2 / np.tanh(AGEING * n / 2) - 1 / AGEING

    def _infant_lifetime(self, m: Floats) -> Floats:
        rules = [_INFANT_RULES[self.sex]] if self.sex in _INFANT_RULES else _INFANT_RULES.values()
        lifetimes = [
            np.where(m < low, a + b * m, np.where(m < high, c + d * m, beyond))
            for (low, a, b), (high, c, d), beyond in rules
        ]
        return (lifetimes[0] + lifetimes[-1]) / 2


def cumulative_hazard(qx: Floats) -> Floats:
    """``-log(1 - q)``, kept finite where q is 1."""
    return -np.log1p(-np.minimum(qx, 1 - 1e-16))


def survivors(qx: Floats) -> Floats:
    """The share still alive at the start of each group."""
    lx = np.ones(qx.shape)
    np.cumprod(1 - qx[..., :-1], axis=-1, out=lx[..., 1:])
    return lx


def expectancy(grid: AgeGrid, mx: Floats) -> Floats:
    """Life expectancy at the grid's first age. The last group's rate holds for ever."""
    grid = grid.opened()
    qx = grid.qx(mx)
    return np.vecdot(survivors(qx), grid.years_lived(mx, qx))


def expectancy_by_age(qx: Floats, years_lived: Floats) -> Floats:
    """Life expectancy at every age. Backwards, so that it is defined where nobody is left."""
    ex = years_lived.copy()
    for group in reversed(range(ex.shape[-1] - 1)):
        ex[..., group] += (1 - qx[..., group]) * ex[..., group + 1]
    return ex
