"""The penalised composite link model: Poisson deaths by group, smooth log rates by single age."""

from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.expansion._groups import Groups
from skmort.expansion._shapes import at_ages, learned_shapes
from skmort.schedules._poisson import deviance

# Populations differ more in the shape of childhood than of old age, so the penalty's weight is
# exp((x - 60) / 20) at age x.
_PIVOT_AGE, _STIFFENING_YEARS = 60, 20
# The terms that the penalty leaves free have these standard deviations, in log rates. They keep a
# fit finite where no infant died, or where all deaths lie in one group.
_LEVEL_SD, _SLOPE_SD, _INFANT_SD = 100.0, 0.03, 0.5
# No real rate lies outside these logarithms, and beyond them sums would overflow or vanish.
_LOG_RATES = (-50.0, 5.0)
_MAX_ITER = 200


class Fit(NamedTuple):
    log_rates: Floats
    deviance: Floats
    edf: Floats
    converged: Bools


class CompositeLink:
    """Minimises the deviance plus a penalty on the bends of ``log m - standard``.

    The penalty is written as a normal prior of covariance K around the standard. Then
    ``log m = standard + K weights``, the penalty is ``weights . (log m - standard)``, and a scoring
    step solves for one unknown in each group, not one at each age.
    """

    def __init__(self, groups: Groups, ages: Ints) -> None:
        self.groups = groups
        self.standard, components = at_ages(learned_shapes(), ages)
        # A unit second difference at an inner age makes a hinge, which opens away from the pivot.
        knots = ages[1:-1]
        hinges = np.maximum((ages[:, None] - knots) * np.where(knots < _PIVOT_AGE, -1, 1), 0)
        self._bends = hinges * np.exp((_PIVOT_AGE - knots) / _STIFFENING_YEARS) @ hinges.T
        level, slope = np.full(len(ages), _LEVEL_SD), _SLOPE_SD * (ages - _PIVOT_AGE)
        # The first component is the change of shape that goes with higher or lower mortality.
        free = np.column_stack([level, slope, _INFANT_SD * (ages == 0), components[:, 0]])
        self._free = free @ free.T

    def start(self, deaths: Floats, exposure: Floats) -> Floats:
        """The standard, moved to each group's rate as far as its deaths tell one."""
        expected = exposure * np.exp(self.standard[self.groups.firsts])
        return self.standard + self.groups.repeated(np.log((deaths + 0.5) / (expected + 0.5)))

    def fit(
        self, deaths: Floats, exposure: Floats, smoothing: Floats, start: Floats, tol: float
    ) -> Fit:
        """Fisher scoring. Each row takes its own steps and stops alone, so none affects another."""

        def deviances(log_rates: Floats, rows: Ints) -> Floats:
            return deviance(deaths[rows], self.groups.sums(rates(log_rates) * exposure[rows]))

        log_rates, weights = start.copy(), np.zeros(start.shape)
        loss, step_size = np.full(len(start), np.inf), np.ones(len(start))
        active = every = np.arange(len(start))
        for _ in range(_MAX_ITER):
            now, size = np.array([log_rates[active], weights[active]]), step_size[active]
            target = self._step(deaths[active], exposure[active], smoothing[active], now[0])
            trial, trial_weights = now + size[:, None] * (np.array(target) - now)
            penalty = (trial_weights * (trial - self.standard)).sum(axis=1)
            trial_loss = deviances(trial, active) + penalty
            gain = loss[active] - trial_loss
            better, accepted = gain > 0, active[gain > 0]
            log_rates[accepted], weights[accepted] = trial[better], trial_weights[better]
            loss[accepted] = trial_loss[better]
            step_size[active] = np.where(better, np.minimum(2 * size, 1), size / 4)
            active = active[~(np.abs(gain) < tol * size)]
            if not active.size:
                break
        _, _, between, expected = self._linearised(exposure, smoothing, log_rates)
        hat = np.linalg.solve(_with_noise(between, expected), between)
        edf = np.trace(hat, axis1=1, axis2=2)
        return Fit(log_rates, deviances(log_rates, every), edf, ~np.isin(every, active))

    def _step(
        self, deaths: Floats, exposure: Floats, smoothing: Floats, log_rates: Floats
    ) -> tuple[Floats, Floats]:
        """The log rates and the weights that fit the working response."""
        shares, with_ages, between, expected = self._linearised(exposure, smoothing, log_rates)
        working = self.groups.sums(shares * (log_rates - self.standard)) + deaths / expected - 1
        solved = np.linalg.solve(_with_noise(between, expected), working[..., None])
        weights = shares * self.groups.repeated(solved[..., 0])
        return self.standard + (solved.mT @ with_ages)[:, 0], weights

    def _linearised(
        self, exposure: Floats, smoothing: Floats, log_rates: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each age's share A of its group's deaths, ``A K``, ``A K A'``, and those deaths."""
        expected = rates(log_rates) * exposure
        shares = self.groups.shares(expected)
        with_ages = self.groups.covariances(shares, self._bends) / smoothing[:, None, None]
        with_ages += self.groups.covariances(shares, self._free)
        between = self.groups.sums(with_ages * shares[:, None])
        return shares, with_ages, between, self.groups.sums(expected)


def rates(log_rates: Floats) -> Floats:
    return np.exp(np.clip(log_rates, *_LOG_RATES))


def _with_noise(covariance: Floats, expected: Floats) -> Floats:
    """The logarithm of Poisson deaths has a variance of about one over their mean."""
    return covariance + np.eye(expected.shape[1]) / expected[:, None]
