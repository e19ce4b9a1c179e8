"""The calibration's built-in numbers, with their reasons. docs/calibration.md has the method.

A name that ends in SD is a standard deviation of log rates, or of their yearly change.
"""

# Keeps 0 / 0 at 0 where there are no deaths or no exposure, and is lost beside any real count.
TINY = 1e-9

# The history
MEMORY = 50  # years further back than this have no weight to speak of
RECENT_YEARS = 10  # their life table tells what a death at each age costs
FORMULA_SD = 5e-4  # a level that keeps this close to its trend comes from a formula
LEAST_DISPERSION_OF_COUNTS = 0.1  # counts smoother than this were graduated, and are not Poisson
DISPERSION_RANGE = (1e-6, 1e5)  # a life table stands for between one life and 100 billion
CONTINUITY = 0.5  # half a death, which gives a count of zero a logarithm
INDEX_CONTINUITY = 1e-3  # deaths added to a whole year's, for a year that has none

# The back-tests
YEARS_BACK = range(2, 31, 2)  # the origins; neighbouring years would repeat each other's errors
TESTED_YEARS = 20  # after each origin
FEWEST_YEARS = 5  # before it

# Errors before any calibration: of the jump-off, of one year's innovation, and of the yearly trend.
ERROR_AGES = (5, 25, 50, 75, 95)
ERROR_SD = (
    (0.035, 0.04, 0.015, 0.014, 0.02),
    (0.035, 0.04, 0.015, 0.014, 0.02),
    (0.008, 0.018, 0.0075, 0.0075, 0.004),
)
OVERALL_SD = (0.015, 0.011, 0.0055)  # the same for the mean over ages that life expectancy follows

# Calibration
# Errors overlap: a tested year is worth this many independent ones, over all ages and overall.
EVIDENCE_BY_AGE, EVIDENCE_OVERALL = 0.5, 0.1
VARIANCE_PRIOR_SD = 0.7  # of the logarithm of a variance around its built-in value
LARGEST_SQUARE = 9  # an error counts as three standard deviations at most
SCORING_STEPS = 8  # of Fisher scoring, each by a factor of e at most
SWING_YEARS = 4  # changes over this long show crises and spurts more than single winters

# A model that misses the last years will miss the next ones, which no earlier back-test can show.
MISFIT_YEARS, MISFIT_WIDTH = 2, 3.0  # the years, and the neighbouring ages, that measure it
USUAL_MISFIT_SD, LARGEST_MISFIT_SD = 0.1, 2.0
MISFIT_GROWTH = 2.0  # of its variance: what has drifted apart goes on drifting

# Paths
POOL_SHARE = 0.7  # of an error's variance, which a pool's populations have in common
BASIS_AGES, BASIS_WIDTH = range(0, 121, 15), 12.0  # bumps that neighbouring ages err along
LARGEST_COMMON_SHARE = 0.8  # ages never move quite as one
DEGREES_OF_FREEDOM = 8  # the size of the errors is itself uncertain, so they follow Student's t
LARGEST_LOG_RATE = 100  # far from any real rate, and from overflow
