"""Yearly patterns of payment, and their expected present value. Every benefit is built on this.

Deaths are uniform within a year of age, so a life that reaches year k is alive at k + s with
probability ``1 - s q(k)``. For two lives it is a product of two such terms. A year's payments
therefore enter only through their moments in s, and monthly payments cost no more than yearly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort._validation import check_choice, check_integer
from skmort.tables._grid import survivors
from skmort.valuation._discount import Discount, check_rate
from skmort.valuation._survival import held_to

_DAILY = 366


@dataclass(frozen=True, eq=False)
class Payments:
    """``(1 + growth)^k`` in each year k from ``start`` to before ``end``, in equal instalments.

    ``dates`` are the instalments' times within the year.
    """

    discount: Discount
    dates: Floats
    growth: float
    start: int
    end: float

    @classmethod
    def of(
        cls,
        interest: float | pd.Series,
        timing: str = "due",
        term: int | None = None,
        deferral: int = 0,
        frequency: int = 1,
        growth: float = 0.0,
    ) -> "Payments":
        discount = Discount.of(interest)
        check_choice("timing", timing, ("due", "immediate"))
        start = check_integer("deferral", deferral, low=0)
        end = np.inf if term is None else start + check_integer("term", term)
        periods = np.arange(check_integer("frequency", frequency, high=_DAILY))
        dates = (periods + (timing == "immediate")) / frequency
        return cls(discount, dates, check_rate("growth", growth), start, end)

    @property
    def span(self) -> float:
        """The years of mortality that the payments depend on."""
        return max(np.ceil(self.end - 1 + self.dates[-1]), 1)

    def moments(self, n_years: int) -> Floats:
        """``sum over dates s of s^p v(k + s) instalment(k)``, for p = 0, 1, 2 by years k."""
        years = np.arange(n_years)
        paid = (self.start <= years) & (years < self.end)
        instalment = paid * (1 + self.growth) ** years / len(self.dates)
        powers = self.dates ** np.arange(3)[:, None]
        return powers @ self.discount(years + self.dates[:, None]) * instalment

    def while_alive(self, *lives: Floats) -> Floats:
        """The value of paying on each date that one life, or both of two, live to see."""
        qx = self._aligned(lives)
        whole, linear, square = self.moments(qx[0].shape[-1])
        yearly = whole - linear * sum(qx)
        if len(qx) == 1:
            return self._total(yearly, qx[0])
        both_die = qx[0] * qx[1]
        return self._total(yearly + square * both_die, qx[0] + qx[1] - both_die)

    def on_death(self, qx: Floats) -> Floats:
        """The value of paying the year's whole amount on the first date after death."""
        (qx,) = self._aligned([qx])
        return self._total(self.moments(qx.shape[-1])[0] * qx, qx)

    def _aligned(self, lives: Sequence[Floats]) -> list[Floats]:
        """The lives' yearly q, up to a year after which q, interest and growth are constant."""
        steady = max(self.start, np.ceil(self.discount.terms[-1]))
        n_years = max(steady + 1, *(qx.shape[-1] for qx in lives))
        return [held_to(qx, int(min(n_years, self.end))) for qx in lives]

    def _total(self, yearly: Floats, qx: Floats) -> Floats:
        """Add up each year's value per survivor. Those from the last on form a geometric series."""
        values = survivors(qx) * yearly
        ratio = (1 - qx[..., -1]) * (1 + self.growth) / (1 + self.discount.spots[-1])
        n_left = self.end - qx.shape[-1] + 1
        if n_left == np.inf and (ratio >= 1).any():
            raise ValueError(
                "The benefit has no finite value: growth less interest outweighs the death rate "
                "of the last age group. Give a term, or extend the table with a tail."
            )
        series = np.full(ratio.shape, float(n_left))
        np.divide(1 - ratio**n_left, 1 - ratio, out=series, where=np.abs(1 - ratio) > 1e-9)
        return values[..., :-1].sum(axis=-1) + values[..., -1] * series
