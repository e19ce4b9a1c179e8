"""Life tables, and the figures that are read from them."""

from skmort.lifetables._annuity import annuity
from skmort.lifetables._life_table import life_expectancy, life_table
from skmort.lifetables._moments import lifetime_moments
from skmort.lifetables._paths import Paths

__all__ = ["Paths", "annuity", "life_expectancy", "life_table", "lifetime_moments"]
