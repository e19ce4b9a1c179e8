"""AutoForecaster's built-in numbers, with their reasons. docs/auto.md says how they were chosen.

Half-lives and lengths are in years. A name that ends in SD is a standard deviation of log rates,
or of their yearly change.
"""

# Keeps 0 / 0 at 0 where there are no deaths or no exposure, and is lost beside any real count.
TINY = 1e-9

# The history
MEMORY = 50  # years further back than this have no weight to speak of
FORMULA_SD = 5e-4  # a level that keeps this close to its trend comes from a formula
LEAST_DISPERSION_OF_COUNTS = 0.1  # counts smoother than this were graduated, and are not Poisson
DISPERSION_RANGE = (1e-6, 1e5)  # a life table stands for between one life and 100 billion
CONTINUITY = 0.5  # half a death, which gives a count of zero a logarithm
INDEX_CONTINUITY = 1e-3  # deaths added to a whole year's, for a year that has none

# The long-run yearly fall in log rates at these ages, from data of 1960-1989.
PATTERN_AGES = (0, 10, 20, 35, 50, 65, 80, 90, 110)
PATTERN = (0.037, 0.024, 0.010, 0.015, 0.017, 0.015, 0.014, 0.009, 0.0)

# The trend
TREND_HALF_LIVES = (1, 3, 9)  # no one memory suits every era, so three are averaged
TREND_LENGTH = 20.0  # over which improvement is alike between ages
TREND_PRIOR_SD = 0.005  # of improvement around the pattern
TREND_NUGGET_SD = 0.005  # what is real in one age's trend, but tells nothing of its neighbours'
SLOPE_PRIOR_PRECISION = 100  # a prior of +-10% a year keeps the slope of one or two deaths finite
SLOPE_STEPS, LARGEST_SLOPE_STEP = 4, 0.1  # Newton's method, which starts near the answer
POOLED_SHARE = 0.4  # of improvement that is taken from the pool
PATTERN_SHARE = 0.25  # taken from the pattern at once
PATTERN_PULL = 0.08  # share of the rest that goes to the pattern each year
RISING = 0.005  # a yearly rise in log rates that is worth a warning

# The jump-off rates
SHAPE_HALF_LIFE = 8.0  # the age shape changes slowly
LEVEL_HALF_LIFE = 0.7  # its height does not
# Recent departures from the age shape, broad and local: (standard deviation, length in age).
DEPARTURES = ((0.06, 20.0), (0.02, 2.0))
MANY_DEATHS = 100  # from here the logarithm of a count has no bias to speak of
LARGEST_FALL = -0.99  # keeps that logarithm finite where no death was seen
NEIGHBOUR_LENGTH = 2.0  # ages this near tell a smoothed rate, and so its variance
PRIOR_DEATHS = 10  # what the standard shape is worth: with no data, a rate is known to +-30%

# Smoothing over age
# A rough age shape. It holds, by half a death's weight, the ages that the data cannot place.
STANDARD_AGES = (0.5, 1.5, 5, 10, 20, 35, 50, 65, 80, 95, 110)
STANDARD_LOG_RATES = (-5.3, -7.7, -8.6, -8.7, -7.3, -6.7, -5.4, -4.0, -2.6, -1.2, -0.4)
STANDARD_WEIGHT = 0.5
CURVATURE_SD = 0.01  # of the change in the adult age slope, per year of age
# Rates turn sharply in childhood and youth: multiples of the adult curvature, by age.
CURVATURE_AGES, CURVATURE_MULTIPLES = (1.5, 3, 10, 20, 30), (200, 15, 8, 8, 1)
# An open group is hardly on the curve, and the less so the earlier it starts.
OPEN_GROUP_AGES, OPEN_GROUP_SD = (90, 110), (0.5, 0.05)
SHAPE_STEPS, LARGEST_SHAPE_STEP = 25, 2  # Newton's method
SHAPE_TOLERANCE = 0.01  # the error after a Newton step this small is about its square

# Cohorts
COHORT_YEARS, COHORT_HALF_LIFE = 20, 10  # the changes that tell a cohort's pace
COHORT_AGES = (15, 35)  # over these ages a cohort's pace goes from telling nothing to counting
COHORT_PRIOR_SD, COHORT_LENGTH = 0.012, 5.0  # of that pace, and the birth years that share it
COHORT_NUGGET = 4  # a single birth year's own variance, as a multiple of the shared one
COHORT_FADE = 0.04  # per year
CELL_NUGGET_SD = 0.02  # what is real in one cell's change, but tells nothing of others
# The part of improvement that belongs to ages: so smooth that it cannot absorb a cohort's.
AGE_EFFECT_SD, AGE_EFFECT_LENGTH, AGE_EFFECT_NUGGET_SD = 0.008, 40.0, 0.01

# Shocks
SHOCK_WEIGHT = 1e-3  # not 0, so that a history of nothing but shocks still has a level
# A shock's least size, and least multiple of the noise. Known pandemic years need less evidence.
SHOCK_EVIDENCE, PANDEMIC_EVIDENCE, PANDEMIC_YEARS = (0.05, 3.0), (0.025, 2.0), (2020, 2021, 2022)
LONGEST_SHOCK = 4  # a rise that lasts longer is a new level
BASELINE_YEARS = 10  # the ordinary years whose line a shock stands above
# A baseline of a few years leans on the usual pace, with the weight of three years' data.
USUAL_SLOPE, USUAL_SLOPE_WEIGHT = -0.015, 2
LASTING_SHOCK_SD = 0.5  # of the share of a last year's shock that stays

# Errors of log rates at these ages before any calibration: the standard deviation of one year's
# innovation, and that of the error in the yearly trend.
ERROR_AGES = (5, 25, 50, 75, 95)
INNOVATION_SD = (0.035, 0.04, 0.015, 0.014, 0.02)
TREND_SD = (0.008, 0.018, 0.0075, 0.0075, 0.004)

# Calibration
YEARS_BACK = range(2, 31, 2)  # the origins; neighbouring years would repeat each other's errors
TESTED_YEARS = 20  # after each origin
FEWEST_BACKTEST_YEARS = 5  # before it
EVIDENCE_PER_YEAR = 0.5  # cells err together: a tested year is worth this many independent errors
VARIANCE_PRIOR_SD = 0.7  # of the logarithm of a variance around its built-in value
LARGEST_SQUARE = 9  # an error counts as three standard deviations at most
SCORING_STEPS = 8  # of Fisher scoring, each by a factor of e at most

# Paths
# The shares of an error's variance that all ages have in common, and that the pool has.
ALL_AGES_SHARE, POOL_SHARE = 0.3, 0.7
BASIS_AGES, BASIS_WIDTH = range(0, 121, 15), 12.0  # Gaussian bumps that carry the rest
SCALE_SD = 0.25  # the size of the errors is itself uncertain, which gives them heavy tails
