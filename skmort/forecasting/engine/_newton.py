"""Maximum likelihood for ``a(x) + sum of k(t) b(x) + g(t - x)``, by Newton's method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._blocks import PINNED, Curvature, factorise
from skmort.forecasting.engine._families import Family

# A likelihood can flatten out while its parameters run off, so they too must have settled.
_SETTLED = 0.01
# Gains elsewhere can hide a thin cohort's leap to rates so low that it never finds its way back.
_LONGEST_STEP = 3.0
# An earlier curvature is kept while each step promises less than this share of the one before.
_FAST_ENOUGH = 0.03
# (exact, damping), tried in turn until a step helps: Newton's, Fisher scoring, ever more damped.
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
    residuals: Floats
    variance: Floats
    logliks: Floats


class _Move(NamedTuple):
    point: _Point | Parameters  # where it leads: bare parameters once the fit has converged
    gain: float  # the fall in deviance that it promised
    curvature: Curvature | None  # if the next move may use it again


@dataclass(frozen=True, eq=False)
class Problem:
    """Deaths out of ``size``, as years by ages, and which parameters are free."""

    family: Family
    deaths: Floats
    size: Floats
    free_a: Bools
    free_b: bool
    cohorts: Ints | None = None  # each cell's position in g

    def solve(
        self, start: Parameters, max_iter: int, tol: float, curvature: Curvature | None = None
    ) -> Solution:
        """Climb from ``start``. The ``curvature`` of a similar problem saves most of the work."""
        point, gain = self._at(start), np.inf
        for iteration in range(1, max_iter + 1):
            move = self._cheap_move(point, curvature, gain, tol) or self._full_move(point, tol)
            if move is None:
                return Solution(point.parameters, iteration, False)
            if isinstance(move.point, Parameters):
                return Solution(move.point, iteration, True)
            point, gain, curvature = move.point, move.gain, move.curvature
        return Solution(point.parameters, max_iter, False)

    def loglik(self, parameters: Parameters) -> float:
        """The log-likelihood, less its constant."""
        return float(self._at(parameters).logliks.sum())

    def curvature_at(self, parameters: Parameters) -> Curvature | None:
        return self._curvature(self._at(parameters), exact=True)

    @cached_property
    def given_b(self) -> "Problem":
        return replace(self, free_b=False)

    @property
    def _has_valley(self) -> bool:
        """Whether the trends of k and g trade off along a curved and nearly flat valley."""
        return self.free_b and self.cohorts is not None

    def _at(self, parameters: Parameters) -> _Point:
        a, b, k, g = parameters
        predictor = a + np.dot(k, b)
        if self.cohorts is not None:
            predictor += g[self.cohorts]
        mean, variance, cumulant = self.family.moments(predictor, self.size)
        return _Point(parameters, self.deaths - mean, variance, self.deaths * predictor - cumulant)

    def _cheap_move(
        self, point: _Point, curvature: Curvature | None, last_gain: float, tol: float
    ) -> _Move | None:
        """A whole step with an earlier curvature, if that still serves."""
        if curvature is None or self._has_valley:
            return None
        step, gain = self._step(point, curvature)
        length = _length(step, point.parameters)
        if gain > _FAST_ENOUGH * last_gain or length > _LONGEST_STEP:
            return None
        moved = _moved(point.parameters, step)
        # Such steps close in more slowly than Newton's own, so the last must be smaller.
        if gain < tol * _FAST_ENOUGH and length < _SETTLED:
            return _Move(moved, gain, None)
        trial = self._at(moved)
        return _Move(trial, gain, curvature) if _is_better(trial, point) else None

    def _full_move(self, point: _Point, tol: float) -> _Move | None:
        # With b fixed, Fisher scoring is Newton's method.
        for exact, damping in _ATTEMPTS[0 if self.free_b else 1 :]:
            curvature = self._curvature(point, exact, damping)
            if curvature is None:
                continue
            step, gain = self._step(point, curvature)
            if gain < tol and not damping and _length(step, point.parameters) < _SETTLED:
                return _Move(_moved(point.parameters, step), gain, None)
            if better := self._search(point, step):
                return _Move(better, gain, None if damping else curvature)
        return None

    def _search(self, point: _Point, step: Parameters) -> _Point | None:
        """Halve the step until the likelihood rises."""
        length = 0 if self._has_valley else _length(step, point.parameters)
        share = _LONGEST_STEP / max(length, _LONGEST_STEP)
        for halvings in range(8):
            trial = self._at(_moved(point.parameters, step, share * 0.5**halvings))
            if self._has_valley and (floor := self.given_b._curvature(trial, exact=False)):
                trial = self._at(_moved(trial.parameters, self.given_b._step(trial, floor)[0]))
            if _is_better(trial, point):
                return trial
        return None

    def _step(self, point: _Point, curvature: Curvature) -> tuple[Parameters, float]:
        """A step, and the fall in deviance that it promises."""
        (a, b, k, g), residuals = point.parameters, point.residuals
        gradients: dict[str, Floats] = {"year": residuals @ b.T}
        if self.free_a.any():
            gradients["age"] = residuals.T @ self._age_loadings(k)
        if self.cohorts is not None:
            gradients["cohort"] = _by_cohort(residuals, self.cohorts, len(g))[:, None]
        steps = curvature.steps(gradients)
        step = Parameters(
            a=steps["age"][:, 0] * self.free_a if "age" in steps else np.zeros(a.shape),
            b=steps["age"][:, 1:].T if self.free_b else np.zeros(b.shape),
            k=steps["year"],
            g=steps["cohort"][:, 0] if "cohort" in steps else g,
        )
        return step, sum(float(np.vdot(steps[name], gradients[name])) for name in steps)

    def _curvature(self, point: _Point, exact: bool, damping: float = 0.0) -> Curvature | None:
        """The observed information if ``exact``, or else the expected one."""
        (_, b, k, g), weights = point.parameters, point.variance
        blocks, loadings = {"year": _blocks(weights, b.T)}, self._age_loadings(k)
        crosses: dict[tuple[str, str], Floats] = {}
        if self.free_a.any():
            blocks["age"] = _blocks(weights.T, loadings)
            blocks["age"][~self.free_a, 0, 0] = PINNED
            cross = (weights.T[:, None] * loadings.T)[..., None] * b.T[:, None, None]
            if self.free_b and exact:
                cross[:, 1, :, 0] -= point.residuals.T
            crosses["age", "year"] = cross.reshape(-1, k.size)
        if self.free_b:
            # Two values of k fix its level and scale, which a and b would otherwise absorb.
            blocks["year"][[k.argmin(), k.argmax()]] = PINNED
        if self.cohorts is not None:
            blocks["cohort"] = _by_cohort(weights, self.cohorts, len(g))[:, None, None]
            crosses["year", "cohort"] = _cohort_cross(weights, b.T, self.cohorts, len(g))
            if "age" in blocks:
                crosses["age", "cohort"] = _cohort_cross(
                    weights.T, loadings, self.cohorts.T, len(g)
                )
        return factorise(blocks, crosses, damping)

    def _age_loadings(self, k: Floats) -> Floats:
        """What an age's parameters multiply in each year: 1 for a, and k for a free b."""
        ones = np.ones((len(k), 1))
        return np.concatenate([ones, k], axis=1) if self.free_b else ones


def _blocks(weights: Floats, loadings: Floats) -> Floats:
    """The information of parameters that belong to rows and multiply ``loadings`` along them."""
    n = loadings.shape[1]
    products = (loadings[:, :, None] * loadings[:, None, :]).reshape(-1, n * n)
    return (weights @ products).reshape(-1, n, n)


def _by_cohort(values: Floats, cohorts: Ints, n_cohorts: int) -> Floats:
    return np.asarray(np.bincount(cohorts.ravel(), values.ravel(), n_cohorts), dtype=float)


def _cohort_cross(weights: Floats, loadings: Floats, cohorts: Ints, n_cohorts: int) -> Floats:
    cross = np.zeros((len(weights), loadings.shape[1], n_cohorts))
    cross[np.arange(len(weights))[:, None], :, cohorts] = weights[:, :, None] * loadings
    return cross.reshape(-1, n_cohorts)


def _moved(parameters: Parameters, step: Parameters, share: float = 1.0) -> Parameters:
    return Parameters(*(old + share * new for old, new in zip(parameters, step, strict=True)))


def _is_better(trial: _Point, point: _Point) -> bool:
    # Cell by cell, since the totals are too large to show a small gain.
    return bool((trial.logliks - point.logliks).sum() > 0)


def _length(step: Parameters, parameters: Parameters) -> float:
    """The most that a step in a, k or g moves any cell's predictor."""
    changes = step.a, np.abs(step.k).max(axis=0) @ np.abs(parameters.b), step.g
    return float(np.abs(np.concatenate(changes)).max())
