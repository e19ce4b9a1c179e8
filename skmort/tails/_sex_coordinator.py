"""Keeping the sexes in order at the oldest ages."""

import numpy as np

from skmort._messages import listing, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._given import Given, Reshaped, given_schedules
from skmort.tables._cells import Cells
from skmort.tables._columns import MAX_AGE
from skmort.tails._law import with_single_ages

_SEXES = ("female", "male")
# The values of the other population columns, and the year.
_Pair = tuple[tuple[tuple[str, object], ...], int]


class SexCoordinator(ScheduleTransformer):
    """Remove crossovers between the sexes that separate tails leave (Sung and Choi 2016).

    From ``from_age`` to the last age that either sex reaches, each sex's factor is its mean q over
    the mean of both. Its new q is the two-sex average at each age times that factor, capped at 1.
    If that would put women above men, both factors are 1, with a warning. A ``total`` is left as
    it is. Counts keep their exposure, and their deaths follow the new rates.

    Parameters
    ----------
    from_age : int, default=100
    pool_years : bool, default=False
        First average q over the years seen in ``fit``, as the paper does. Every year then gets the
        same values.

    Attributes
    ----------
    params_ : DataFrame
        ``factor``, one row per schedule.

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_usa().query("year == 2017")
    >>> factors = skmort.SexCoordinator().fit(table).params_["factor"]
    >>> bool(factors["female", 2017] < 1 < factors["male", 2017])
    True
    """

    def __init__(self, from_age: int = 100, pool_years: bool = False) -> None:
        self.from_age = from_age
        self.pool_years = pool_years

    def _check_params(self) -> None:
        check_integer("from_age", self.from_age, 1, MAX_AGE)
        check_choice("pool_years", self.pool_years, (True, False))

    def _learn(self, cells: Cells) -> None:
        by_population: dict[object, list[Floats]] = {}
        if self.pool_years:
            for (others, _), qx in self._pairs(list(given_schedules(cells, len(cells)))).items():
                by_population.setdefault(others, []).append(qx)
        self._pooled = {others: np.mean(found, axis=0) for others, found in by_population.items()}

    def _apply(self, cells: Cells) -> list[Reshaped]:
        batches = list(given_schedules(cells, len(cells)))
        pairs = self._pairs(batches)
        if self.pool_years:
            if unknown := [others for others, _ in pairs if others not in self._pooled]:
                raise ValueError(f"pool_years=True, but {dict(unknown[0])} was not fitted. Fit it.")
            pairs = {pair: self._pooled[pair[0]] for pair in pairs}
        coordinated = {pair: _coordinated(qx) for pair, qx in pairs.items()}
        if crossed := [pair for pair, (_, _, is_crossed) in coordinated.items() if is_crossed]:
            names = (
                " ".join([*(str(value) for _, value in others), str(year or "the table")])
                for others, year in crossed
            )
            warn(
                f"Women's mean q from age {self.from_age} is above men's in {listing(names)}, so "
                "both sexes get the average there. pool_years=True is steadier."
            )
        return [self._reshaped(given, coordinated) for given in batches]

    def _pairs(self, batches: list[Given]) -> dict[_Pair, Floats]:
        """The sexes' q at every age from ``from_age`` on; 1 past a schedule's end."""
        pairs: dict[_Pair, Floats] = {}
        for given in batches:
            if given.grid.sex in _SEXES:
                for pair, qx in zip(_pair_keys(given), self._oldest(given), strict=True):
                    both = pairs.setdefault(pair, np.full((2, len(qx)), np.nan))
                    both[_SEXES.index(given.grid.sex)] = qx
        lone = [year for (_, year), qx in pairs.items() if np.isnan(qx).any()]
        if lone or not pairs:
            where = f" in {listing(lone)}" if any(lone) else ""
            raise ValueError(
                f"SexCoordinator needs both 'female' and 'male'{where}. Add the other sex."
            )
        return pairs

    def _oldest(self, given: Given) -> Floats:
        grid = given.grid[: given.n_closed]
        old = grid.ends > self.from_age
        if not grid.ages[0] <= self.from_age <= given.closed_end or (grid.widths[old] > 1).any():
            raise ValueError(
                f"SexCoordinator needs single ages from {self.from_age} on, but {given.name(0)} "
                f"ends at {given.grid.label(-1)}. Put a tail before it, or change from_age."
            )
        qx = np.ones((len(given), MAX_AGE + 1 - self.from_age))
        qx[:, : old.sum()] = given.qx[:, : given.n_closed][:, old]
        # Where there is nobody left to observe, the schedule has ended.
        return np.where(np.logical_or.accumulate(np.isnan(qx), axis=1), 1, qx)

    def _reshaped(
        self, given: Given, coordinated: dict[_Pair, tuple[Floats, Floats, bool]]
    ) -> Reshaped:
        n = len(given)
        if given.grid.sex not in _SEXES:
            return Reshaped(
                given, given.grid, given.mx, {"factor": np.ones(n)}, joins=np.full(n, MAX_AGE + 1)
            )
        sex = _SEXES.index(given.grid.sex)
        qx, factors = (
            np.array([coordinated[pair][i][sex] for pair in _pair_keys(given)]) for i in (0, 1)
        )
        grid = with_single_ages(given, MAX_AGE)
        mx = np.hstack([given.mx[:, : (grid.ages < self.from_age).sum()], qx / (1 - qx / 2)])
        last_ages: Ints = self.from_age + np.argmax(qx == 1, axis=1)
        if given.grid.is_open:
            same_end = (last_ages == given.closed_end) & (given.mx[:, -1] > 0)
            mx[same_end, given.n_closed] = given.mx[same_end, -1]
        joins = np.full(n, self.from_age)
        return Reshaped(
            given, grid, mx, {"factor": factors}, None, last_ages, joins, keeps_deaths=False
        )


def _pair_keys(given: Given) -> list[_Pair]:
    populations = given.keys.populations
    labels = (
        zip(populations.columns, populations.labels[n], strict=True) for n in given.keys.population
    )
    others = (tuple(sorted(pair for pair in label if pair[0] != "sex")) for label in labels)
    return list(zip(others, given.keys.year.tolist(), strict=True))


def _coordinated(qx: Floats) -> tuple[Floats, Floats, bool]:
    """The new q of both sexes, their factors, and whether those had to be set to 1."""
    last = int(np.argmax((qx == 1).all(axis=0)))
    means = qx[:, : last + 1].mean(axis=1)
    is_crossed = bool(means[0] > means[1])
    factors = np.ones(2) if is_crossed else means / means.mean()
    new = np.minimum(np.outer(factors, qx.mean(axis=0)), 1)
    new[:, last:] = 1
    return new, factors, is_crossed
