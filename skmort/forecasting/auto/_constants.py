"""AutoForecaster's built-in numbers. docs/auto.md says how they were chosen."""

# The long-run yearly fall in log rates at these ages, from data of 1960-1989.
PATTERN_AGES = (0, 10, 20, 35, 50, 65, 80, 90, 110)
PATTERN = (0.037, 0.024, 0.010, 0.015, 0.017, 0.015, 0.014, 0.009, 0.0)

# Errors of log rates at these ages before any calibration: the standard deviation of one year's
# lasting shock, and that of the error in the yearly trend.
ERROR_AGES = (5, 25, 50, 75, 95)
SHOCK_ERRORS = (0.035, 0.04, 0.015, 0.014, 0.02)
TREND_ERRORS = (0.008, 0.018, 0.0075, 0.0075, 0.004)

# Half-lives and lengths are in years, and spreads are standard deviations of log rates.
TREND_HALF_LIVES = (1, 3, 9)
TREND_LENGTH = 20.0  # over which improvement is alike between ages
TREND_SPREAD = 0.005  # of improvement around the pattern
BORROWED = 0.4  # share of improvement taken from the pool
PATTERN_SHARE = 0.25  # share taken from the pattern at once
PATTERN_PULL = 0.08  # share of the rest that goes to the pattern each year
LEVEL_HALF_LIFE = 0.7
SHAPE_HALF_LIFE = 8.0
SHAPE_BEND = 0.01  # of the change in the adult age slope, per year of age
COHORT_SPREAD = 0.012
COHORT_FADE = 0.04  # per year
