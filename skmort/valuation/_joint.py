"""Annuities on two independent lives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing, spans
from skmort._typing import Floats, Ints
from skmort._validation import check_choice
from skmort.lifetables._lives import ISSUE_AGE, Lives, labelled
from skmort.lifetables._open_group_checks import warn_of_assumed_open_group
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._columns import MAX_AGE
from skmort.tables._parse import table_cells
from skmort.tables._populations import ONLY
from skmort.valuation._payments import Payments
from skmort.valuation._survival import held_to, yearly_qx

# What each status pays, as multiples of annuities on the first life, the second, and both.
_STATUSES = {"joint": (0, 0, 1), "last_survivor": (1, 1, -1), "reversionary": (0, 1, -1)}


def joint_annuity(
    first: pd.DataFrame | Paths,
    second: pd.DataFrame | Paths,
    ages: tuple[int, int] | Sequence[tuple[int, int]],
    interest: float | pd.Series,
    status: str = "joint",
    *,
    timing: str = "due",
    term: int | None = None,
    deferral: int = 0,
    cohort: bool = False,
    frequency: int = 1,
    growth: float = 0.0,
) -> pd.Series | pd.DataFrame:
    """The expected present value of 1 a year, paid according to which of two people live.

    With p and p' their chances of being alive, the chance of a payment is ``p p'`` (joint),
    ``p + p' - p p'`` (last survivor) or ``p' - p p'`` (reversionary).

    Parameters
    ----------
    first, second : DataFrame or Paths
        Each life's mortality. A population column with several values in both, such as a region,
        is matched, and so are years and paths. For a man and a woman, give each their own sex:
        ``table.query("sex == 'male'")`` or ``paths.select(sex="male")``.
    ages : pair of int, or list of pairs
        The two ages now.
    interest : float or Series
        The yearly effective rate, 0.03 for 3%, or spot rates by term as in :func:`annuity`.
    status : {"joint", "last_survivor", "reversionary"}, default="joint"
        Pay while both live, while either lives, or to the second after the first has died.
    timing, term, deferral, cohort, frequency, growth
        As in :func:`annuity`.

    Returns
    -------
    Series or DataFrame
        Indexed by year and by the population columns, except one in which each life has its own
        single value. A list of pairs adds ``first_age`` and ``second_age``. Paths give one column
        per path.

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("year == 2012")
    >>> men, women = table.query("sex == 'male'"), table.query("sex == 'female'")
    >>> widow = skmort.joint_annuity(men, women, (65, 62), 0.03, "reversionary", frequency=12)
    >>> print(widow[2012].round(1))
    4.5
    """
    payments = Payments.of(interest, timing, term, deferral, frequency, growth)
    check_choice("status", status, _STATUSES)
    pairs = np.array(ages, dtype=object)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise ValueError(f"ages must be a pair such as (65, 62), or a list of pairs, not {ages!r}.")
    if isinstance(first, Paths) and isinstance(second, Paths) and len(first) != len(second):
        raise ValueError(
            f"first has {len(first)} paths and second has {len(second)}. Simulate as many for "
            "each, or take both from one simulation with Paths.select."
        )

    def value(qx: Floats, other: Floats) -> Floats:
        parts = zip(_STATUSES[status], [(qx,), (other,), (qx, other)], strict=True)
        return sum(sign * payments.while_alive(*lives) for sign, lives in parts if sign)  # type: ignore[return-value]

    # Copies of one Lives give each of their warnings once.
    lives = Lives(0, cohort, payments.span)

    def valued(*data: Cells | Paths) -> tuple[pd.DataFrame, Floats]:
        keys, values = [], []
        for x, y in pairs.reshape(-1, 2):
            one, two = _Life(data[0], replace(lives, age=x)), _Life(data[1], replace(lives, age=y))
            labels, found = _over_couples(one, two, value)
            keys.append(labels.assign(first_age=x, second_age=y) if pairs.ndim == 2 else labels)
            values.append(found)
        return pd.concat(keys, ignore_index=True), np.concatenate(values)

    one, two = (data if isinstance(data, Paths) else table_cells(data) for data in (first, second))
    keys, values = valued(one, two)
    if isinstance(one, Cells):
        warn_of_assumed_open_group(first, one, lambda cells: valued(cells, two)[1])
    if isinstance(two, Cells):
        warn_of_assumed_open_group(second, two, lambda cells: valued(one, cells)[1])
    has_paths = isinstance(first, Paths) or isinstance(second, Paths)
    if keys.columns.empty:
        keys["population"] = ONLY
    index = keys.set_index(list(keys)).index
    result = labelled(values if has_paths else values[:, 0], index, "annuity")
    return result.sort_index() if pairs.ndim == 2 else result


class _Life:
    """One of the two lives. ``labels`` has a row for each population, indexed by its number."""

    def __init__(self, data: Cells | Paths, lives: Lives) -> None:
        self.data, self.lives = data, lives
        if isinstance(data, Paths):
            self.populations, self.has_year = data._populations, True
            numbers = np.arange(len(self.populations))
        else:
            self.populations, self.has_year = data.populations, data.has_year
            n_years = int(min(lives.span, max(MAX_AGE - lives.age, 0))) + 1
            self.found = lives.in_table(data, lambda *rates: held_to(yearly_qx(*rates), n_years))
            numbers = np.unique(self.found.population)
        rows = [self.populations.labels[number] for number in numbers]
        self.labels = pd.DataFrame(rows, numbers, list(self.populations.columns))

    def blocks(self, number: int) -> Iterable[tuple[Ints, Floats]]:
        """A population's years, and its yearly q as years by paths by durations."""
        if isinstance(self.data, Paths):
            source, name = self.data._sources[number], self.populations.name(number)
            years, rates = self.data._years(source), self.data._blocks(source)
            return (self.lives.in_block(source.grid, years, mx, name, yearly_qx) for mx in rates)
        rows = slice(*np.searchsorted(self.found.population, [number, number + 1]))
        return repeat((self.found.year[rows], self.found.values[rows, None]))


def _over_couples(
    first: _Life, second: _Life, value: Callable[[Floats, Floats], Floats]
) -> tuple[pd.DataFrame, Floats]:
    """The labels of every couple and year, and their values as rows by paths."""
    couples = _couples(first.labels, second.labels)
    has_paths = isinstance(first.data, Paths) or isinstance(second.data, Paths)
    all_years, values = [], []
    for one, two in couples.index:
        blocks = []
        for (years, qx), (other_years, other) in zip(
            first.blocks(one), second.blocks(two), strict=False
        ):
            if first.has_year and second.has_year:
                years, rows, other_rows = _shared_years(years, other_years)
                qx, other = qx[rows], other[other_rows]
            blocks.append(value(qx, other))
            if not has_paths:
                break
        all_years.append(years if first.has_year else other_years)
        values.append(np.concatenate(blocks, axis=1))
    keys = couples.iloc[np.repeat(np.arange(len(couples)), list(map(len, all_years)))]
    if first.has_year or second.has_year:
        keys = keys.assign(year=np.concatenate(all_years))
    return keys, np.concatenate(values)


def _shared_years(years: Ints, others: Ints) -> Any:
    shared = np.intersect1d(years, others, return_indices=True)
    if not len(shared[0]):
        raise ValueError(
            f"first can be valued in {spans(years)} and second in {spans(others)}, so they share "
            "no year. Give both the same years, or drop the year column of a single schedule."
        )
    return shared


def _couples(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The labels of each couple, indexed by the numbers of its two populations."""
    matched = []
    for column in first.columns.intersection(second.columns):
        ours, theirs = set(first[column]), set(second[column])
        if len(ours) == 1 or len(theirs) == 1:
            # A single value only says who that life is, so the other life's values label the rows.
            if len(ours) == 1 and ours != theirs:
                first = first.drop(columns=column)
            if len(theirs) == 1:
                second = second.drop(columns=column)
        elif column == ISSUE_AGE:
            second = second.rename(columns={column: f"second_{column}"})
        else:
            matched.append(column)
    sides = [
        side.assign(_all=0, **{name: side.index})
        for name, side in (("_first", first), ("_second", second))
    ]
    couples = sides[0].merge(sides[1], on=[*matched, "_all"], how="outer")
    if (alone := couples[["_first", "_second"]].isna().any(axis=1)).any():
        names = (" / ".join(map(str, row)) for row in couples.loc[alone, matched].to_numpy())
        raise ValueError(
            f"first and second are matched on {listing(matched)}, but only one of them has "
            f"{listing(names)}. Select the same populations from both."
        )
    return couples.drop(columns="_all").set_index(["_first", "_second"]).sort_index()
