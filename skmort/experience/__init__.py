"""The experience of a fund or a district: exposure, comparison with a standard, and limits."""

from skmort.experience._actual_to_expected import actual_to_expected
from skmort.experience._expectancy import life_expectancy_interval
from skmort.experience._exposure import exposure_table
from skmort.experience._pooling import pool_years

__all__ = ["actual_to_expected", "exposure_table", "life_expectancy_interval", "pool_years"]
