"""A likelihood model as a short specification."""

from collections.abc import Callable
from dataclasses import dataclass

from skmort._typing import Floats
from skmort.forecasting.engine._families import POISSON, Poisson


@dataclass(frozen=True)
class Structure:
    """The predictor ``a(x) + sum of k(t) b(x) + g(t - x)``.

    ``age_terms`` gives the fixed b(x) from the ages less their mean; None means one free b(x).
    ``cohort_trend`` is the degree of the polynomial that g may not contain; None means no g.
    """

    age_terms: Callable[[Floats], list[Floats]] | None = None
    has_level: bool = True
    cohort_trend: int | None = None
    family: Poisson = POISSON

    @property
    def has_free_b(self) -> bool:
        return self.age_terms is None

    @property
    def has_cohorts(self) -> bool:
        return self.cohort_trend is not None
