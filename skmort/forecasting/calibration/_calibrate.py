"""Sizing an error model on back-tests: by age, and for the mean that life expectancy follows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.calibration import _constants as constants
from skmort.forecasting.calibration._constants import TINY
from skmort.forecasting.calibration._error_model import ErrorModel, growth
from skmort.forecasting.calibration._history import History

# Anscombe's (1948) offset, with which the square root of a Poisson count has a steady variance.
_ANSCOMBE = 3 / 8


class Backtest(NamedTuple):
    """A forecast from ``origin`` of later years of the history. It may have NaN for some ages."""

    origin: int
    years: Ints
    rates: Floats
    # By age: of the known error in the rates that it starts from.
    own_variance: Floats | float = 0.0


def backtest_origins(years: Ints) -> list[int]:
    """Every second one of the last 30 years, as far as enough years come before it."""
    return [
        int(years[-1 - back])
        for back in constants.YEARS_BACK
        if len(years) - back >= constants.FEWEST_YEARS
    ]


def calibrate(
    history: History,
    backtests: Sequence[Backtest],
    pool: str,
    own_variance: Floats | float = 0.0,
    extra_trend_sd: float = 0.0,
) -> ErrorModel:
    """The errors to expect of a forecast, from those that its method made in the back-tests.

    ``own_variance`` is that of the known error in its starting rates, and ``extra_trend_sd`` an
    uncertainty of its overall trend that the back-tests cannot show.
    """
    x = history.grid.midpoints
    knots = np.array(
        [np.interp(x, constants.ERROR_AGES, row) for row in np.eye(len(constants.ERROR_AGES))]
    )
    by_age = history.prior_weight * (np.array(constants.ERROR_SD) @ knots) ** 2
    overall = history.prior_weight * np.array(constants.OVERALL_SD)[:, None] ** 2
    if backtests:
        tested = zip(*(_tested_cells(history, test) for test in backtests), strict=True)
        steps, deaths, expected, start = (np.concatenate(arrays) for arrays in tested)
        squares, noise = _squared_errors(deaths, expected)
        by_age = _variances(steps, squares, noise + start, by_age, knots, constants.EVIDENCE_BY_AGE)
        squares, noise = _squared_errors(*_overall_counts(history.death_weights, deaths, expected))
        overall = _variances(
            steps, squares, noise, overall, np.ones((1, 1)), constants.EVIDENCE_OVERALL
        )
    jump_off, innovation, trend = overall.ravel()
    targets = jump_off, max(innovation, _swing_variance(history)), trend + extra_trend_sd**2
    loadings = [
        _loadings(x, np.sqrt(variances), history.age_weights, target)
        for variances, target in zip(by_age, targets, strict=True)
    ]
    return ErrorModel(np.array(loadings), np.broadcast_to(np.sqrt(own_variance), len(x)), pool)


def misfit_variance(history: History, origin: int, next_rates: Floats) -> Floats:
    """By age, how far a forecast starts from the last observed years, beyond Poisson noise.

    ``next_rates`` are those of the two years after the origin, which are carried back in a line.
    """
    recent = history.between(origin - constants.MISFIT_YEARS + 1, origin)
    with np.errstate(all="ignore"):
        rates = next_rates[0] * (next_rates[1] / next_rates[0]) ** (
            recent.years[:, None] - origin - 1
        )
        expected = np.nan_to_num(recent.exposure * rates, posinf=0).sum(axis=0)
    squares, noise = _squared_errors(recent.deaths.sum(axis=0), expected)
    x = history.grid.midpoints
    weights = np.exp(-(((x[:, None] - x) / constants.MISFIT_WIDTH) ** 2)) * (expected > 1)
    weights /= noise + constants.USUAL_MISFIT_SD**2
    mean = weights @ (squares - noise) / (weights.sum(axis=1) + TINY)
    return constants.MISFIT_GROWTH * np.clip(mean, 0, constants.LARGEST_MISFIT_SD**2)


def _tested_cells(history: History, test: Backtest) -> tuple[Ints, Floats, Floats, Floats]:
    """Years ahead, actual and expected deaths, and the starting variance. No rate, no deaths."""
    rows, known = np.searchsorted(history.years, test.years), np.isfinite(test.rates)
    deaths = np.where(known, history.deaths[rows], 0)
    expected = history.exposure[rows] * np.where(known, test.rates, 0)
    return (
        test.years - test.origin,
        deaths,
        expected,
        np.broadcast_to(test.own_variance, known.shape),
    )


def _overall_counts(weights: Floats, deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each year's weighted sums of deaths, scaled so that their variance is their mean again."""
    scale = (expected @ weights) / (expected @ weights**2 + TINY)
    return (scale * (deaths @ weights))[:, None], (scale * (expected @ weights))[:, None]


def _squared_errors(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Squared errors, and their Poisson variance. Under one expected death tells nothing."""
    # Square roots steady the noise of small counts; for large ones this is the error of the log.
    errors = 2 * (np.sqrt((deaths + _ANSCOMBE) / (expected + _ANSCOMBE)) - 1)
    return errors**2, 1 / np.where(expected > 1, expected, TINY)


def _variances(
    steps: Ints, squares: Floats, noise: Floats, prior: Floats, knots: Floats, evidence: float
) -> Floats:
    """The three variances by age in ``noise + jump_off + innovation h + trend h^2``.

    Each is its prior times a factor whose logarithm is linear between the knots. The factors are
    the posterior mode under normal errors, found by Fisher scoring.
    """
    weight, precision = evidence / squares.shape[1], constants.VARIANCE_PRIOR_SD**-2
    logs, multiples = np.zeros((len(prior), len(knots))), growth(steps)
    for _ in range(constants.SCORING_STEPS):
        current = prior * np.exp(logs @ knots)
        inverse = 1 / (noise + multiples.T @ current)
        excess = np.minimum(squares * inverse, constants.LARGEST_SQUARE) - 1
        score = current * (multiples @ (excess * inverse)) @ knots.T
        by_age = (multiples[:, None] * multiples) @ inverse**2 * current[:, None] * current
        information = (by_age[:, None] * knots[:, None] @ knots.T).reshape(logs.size, -1)
        step = np.linalg.solve(
            weight / 2 * information + precision * np.eye(logs.size),
            (weight / 2 * score - precision * logs).ravel(),
        )
        logs += np.clip(step, -1, 1).reshape(logs.shape)
    return prior * np.exp(logs @ knots)


def _swing_variance(history: History) -> float:
    """The yearly variance of a random walk that swings as the overall level has, net of noise."""
    recent = history.between(history.years[-1] - constants.MEMORY, history.years[-1])
    weights, span = history.death_weights, constants.SWING_YEARS
    index = recent.index(weights)
    ends = recent.years >= recent.years[0] + span
    if ends.sum() < span:
        return 0.0
    changes = index[ends] - np.interp(recent.years[ends] - span, recent.years, index)
    deaths = recent.deaths.mean(axis=0) + TINY
    noise = 2 * (deaths @ weights**2) / (deaths @ weights) ** 2
    return float(np.var(changes) - noise) / span


def _loadings(ages: Floats, sd: Floats, weights: Floats, overall: float) -> Floats:
    """Factors by ages, which give each age its ``sd`` and the weighted mean a variance.

    One factor moves all ages and the others neighbouring ones. The mean's variance is linear in the
    first one's share, and where no share gives enough of it, every age's error grows.
    """
    centres = np.array(constants.BASIS_AGES)[:, None]
    distance = (np.minimum(ages, centres[-1]) - centres) / constants.BASIS_WIDTH
    bumps = np.exp(-(distance**2))
    bumps *= sd / np.linalg.norm(bumps, axis=0)
    together, apart = (sd @ weights) ** 2, np.sum((bumps @ weights) ** 2)
    tiny = np.finfo(float).tiny
    share = np.clip(overall - apart, 0, constants.LARGEST_COMMON_SHARE * (together - apart)) / (
        together - apart + tiny
    )
    loadings = np.vstack([np.sqrt(share) * sd, np.sqrt(1 - share) * bumps])
    reached = np.sum((loadings @ weights) ** 2)
    return loadings * np.sqrt(max(1, overall / (reached + tiny)))
