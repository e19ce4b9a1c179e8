"""The pensions of many members at once.

Each distinct life is followed once. Amounts are added up by life, or by couple, and by the year in
which they start, so the work hardly depends on the number of members.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skmort._typing import Floats, Ints
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import survivors
from skmort.valuation._discount import Discount
from skmort.valuation._payments import Payments
from skmort.valuation._survival import held_to

# From a population and some ages to blocks of paths. A block has each age's q as paths by years.
Mortality = Callable[[int, Ints], Iterable[list[Floats]]]


class Members(NamedTuple):
    """One entry each. A partner gets ``share`` of the amount after the member's death."""

    population: Ints
    age: Ints
    amount: Floats
    deferral: Ints
    partner_population: Ints
    partner_age: Ints
    share: Floats

    @property
    def youngest(self) -> int:
        """The lowest age of a member, or of a partner with a pension."""
        return int(np.append(self.age, self.partner_age[self.share > 0]).min())

    def take(self, rows: np.ndarray) -> "Members":
        return Members(*(column[rows] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class SchemeValue:
    """Means over the paths by member, and the whole scheme's payments as years by paths."""

    own_pension: Floats
    partner_pension: Floats
    cash_flows: Floats
    present_values: Floats

    @property
    def totals(self) -> Floats:
        return self.present_values.sum(axis=0)


def value_scheme(
    members: Members, groups: list[list[int]], mortality: Mortality, payments: Payments
) -> SchemeValue:
    """Value every member as ``amount (annuity + share reversionary annuity)``, both deferred.

    Each of ``groups`` holds populations among which partners are found.
    """
    n_years = max(MAX_AGE - members.youngest, members.deferral.max() + 1)
    undiscounted = replace(payments, discount=Discount.of(0.0))
    moments = np.stack([undiscounted.moments(n_years), payments.moments(n_years)])
    values, flows = np.zeros((2, len(members.age))), np.zeros((2, 1, 1))
    for group in groups:
        if (rows := np.isin(members.population, group)).any():
            values[:, rows], group_flows = _value_group(members.take(rows), mortality, moments)
            flows = flows + group_flows
    return SchemeValue(values[0], values[1], *flows)


class _Survivors(NamedTuple):
    """The share alive at the start of each year, and dying in it, as years by ages by paths."""

    ages: Ints
    alive: Floats
    dying: Floats

    @classmethod
    def of(cls, ages: Ints, yearly_qx: list[Floats], n_years: int) -> "_Survivors":
        qx = np.stack([held_to(one, n_years) for one in yearly_qx])
        alive = survivors(qx)
        return cls(
            ages, *(np.ascontiguousarray(it.transpose(2, 0, 1)) for it in (alive, alive * qx))
        )


def _value_group(members: Members, mortality: Mortality, moments: Floats) -> tuple[Floats, Floats]:
    """The members' own and their partners' pensions; and payments, plain and discounted."""
    has_partner = members.share > 0
    populations = np.append(members.population, members.partner_population[has_partner])
    all_ages = np.append(members.age, members.partner_age[has_partner])
    ages = {int(it): np.unique(all_ages[populations == it]) for it in np.unique(populations)}
    couples = np.column_stack([members.population, members.partner_population])
    couples = np.unique(couples[has_partner], axis=0)
    sums, flows = np.zeros((2, len(members.age))), []
    for block in zip(*(mortality(*entry) for entry in ages.items()), strict=True):
        lives = {
            number: _Survivors.of(ages[number], qx, moments.shape[-1])
            for number, qx in zip(ages, block, strict=True)
        }
        paid = []
        for number, life in lives.items():
            rows = members.population == number
            values, payments = _own_pensions(members.take(rows), life, moments)
            sums[0, rows] += values
            paid.append(payments)
        for first, second in couples:
            rows = has_partner & (members.population == first)
            rows &= members.partner_population == second
            values, payments = _reversions(members.take(rows), lives[first], lives[second], moments)
            sums[1, rows] += values
            paid.append(payments)
        flows.append(np.sum(paid, axis=0))
    every_path = np.concatenate(flows, axis=-1)
    return sums / every_path.shape[-1], every_path


def _own_pensions(members: Members, life: _Survivors, moments: Floats) -> tuple[Floats, Floats]:
    """Each pension's value summed over the paths; and the payments as in ``_payments``."""
    index = members.deferral, np.searchsorted(life.ages, members.age)
    due = _amounts_due(index, members.amount, life.alive.shape[:2])[:, None]
    whole, linear, _ = moments[1, :, :, None]
    yearly = whole * life.alive.sum(axis=-1) - linear * life.dying.sum(axis=-1)
    terms = [(due @ life.alive)[:, 0], -(due @ life.dying)[:, 0]]
    return members.amount * _from_each_year_on(yearly)[index], _payments(terms, moments)


def _reversions(
    members: Members, first: _Survivors, second: _Survivors, moments: Floats
) -> tuple[Floats, Floats]:
    """The same for partners. With l alive and d dying, at a time s into the year they are paid

    ``(1 - l + s d) (l' - s d') = (1 - l) l' + s (d l' - (1 - l) d') - s^2 d d'``.
    """
    amounts, dead = members.amount * members.share, 1 - first.alive
    lives = (
        np.searchsorted(first.ages, members.age),
        np.searchsorted(second.ages, members.partner_age),
    )
    index = members.deferral, *lives
    whole, linear, square = moments[1, :, :, None, None]
    yearly = dead @ (whole * second.alive - linear * second.dying).mT
    yearly += first.dying @ (linear * second.alive - square * second.dying).mT
    due = _amounts_due(index, amounts, yearly.shape)
    alive, dying = due @ second.alive, due @ second.dying
    over_ages = partial(np.einsum, "yap,yap->yp")
    terms = [
        over_ages(dead, alive),
        over_ages(first.dying, alive) - over_ages(dead, dying),
        -over_ages(first.dying, dying),
    ]
    return amounts * _from_each_year_on(yearly)[index], _payments(terms, moments)


def _amounts_due(index: tuple[Ints, ...], amounts: Floats, shape: tuple[int, ...]) -> Floats:
    """The amounts whose deferral is over, as years by lives."""
    starting = np.zeros(shape)
    np.add.at(starting, index, amounts)
    return starting.cumsum(axis=0)


def _from_each_year_on(yearly: Floats) -> Floats:
    return yearly[::-1].cumsum(axis=0)[::-1]


def _payments(terms: Sequence[Floats], moments: Floats) -> Floats:
    """Plain and discounted payments as years by paths, from the coefficients of 1, s and s^2."""
    return np.einsum("vky,kyp->vyp", moments[:, : len(terms)], np.array(terms))
