"""Life tables, and the figures that are read from them."""

from typing import Any

import skmort
from skmort.lifetables._life_table import life_expectancy, life_table
from skmort.lifetables._moments import lifetime_moments
from skmort.lifetables._paths import Paths

__all__ = ["Paths", "annuity", "life_expectancy", "life_table", "lifetime_moments"]


def __getattr__(name: str) -> Any:
    # annuity is in skmort.valuation, which is built on this package, so it loads on first use.
    if name == "annuity":
        return skmort.annuity
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
