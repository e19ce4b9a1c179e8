"""How deaths are distributed around a predictor, each with its canonical link."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, gammaln, logit, xlogy

from skmort._typing import Floats

# Far outside any real log rate. It keeps exploding extrapolations finite and above zero.
_PREDICTOR_LIMIT = 100
# An observed probability of 1 has no logit, and counts as this.
_HIGHEST_Q = 0.99


class Family(ABC):
    """``size`` is what the deaths are out of: person-years, or people at the start of the year."""

    @abstractmethod
    def moments(self, predictor: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cell's mean, variance and cumulant. The log-likelihood is ``D eta - cumulant``."""


class LeastSquares(Family):
    """Least squares, with ``size`` as the weight."""

    def moments(self, predictor: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
        return size * predictor, size, size * predictor**2 / 2


class Poisson(Family):
    """Poisson deaths, with the log of the central rate as predictor."""

    is_bounded = False  # whether deaths cannot exceed the size

    def size(self, deaths: Floats, exposure: Floats) -> Floats:
        return exposure

    def denominator(self, deaths: Floats, size: Floats) -> Floats:
        """What deaths are divided by for a crude ``exp(predictor)``."""
        return size

    def link(self, mx: Floats) -> Floats:
        return np.log(mx)

    def rates(self, predictor: Floats) -> Floats:
        return np.exp(np.clip(predictor, -_PREDICTOR_LIMIT, _PREDICTOR_LIMIT))

    def moments(self, predictor: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
        mean = size * np.exp(np.minimum(predictor, _PREDICTOR_LIMIT))
        return mean, mean, mean

    def deviances(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        return 2 * (xlogy(deaths, deaths) - xlogy(deaths, mean) - deaths + mean)

    def deviance_slopes(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        return 2 * np.log(deaths / mean)

    def logliks(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        return xlogy(deaths, mean) - mean - gammaln(deaths + 1)

    def residuals(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        return np.sign(deaths - mean) * np.sqrt(np.maximum(self.deviances(deaths, mean, size), 0))


class Binomial(Poisson):
    """Binomial deaths, with the logit of the one-year probability as predictor."""

    is_bounded = True

    def size(self, deaths: Floats, exposure: Floats) -> Floats:
        return np.maximum(exposure + deaths / 2, deaths)

    def denominator(self, deaths: Floats, size: Floats) -> Floats:
        return np.maximum(size - deaths, (1 - _HIGHEST_Q) * size)

    def link(self, mx: Floats) -> Floats:
        return logit(np.minimum(mx / (1 + mx / 2), _HIGHEST_Q))

    def rates(self, predictor: Floats) -> Floats:
        q = expit(np.maximum(predictor, -_PREDICTOR_LIMIT))
        return q / (1 - q / 2)

    def moments(self, predictor: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
        capped = np.minimum(predictor, _PREDICTOR_LIMIT)
        odds = np.exp(capped)
        mean = size * odds / (1 + odds)
        return mean, mean / (1 + odds), size * (np.log1p(odds) + (predictor - capped))

    def deviances(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        poisson = super().deviances
        return poisson(deaths, mean, size) + poisson(size - deaths, size - mean, size)

    def deviance_slopes(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        return 2 * np.log(deaths / mean * (size - mean) / (size - deaths))

    def logliks(self, deaths: Floats, mean: Floats, size: Floats) -> Floats:
        n, d = np.round(size), np.round(deaths)
        ways = gammaln(n + 1) - gammaln(d + 1) - gammaln(n - d + 1)
        return xlogy(deaths, mean / size) + xlogy(size - deaths, 1 - mean / size) + ways


LEAST_SQUARES, POISSON, BINOMIAL = LeastSquares(), Poisson(), Binomial()
LINKS = {"log": POISSON, "logit": BINOMIAL}
