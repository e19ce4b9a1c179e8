"""AutoForecaster's uncertainty, calibrated on its own past errors."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._history import History
from skmort.forecasting.auto._point_forecast import PointForecast
from skmort.lifetables._noise import Noise


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Standard deviations by age: of the jump-off, of each year's innovation, and of the trend."""

    ages: Floats
    jump_off_sd: Floats
    innovation_sd: Floats
    trend_sd: Floats
    lasting_sd: float  # of a recent shock year's excess, which may not go away

    def sample(self, steps: Ints, noise: Noise, own: str, pool: str) -> Floats:
        """Errors of log rates, as paths by steps by ages."""
        centres = np.array(constants.BASIS_AGES)[:, None]
        distance = (np.minimum(self.ages, centres[-1]) - centres) / constants.BASIS_WIDTH
        bumps = np.exp(-(distance**2))
        bumps *= np.sqrt((1 - constants.ALL_AGES_SHARE) / (bumps**2).sum(axis=0))
        loadings = np.vstack([np.full(len(self.ages), np.sqrt(constants.ALL_AGES_SHARE)), bumps])
        # Along the second axis: the trend's error, then the shocks of the origin and later years.
        shape = steps[-1] + 2, len(loadings)
        normal = np.sqrt(constants.POOL_SHARE) * noise.normal(f"pool of {pool}", *shape)
        normal += np.sqrt(1 - constants.POOL_SHARE) * noise.normal(own, *shape)
        scale, remaining = noise.normal(f"scale of {pool}", 2).T[..., None, None]
        normal *= np.exp(constants.SCALE_SD * scale - constants.SCALE_SD**2)
        errors = normal[:, 1:].cumsum(axis=1)[:, steps] @ (loadings * self.innovation_sd)
        # Past the tested horizons today's trend has faded, and its error adds up more slowly.
        trend_years = np.minimum(steps, np.sqrt(constants.TESTED_YEARS * steps))
        errors += normal[:, :1] @ (loadings * self.trend_sd) * trend_years[:, None]
        errors += (
            noise.normal(f"level of {own}", 1, len(self.ages)) * self.jump_off_sd
            + remaining * self.lasting_sd
        )
        return errors


def calibrated(
    history: History, final: PointForecast, past: list[PointForecast], lasting: float
) -> ErrorModel:
    """Scale the built-in errors, by age and for short and long horizons, to the past forecasts'."""
    x = history.grid.midpoints
    knots = np.array(
        [np.interp(x, constants.ERROR_AGES, unit) for unit in np.eye(len(constants.ERROR_AGES))]
    )
    prior = (
        np.array([constants.INNOVATION_SD, constants.TREND_SD]) @ knots
    ) ** 2 * history.prior_weight
    logs: Floats = np.zeros((2, len(knots)))
    if past:
        tests = zip(*(_errors(history, forecast) for forecast in past), strict=True)
        steps, squares, noise = (np.concatenate(arrays) for arrays in tests)
        logs = _log_factors(steps, squares, noise, prior, knots)
    innovation, trend = np.sqrt(prior * np.exp(logs @ knots))
    return ErrorModel(x, np.sqrt(final.jump_off_variance), innovation, trend, lasting)


def _errors(history: History, forecast: PointForecast) -> tuple[Ints, Floats, Floats]:
    """Years ahead, each cell's squared error, and the variance that is not the forecast's fault."""
    later = history.between(forecast.origin + 1, forecast.origin + constants.TESTED_YEARS)
    steps = later.years - forecast.origin
    expected = later.exposure * np.exp(forecast.log_rates(steps))
    # Square roots steady the noise of small counts; for large ones this is the error of the log.
    errors = 2 * (np.sqrt((later.deaths + 3 / 8) / (expected + 3 / 8)) - 1)
    return (
        steps,
        errors**2,
        1 / np.where(expected > 1, expected, constants.TINY) + forecast.jump_off_variance,
    )


def _log_factors(
    steps: Ints, squares: Floats, noise: Floats, prior: Floats, knots: Floats
) -> Floats:
    """Fisher scoring for the variances ``noise + innovation^2 (h + 1) + trend^2 h^2``."""
    growth = np.stack([steps + 1, steps**2])[..., None]
    weight, logs = constants.EVIDENCE_PER_YEAR / squares.shape[1], np.zeros((2, len(knots)))
    for _ in range(constants.SCORING_STEPS):
        parts = growth * (prior * np.exp(logs @ knots))[:, None]
        variance = noise + parts.sum(axis=0)
        shares = parts / variance
        excess = np.minimum(squares / variance, constants.LARGEST_SQUARE) - 1
        gradient = (
            weight / 2 * (shares * excess).sum(axis=1) @ knots.T
            - logs / constants.VARIANCE_PRIOR_SD**2
        )
        by_age = np.einsum("itx,jtx->ijx", shares, shares)
        information = weight / 2 * np.einsum("ijx,kx,lx->ikjl", by_age, knots, knots)
        information = (
            information.reshape(logs.size, -1) + np.eye(logs.size) / constants.VARIANCE_PRIOR_SD**2
        )
        step = np.linalg.solve(information, gradient.ravel())
        logs += np.clip(step, -1, 1).reshape(logs.shape)
    return logs
