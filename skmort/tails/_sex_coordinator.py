"""Keeping the sexes in order at the oldest ages."""

from typing import NamedTuple

import numpy as np

from skmort._messages import listing, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice, check_integer
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules, batch_schedules
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tails._base import LAST_RATE, with_single_ages

_SEXES = ("female", "male")
# The values of the other population columns, and the year.
_Pair = tuple[tuple[tuple[str, object], ...], int]


class _Coordinated(NamedTuple):
    """The new values of a pair of schedules, women first."""

    mx: Floats  # at every age from from_age on
    last: Ints  # the position of the age that closes
    factors: Floats
    was_crossed: bool


class SexCoordinator(ScheduleTransformer):
    """Remove crossovers between the sexes that separate tails leave (Sung and Choi 2016).

    From ``from_age`` to the last age that either sex reaches, each sex's factor is its mean q over
    the mean of both. Its new q is the two-sex average at each age times that factor, capped at 1.
    If that would put women above men, both factors are 1, with a warning. A ``total`` is left as
    it is. Counts keep their exposure, and their deaths follow the new rates.

    Parameters
    ----------
    from_age : int, default=100
        The first age that is changed. The table needs single ages from here on.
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
            for (others, _), pair in self._pairs(list(batch_schedules(cells, len(cells)))).items():
                by_population.setdefault(others, []).append(pair)
        self._pooled = {others: _pooled(np.array(years)) for others, years in by_population.items()}

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        batches = list(batch_schedules(cells, len(cells)))
        pairs = self._pairs(batches)
        if self.pool_years:
            if unknown := [others for others, _ in pairs if others not in self._pooled]:
                raise ValueError(f"pool_years=True, but {dict(unknown[0])} was not fitted. Fit it.")
            pairs = {key: self._pooled[key[0]] for key in pairs}
        coordinated = {key: _coordinated(*pair) for key, pair in pairs.items()}
        if crossed := [key for key, new in coordinated.items() if new.was_crossed]:
            advice = "" if self.pool_years else " pool_years=True is steadier."
            warn(
                f"Women's mean q from age {self.from_age} is above men's in "
                f"{listing(map(_pair_name, crossed))}, so both sexes get the average there.{advice}"
            )
        oldest = self.from_age + max(int(new.last.max()) for new in coordinated.values())
        return [self._with_new_tail(observed, coordinated, oldest) for observed in batches]

    def _pairs(self, batches: list[Schedules]) -> dict[_Pair, Floats]:
        """What ``_oldest`` gives, for each pair of schedules: 2 measures by 2 sexes by ages."""
        sexed = [observed for observed in batches if observed.grid.sex in _SEXES]
        pairs: dict[_Pair, Floats] = {}
        for observed in sexed:
            for key, own in zip(_pair_keys(observed), self._oldest(observed), strict=True):
                pair = pairs.setdefault(key, np.full((2, 2, own.shape[1]), np.nan))
                pair[:, _sex_number(observed)] = own
        lone = [key for key, pair in pairs.items() if np.isnan(pair[0]).any()]
        if lone or not pairs:
            raise ValueError(
                "SexCoordinator needs both 'female' and 'male' in "
                f"{listing(map(_pair_name, lone)) or 'the table'}. Add the missing sex."
            )
        if all(observed.closed_end == self.from_age for observed in sexed):
            raise self._too_short(sexed[0])
        return pairs

    def _oldest(self, observed: Schedules) -> Floats:
        """Schedules by 2 by ages from ``from_age``: q, and the open group's rate at its age.

        Past a schedule's end q is 1. The rate is NaN at every other age.
        """
        grid = observed.grid[: observed.n_closed]
        old = grid.ends > self.from_age
        reaches = observed.grid.ages[0] <= self.from_age <= observed.closed_end
        if not reaches or (grid.widths[old] > 1).any():
            raise self._too_short(observed)
        observed.check_observed(self.from_age, THIN_AGE, "the sexes are compared at every age")
        qx = np.ones((len(observed), MAX_AGE + 1 - self.from_age))
        qx[:, : old.sum()] = observed.qx[:, : observed.n_closed][:, old][:, : qx.shape[1] - 1]
        # Where there is nobody left to observe, the schedule has ended.
        qx[np.logical_or.accumulate(~(qx < 1), axis=1)] = 1
        closing = np.full(qx.shape, np.nan)
        closing[:, min(old.sum(), qx.shape[1] - 1)] = observed.mx[:, -1]
        return np.stack([qx, np.where(closing > 0, closing, np.nan)], axis=1)

    def _too_short(self, observed: Schedules) -> ValueError:
        return ValueError(
            f"SexCoordinator needs single ages from {self.from_age} on, but {observed.name(0)} "
            f"ends at {observed.grid.label(-1)}. Put a tail before it, with a max_age above "
            "from_age, or change from_age."
        )

    def _with_new_tail(
        self, observed: Schedules, coordinated: dict[_Pair, _Coordinated], oldest: int
    ) -> ScheduleFit:
        n = len(observed)
        if observed.grid.sex not in _SEXES:
            never = np.full(n, MAX_AGE + 1)
            return ScheduleFit(
                observed, observed.grid, observed.mx, {"factor": np.ones(n)}, joins=never
            )
        sex, grid = (
            _sex_number(observed),
            with_single_ages(observed, max(oldest, observed.closed_end)),
        )
        pairs = [coordinated[key] for key in _pair_keys(observed)]
        younger = observed.mx[:, : (grid.ages < self.from_age).sum()]
        return ScheduleFit(
            observed,
            grid,
            mx=np.hstack([younger, np.array([pair.mx[sex] for pair in pairs])])[:, : len(grid)],
            params={"factor": np.array([pair.factors[sex] for pair in pairs])},
            last_ages=self.from_age + np.array([pair.last[sex] for pair in pairs]),
            joins=np.full(n, self.from_age),
            keeps_deaths=False,
        )


def _sex_number(observed: Schedules) -> int:
    return int(observed.grid.sex == "male")


def _pair_name(key: _Pair) -> str:
    others, year = key
    return " ".join(str(part) for part in (*dict(others).values(), year) if part) or "the table"


def _pair_keys(observed: Schedules) -> list[_Pair]:
    populations = observed.keys.populations
    labels = (
        zip(populations.columns, populations.labels[n], strict=True)
        for n in observed.keys.population
    )
    others = (tuple(sorted(pair for pair in label if pair[0] != "sex")) for label in labels)
    return list(zip(others, observed.keys.year.tolist(), strict=True))


def _pooled(years: Floats) -> Floats:
    """The mean over the years of q, and of the open rates that there are at each age."""
    known = (~np.isnan(years)).sum(axis=0)
    return np.nansum(years, axis=0) / np.where(known > 0, known, np.nan)


def _coordinated(qx: Floats, closing: Floats) -> _Coordinated:
    end = int(np.argmax((qx == 1).all(axis=0)))
    means = qx[:, : end + 1].mean(axis=1)
    was_crossed = bool(means[0] > means[1] + 1e-12)
    factors = np.ones(2) if means[0] > means[1] else means / means.mean()
    new = np.minimum(np.outer(factors, qx.mean(axis=0)), 1)
    new[:, end:] = 1
    last = np.argmax(new == 1, axis=1)
    mx = new / (1 - new / 2)
    # The open groups keep their own rates, unless those cross too.
    rates = np.where(last == end, np.nan_to_num(closing[:, end], nan=LAST_RATE), LAST_RATE)
    mx[:, end:] = rates.mean() if rates[0] > rates[1] else rates[:, None]
    return _Coordinated(mx, last, factors, was_crossed)
