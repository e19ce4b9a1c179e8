"""AutoForecaster's built-in numbers, with their reasons. docs/auto.md says how they were chosen.

Half-lives and lengths are in years. A name that ends in SD is a standard deviation of log rates,
or of their yearly change.
"""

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
# A population that is catching up stays ahead of the pattern for years, while a stall ends sooner.
CATCH_UP_LEAD = 0.02  # a yearly fall this much faster than the pattern's counts as half catching up
CATCH_UP_YEARS = 8  # for which the pull waits, at most
TAPER_AGES = (85, 110)  # a single long-term rate falls to 0 over these, as is usual among actuaries
LARGEST_LONG_TERM_RATE = 0.1  # no population has kept up half of this, so more is a percentage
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
# Few are left of a cohort this old, and its exposure is unreliable: its own pace goes to nothing.
COHORT_END_AGES = (85, 95)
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
RECOVERED = 0.0125  # back within this of the last ordinary year, a shock is over
SHOCK_PRIOR_SD, SHOCK_LENGTH = 0.1, 20.0  # of a shock's excess, and the ages that share it
RECOVERY = 0.4  # the share of the passing excess that goes each year
LASTING_SHARE, LASTING_SHARE_SD = 0.1, 0.4  # of the excess, which stays
PANDEMIC_SD = 0.03  # of what a pandemic that is under way may yet bring or take back

# Intervals and totals
# The overall trend's error, as a share of its distance from the pattern. A stall may end in a
# crisis or in a spurt, so it is less sure than a lead.
LEAD_SD, LAG_SD = 0.2, 0.6
SEX_RATIO_YEARS = 5  # whose exposures weight the sexes in a total
