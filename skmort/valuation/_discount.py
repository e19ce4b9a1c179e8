"""Discounting at one rate of interest, or on a curve of spot rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort._typing import Floats
from skmort._validation import check_number

# No curve runs this far in years, so a longer term is a month, a day or a calendar year.
_LONGEST_TERM = 200


def check_rate(name: str, rate: Any) -> float:
    """Return a yearly rate, unless it looks like a percentage."""
    return check_number(f"{name} (0.03 for 3%)", rate, -0.5, 1, closed=False)


@dataclass(frozen=True, eq=False)
class Discount:
    """Discount factors ``v(t) = (1 + spot(t))^-t``.

    Between the terms ``log v`` is linear, so the forward rate is constant. The first spot rate
    holds before the first term, and the last after the last.
    """

    terms: Floats
    spots: Floats

    @classmethod
    def of(cls, interest: float | pd.Series) -> "Discount":
        if not isinstance(interest, pd.Series):
            if not np.isscalar(interest):
                raise ValueError(
                    "interest must be a number, or a pandas Series of spot rates whose index is "
                    f"the term in years, not {type(interest).__name__}."
                )
            return cls(np.zeros(1), np.array([check_rate("interest", interest)]))
        terms = interest.index
        in_years = terms.dtype.kind in "iuf" and all(0 <= term <= _LONGEST_TERM for term in terms)
        if interest.empty or not in_years or not terms.is_unique:
            raise ValueError(
                f"The index of interest must be distinct terms in years, up to {_LONGEST_TERM}, "
                f"not {listing(map(repr, terms)) or 'empty'}."
            )
        if isinstance(terms, pd.RangeIndex) and terms[0] == 0 and interest.nunique() > 1:
            warn(
                "The index of interest is 0, 1, 2, ..., as pandas gives by default, so its second "
                "rate is taken as the one-year rate. If the first is, use "
                f"interest.set_axis(range(1, {len(terms) + 1})); if not, use interest[1:]."
            )
        curve = interest.sort_index()
        spots = [check_rate(f"interest at term {term:g}", rate) for term, rate in curve.items()]
        return cls(curve.index.to_numpy(dtype=float), np.array(spots))

    def __call__(self, times: Floats) -> Floats:
        forces = np.log1p(self.spots)
        inside = np.interp(times, np.append(0, self.terms), np.append(0, self.terms * forces))
        return np.exp(-np.where(times < self.terms[-1], inside, times * forces[-1]))
