"""A likelihood model as a short specification."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, Literal

import numpy as np

from skmort._typing import Floats
from skmort.forecasting.engine._families import POISSON, Poisson

FREE: Final = "free"
# What an index is multiplied by at each age: estimated, or a given function of the ages.
AgeTerm = Callable[[Floats], Floats] | Literal["free"]


@dataclass(frozen=True)
class Structure:
    """The predictor ``a(x) + sum of b(x) k(t) + c(x) g(t - x)``.

    ``period`` has each b and ``cohort`` is c, or None for no g. ``cohort_trend=False`` allows g no
    mean and no linear trend. ``smoothing`` weighs the penalty of ``_smoothing.py``, which is for
    the Lee-Carter predictor.
    """

    period: tuple[AgeTerm, ...] = (FREE,)
    cohort: AgeTerm | None = None
    has_level: bool = True
    family: Poisson = POISSON
    cohort_trend: bool = True
    smoothing: float = 0.0
    n_shapes: int = 0  # estimated numbers inside the given functions, which count as parameters

    @property
    def free_b(self) -> list[int]:
        """The positions of the period terms whose b is estimated."""
        return [number for number, term in enumerate(self.period) if term == FREE]

    @property
    def has_cohorts(self) -> bool:
        return self.cohort is not None


def constant(x: Floats) -> Floats:
    return np.ones(len(x))


def centred(x: Floats) -> Floats:
    return x - x.mean()
