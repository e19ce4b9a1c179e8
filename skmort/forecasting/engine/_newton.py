"""Maximum likelihood for ``a(x) + sum of k(t) b(x) + g(t - x)``, by Newton's method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._blocks import Block, solve_blocks
from skmort.forecasting.engine._families import Family

# A likelihood can flatten out while its parameters run off, so they too must have settled.
_SETTLED = 0.01
# Tried in turn until a step helps: Newton's, Fisher scoring, then ever more damped.
_ATTEMPTS = ((True, 0.0), (False, 0.0), (False, 1e-8), (False, 1e-5), (False, 1e-2), (False, 10.0))


class Parameters(NamedTuple):
    a: Floats  # ages
    b: Floats  # terms by ages
    k: Floats  # years by terms
    g: Floats  # cohorts; empty without a cohort term


class Solution(NamedTuple):
    parameters: Parameters
    n_iter: int
    converged: bool


class _Point(NamedTuple):
    parameters: Parameters
    mean: Floats
    variance: Floats
    logliks: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Deaths out of ``size``, as years by ages, and which parameters are free."""

    family: Family
    deaths: Floats
    size: Floats
    free_a: Bools
    free_b: bool
    cohorts: Ints | None = None  # each cell's position in g

    def predictor(self, parameters: Parameters) -> Floats:
        a, b, k, g = parameters
        period = a + (k * b if len(b) == 1 else k @ b)
        return period if self.cohorts is None else period + g[self.cohorts]

    def loglik(self, parameters: Parameters) -> float:
        """The log-likelihood, less its constant."""
        return float(self._at(parameters).logliks.sum())

    def solve(self, start: Parameters, max_iter: int, tol: float) -> Solution:
        point = self._at(start)
        for iteration in range(1, max_iter + 1):
            for exact, damping in _ATTEMPTS[0 if self.free_b else 1 :]:
                step, expected_gain = self._step(point, exact, damping)
                if step is None:
                    continue
                if expected_gain < tol and not damping and _is_small(step, point.parameters):
                    return Solution(_moved(point.parameters, step, 1.0), iteration, True)
                if better := self._search(point, step):
                    point = better
                    break
            else:
                break
        return Solution(point.parameters, iteration, False)

    @cached_property
    def _given_b(self) -> "Problem":
        return replace(self, free_b=False)

    def _at(self, parameters: Parameters) -> _Point:
        predictor = self.predictor(parameters)
        mean, variance, cumulant = self.family.moments(predictor, self.size)
        return _Point(parameters, mean, variance, self.deaths * predictor - cumulant)

    def _search(self, point: _Point, step: Parameters) -> _Point | None:
        """Halve the step until the likelihood rises."""
        for halvings in range(8):
            trial = self._at(_moved(point.parameters, step, 0.5**halvings))
            if self.free_b and self.cohorts is not None:
                # The trends of k and g trade off along a curved valley: step back to its floor.
                correction = self._given_b._step(trial, False, 0.0)[0]
                if correction is not None:
                    trial = self._at(_moved(trial.parameters, correction, 1.0))
            if (trial.logliks - point.logliks).sum() > 0:
                return trial
        return None

    def _step(self, point: _Point, exact: bool, damping: float) -> tuple[Parameters | None, float]:
        """A step, and the fall in deviance that it promises."""
        _, b, k, g = point.parameters
        weights, residuals = point.variance, self.deaths - point.mean
        n_years, n_ages = weights.shape
        blocks = {"year": _block(residuals, weights, b.T)}
        crosses: dict[tuple[str, str], Floats] = {}
        by_year = np.hstack([np.ones((n_years, 1)), k]) if self.free_b else np.ones((n_years, 1))
        if self.free_a.any():
            blocks["age"] = _block(residuals.T, weights.T, by_year)
            blocks["age"].pin(~self.free_a)
            cross = (weights.T[:, None] * by_year.T)[..., None] * b.T[:, None, None]
            if self.free_b and exact:
                cross[:, 1, :, 0] -= residuals.T
            crosses["age", "year"] = cross.reshape(blocks["age"].gradient.size, -1)
        if self.free_b:
            # Two values of k fix its level and scale, which a and b would otherwise absorb.
            blocks["year"].pin([int(k.argmin()), int(k.argmax())])
        if self.cohorts is not None:
            flat = self.cohorts.ravel()
            gradient, information = (
                np.bincount(flat, x.ravel(), len(g)).astype(float) for x in (residuals, weights)
            )
            blocks["cohort"] = Block(gradient[:, None], information[:, None, None])
            crosses["year", "cohort"] = _cohort_cross(weights, b.T, self.cohorts, len(g))
            if "age" in blocks:
                crosses["age", "cohort"] = _cohort_cross(weights.T, by_year, self.cohorts.T, len(g))
        steps = solve_blocks(blocks, crosses, damping)
        if steps is None:
            return None, np.inf
        by_age = steps.get("age", np.zeros((n_ages, 1)))
        step = Parameters(
            a=by_age[:, 0] * self.free_a,
            b=by_age[:, 1:].T if self.free_b else np.zeros_like(b),
            k=steps["year"],
            g=steps["cohort"][:, 0] if "cohort" in steps else g,
        )
        return step, sum(float(np.vdot(steps[name], blocks[name].gradient)) for name in steps)


def _block(residuals: Floats, weights: Floats, loadings: Floats) -> Block:
    """The block of parameters that belong to rows and multiply ``loadings`` along them."""
    n = loadings.shape[1]
    products = (loadings[:, :, None] * loadings[:, None, :]).reshape(-1, n * n)
    return Block(residuals @ loadings, (weights @ products).reshape(-1, n, n))


def _cohort_cross(weights: Floats, loadings: Floats, cohorts: Ints, n_cohorts: int) -> Floats:
    cross = np.zeros((len(weights), loadings.shape[1], n_cohorts))
    cross[np.arange(len(weights))[:, None], :, cohorts] = weights[:, :, None] * loadings
    return cross.reshape(-1, n_cohorts)


def _moved(parameters: Parameters, step: Parameters, share: float) -> Parameters:
    return Parameters(*(old + share * new for old, new in zip(parameters, step, strict=True)))


def _is_small(step: Parameters, parameters: Parameters) -> bool:
    changes = step.a, step.k @ parameters.b, step.g
    return all(np.abs(change).max(initial=0) < _SETTLED for change in changes)
