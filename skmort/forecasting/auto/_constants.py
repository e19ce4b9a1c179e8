"""AutoForecaster's built-in numbers. docs/auto.md says how they were chosen."""

from dataclasses import dataclass

# The long-run yearly fall in log rates at these ages, from data of 1960-1989.
PATTERN_AGES = (0, 10, 20, 35, 50, 65, 80, 90, 110)
PATTERN = (0.037, 0.024, 0.010, 0.015, 0.017, 0.015, 0.014, 0.009, 0.0)

# Errors of log rates at these ages before any calibration: the standard deviation of one year's
# lasting shock, and that of the error in the yearly trend.
ERROR_AGES = (5, 25, 50, 75, 95)
SHOCK_ERRORS = (0.035, 0.04, 0.015, 0.014, 0.02)
TREND_ERRORS = (0.008, 0.018, 0.0075, 0.0075, 0.004)


@dataclass(frozen=True)
class Constants:
    """Half-lives and lengths are in years, and spreads are standard deviations of log rates."""

    trend_half_lives: tuple[float, ...] = (1, 3, 9)
    trend_length: float = 20.0  # over which improvement is alike between ages
    trend_spread: float = 0.005  # of improvement around the pattern
    borrowed: float = 0.4  # share of improvement taken from the pool
    pattern_share: float = 0.25  # share taken from the pattern at once
    pattern_pull: float = 0.08  # share of the rest that goes to the pattern each year
    level_half_life: float = 0.7
    shape_half_life: float = 8.0
    shape_bend: float = 0.01  # of the change in the adult age slope, per year of age
    cohort_spread: float = 0.012
    cohort_fade: float = 0.04  # per year


CONSTANTS = Constants()
