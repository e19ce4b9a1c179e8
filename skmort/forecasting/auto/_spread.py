"""AutoForecaster's uncertainty, calibrated on its own past errors."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto._constants import ERROR_AGES, SHOCK_ERRORS, TREND_ERRORS
from skmort.forecasting.auto._history import History
from skmort.forecasting.auto._outlook import Outlook
from skmort.lifetables._noise import Noise

TESTED_YEARS = 20
# Neighbouring cells err together: a tested year counts as this many independent observations.
_EVIDENCE_PER_YEAR = 0.5
_PRIOR_SPREAD = 0.7  # of the logarithm of a variance around its built-in value
_LARGEST_SQUARE = 9  # an error counts as three standard deviations at most
# The shares of an error's variance that all ages have in common, and that the pool has.
_ALL_AGES, _WHOLE_POOL = 0.3, 0.7
_BUMP_AGES, _BUMP_WIDTH = np.arange(0, 121, 15), 12.0
# The size of the errors is itself uncertain, which gives them heavy tails.
_SCALE_SPREAD = 0.25


@dataclass(frozen=True, eq=False)
class Spread:
    """Standard deviations by age: of the starting level, of each year's shock, and of the trend."""

    ages: Floats
    level: Floats
    shock: Floats
    trend: Floats
    lasting: float  # of a recent shock year's excess, which may not go away

    def sample(self, steps: Ints, noise: Noise, own: str, pool: str) -> Floats:
        """Errors of log rates, as paths by steps by ages."""
        bumps = np.exp(-(((np.minimum(self.ages, 120) - _BUMP_AGES[:, None]) / _BUMP_WIDTH) ** 2))
        bumps *= np.sqrt((1 - _ALL_AGES) / (bumps**2).sum(axis=0))
        loadings = np.vstack([np.full(len(self.ages), np.sqrt(_ALL_AGES)), bumps])
        # Along the second axis: the trend's error, then the shocks of the origin and later years.
        shape = steps[-1] + 2, len(loadings)
        normal = np.sqrt(_WHOLE_POOL) * noise.normal(f"pool of {pool}", *shape)
        normal += np.sqrt(1 - _WHOLE_POOL) * noise.normal(own, *shape)
        scale, remaining = noise.normal(f"scale of {pool}", 2).T[..., None, None]
        normal *= np.exp(_SCALE_SPREAD * scale - _SCALE_SPREAD**2)
        errors = normal[:, 1:].cumsum(axis=1)[:, steps] @ (loadings * self.shock)
        # Past the tested horizons today's trend has faded, and its error adds up more slowly.
        reach = np.minimum(steps, np.sqrt(TESTED_YEARS * steps))
        errors += normal[:, :1] @ (loadings * self.trend) * reach[:, None]
        errors += (
            noise.normal(f"level of {own}", 1, len(self.ages)) * self.level
            + remaining * self.lasting
        )
        return errors


def calibrated(history: History, final: Outlook, past: list[Outlook], lasting: float) -> Spread:
    """Scale the built-in errors, by age and for short and long horizons, to the past forecasts'."""
    x = history.grid.midpoints
    knots = np.array([np.interp(x, ERROR_AGES, unit) for unit in np.eye(len(ERROR_AGES))])
    usual = (np.array([SHOCK_ERRORS, TREND_ERRORS]) @ knots) ** 2 * history.unsteadiness
    logs: Floats = np.zeros((2, len(knots)))
    if past:
        tests = zip(*(_errors(history, outlook) for outlook in past), strict=True)
        steps, squares, noise = (np.concatenate(arrays) for arrays in tests)
        logs = _log_factors(steps, squares, noise, usual, knots)
    shock, trend = np.sqrt(usual * np.exp(logs @ knots))
    return Spread(x, np.sqrt(final.level_variance), shock, trend, lasting)


def _errors(history: History, outlook: Outlook) -> tuple[Ints, Floats, Floats]:
    """Years ahead, each cell's squared error, and the variance that is not the forecast's fault."""
    later = history.between(outlook.origin + 1, outlook.origin + TESTED_YEARS)
    steps = later.years - outlook.origin
    expected = later.exposure * np.exp(outlook.log_rates(steps))
    # Square roots steady the noise of small counts; for large ones this is the error of the log.
    errors = 2 * (np.sqrt((later.deaths + 3 / 8) / (expected + 3 / 8)) - 1)
    return steps, errors**2, 1 / np.where(expected > 1, expected, 1e-9) + outlook.level_variance


def _log_factors(
    steps: Ints, squares: Floats, noise: Floats, usual: Floats, knots: Floats
) -> Floats:
    """Fisher scoring for the variances ``noise + shock^2 (h + 1) + trend^2 h^2``."""
    growth = np.stack([steps + 1, steps**2])[..., None]
    weight, logs = _EVIDENCE_PER_YEAR / squares.shape[1], np.zeros((2, len(knots)))
    for _ in range(8):
        parts = growth * (usual * np.exp(logs @ knots))[:, None]
        variance = noise + parts.sum(axis=0)
        shares = parts / variance
        excess = np.minimum(squares / variance, _LARGEST_SQUARE) - 1
        gradient = weight / 2 * (shares * excess).sum(axis=1) @ knots.T - logs / _PRIOR_SPREAD**2
        by_age = np.einsum("itx,jtx->ijx", shares, shares)
        information = weight / 2 * np.einsum("ijx,kx,lx->ikjl", by_age, knots, knots)
        information = information.reshape(logs.size, -1) + np.eye(logs.size) / _PRIOR_SPREAD**2
        logs += np.clip(np.linalg.solve(information, gradient.ravel()), -1, 1).reshape(logs.shape)
    return logs
