"""Maximum likelihood for ``a(x) + sum of b(x) k(t) + c(x) g(t - x)``, by Newton's method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.engine._blocks import PINNED, Curvature, factorise
from skmort.forecasting.engine._families import Family
from skmort.forecasting.engine._penalty import Penalty

# A likelihood can flatten out while its parameters run off, so they too must have settled.
_SETTLED = 0.01
# Gains elsewhere can hide a thin cohort's leap to rates so low that it never finds its way back.
_LONGEST_STEP = 3.0
# An earlier curvature is kept while each step promises less than this share of the one before.
_FAST_ENOUGH = 0.03
# (exact, damping), tried in turn until a step helps: Newton's, Fisher scoring, ever more damped.
_ATTEMPTS = ((True, 0.0), (False, 0.0), (False, 1e-8), (False, 1e-5), (False, 1e-2), (False, 10.0))
_MOST_HALVINGS = 8


class Parameters(NamedTuple):
    a: Floats  # ages
    b: Floats  # terms by ages
    k: Floats  # years by terms
    g: Floats = np.zeros(0)  # cohorts; empty without a cohort term
    c: Floats = np.zeros(0)  # ages; empty without a cohort term


class Solution(NamedTuple):
    parameters: Parameters
    n_iter: int
    converged: bool


class _Point(NamedTuple):
    parameters: Parameters
    residuals: Floats
    variance: Floats
    logliks: Floats
    log_prior: float


class _Move(NamedTuple):
    point: _Point | Parameters  # where it leads: bare parameters once the fit has converged
    gain: float  # the fall in deviance that it promised
    curvature: Curvature | None  # if the next move may use it again


@dataclass(frozen=True, eq=False)
class Problem:
    """Deaths out of ``size``, as years by ages, and which parameters are free.

    Parameters come in three families: "age" has each age's a, free b and free c; "year" has each
    year's k; and "cohort" has g.
    """

    family: Family
    deaths: Floats
    size: Floats
    free_a: Bools
    free_b: Sequence[int]  # positions among the terms
    free_c: bool = False
    cohorts: Ints | None = None  # each cell's position in g
    penalties: Mapping[str, Penalty] = field(default_factory=dict)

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
        """The penalised log-likelihood, less its constant."""
        point = self._at(parameters)
        return float(point.logliks.sum() + point.log_prior)

    def curvature_at(self, parameters: Parameters, exact: bool = True) -> Curvature | None:
        return self._curvature(self._at(parameters), exact)

    @cached_property
    def given_age_terms(self) -> "Problem":
        """The generalised linear model that is left when b and c are held."""
        return replace(self, free_b=(), free_c=False)

    @cached_property
    def is_bilinear(self) -> bool:
        return bool(self.free_b) or self.free_c

    @cached_property
    def _has_age_family(self) -> bool:
        return self.is_bilinear or bool(self.free_a.any())

    @property
    def _has_valley(self) -> bool:
        """Whether the trends of k and g trade off along a curved and nearly flat valley."""
        return self.is_bilinear and self.cohorts is not None

    def _predictor(self, parameters: Parameters) -> Floats:
        a, b, k, g, c = parameters
        predictor = np.dot(k, b)
        predictor += a
        if self.cohorts is not None:
            predictor += c * g[self.cohorts]
        return predictor

    def _at(self, parameters: Parameters) -> _Point:
        predictor = self._predictor(parameters)
        mean, variance, cumulant = self.family.moments(predictor, self.size)
        logliks = self.deaths * predictor - cumulant
        log_prior = sum(
            penalty.log_prior(self._family(parameters, name))
            for name, penalty in self.penalties.items()
        )
        return _Point(parameters, self.deaths - mean, variance, logliks, log_prior)

    def _family(self, parameters: Parameters, name: str) -> Floats:
        """One family's parameters, as members by parameters."""
        a, b, k, g, c = parameters
        if name == "age":
            return np.column_stack([a, *b[list(self.free_b)], *[c] * self.free_c])
        return k if name == "year" else g[:, None]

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
        stepped = _stepped(point.parameters, step)
        # Such steps close in more slowly than Newton's own, so the last must be smaller.
        if gain < tol * _FAST_ENOUGH and length < _SETTLED:
            return _Move(stepped, gain, None)
        trial = self._at(stepped)
        return _Move(trial, gain, curvature) if _is_better(trial, point) else None

    def _full_move(self, point: _Point, tol: float) -> _Move | None:
        # With the age terms fixed, Fisher scoring is Newton's method.
        for exact, damping in _ATTEMPTS[0 if self.is_bilinear else 1 :]:
            curvature = self._curvature(point, exact, damping)
            if curvature is None:
                continue
            step, gain = self._step(point, curvature)
            if gain < tol and not damping and _length(step, point.parameters) < _SETTLED:
                return _Move(_stepped(point.parameters, step), gain, None)
            if better := self._search(point, step):
                return _Move(better, gain, None if damping else curvature)
        return None

    def _search(self, point: _Point, step: Parameters) -> _Point | None:
        """Halve the step until the likelihood rises."""
        length = 0 if self._has_valley else _length(step, point.parameters)
        if length > _LONGEST_STEP and not self.is_bilinear:
            # Long steps in k and g may cancel, as they must where their trends are nearly alike.
            change = self._predictor(step._replace(b=point.parameters.b, c=point.parameters.c))
            length = float(np.abs(change).max(where=self.size > 0, initial=0))
        share = _LONGEST_STEP / max(length, _LONGEST_STEP)
        for halvings in range(_MOST_HALVINGS):
            trial = self._at(_stepped(point.parameters, step, share * 0.5**halvings))
            if self._has_valley:
                trial = self.given_age_terms._descended(trial)
            if _is_better(trial, point):
                return trial
        return None

    def _descended(self, point: _Point) -> _Point:
        """One step back to the floor of the valley, which a straight step along it has left."""
        curvature = self._curvature(point, exact=False)
        if curvature is None:
            return point
        return self._at(_stepped(point.parameters, self._step(point, curvature)[0]))

    def _step(self, point: _Point, curvature: Curvature) -> tuple[Parameters, float]:
        """A step, and the fall in deviance that it promises."""
        (a, b, k, g, c), residuals = point.parameters, point.residuals
        gradients: dict[str, Floats] = {"year": residuals @ b.T}
        if self._has_age_family:
            gradients["age"] = _row_sums(residuals.T, self._age_loadings(k, g))
        if self.cohorts is not None:
            gradients["cohort"] = _by_cohort(residuals * c, self.cohorts, len(g))[:, None]
        for name, penalty in self.penalties.items():
            gradients[name] += penalty.gradient(self._family(point.parameters, name))
        steps = curvature.steps(gradients)
        by_age = steps["age"].T if "age" in steps else np.zeros((1, len(a)))
        b_step = np.zeros(b.shape)
        for place, term in enumerate(self.free_b, 1):
            b_step[term] = by_age[place]
        step = Parameters(
            a=by_age[0] * self.free_a,
            b=b_step,
            k=steps["year"],
            g=steps["cohort"][:, 0] if "cohort" in steps else g,
            c=by_age[-1] if self.free_c else np.zeros(c.shape),
        )
        return step, sum(float(np.vdot(steps[name], gradients[name])) for name in steps)

    def _curvature(self, point: _Point, exact: bool, damping: float = 0.0) -> Curvature | None:
        """The observed information if ``exact``, or else the expected one."""
        (_, b, k, g, c), weights, cohorts = point.parameters, point.variance, self.cohorts
        by_year = weights[:, None] * b  # years by terms by ages
        blocks: dict[str, Floats] = {"year": by_year @ b.T}
        crosses: dict[tuple[str, str], Floats] = {}
        if self._has_age_family:
            loadings = self._age_loadings(k, g)
            weighted = weights.T[:, None] * loadings.swapaxes(-1, -2)  # ages by parameters by years
            blocks["age"] = weighted @ loadings
            blocks["age"][~self.free_a, 0, 0] = PINNED
            cross = weighted[..., None] * b.T[:, None, None]
            for place, term in enumerate(self.free_b if exact else (), 1):
                cross[:, place, :, term] -= point.residuals.T
            crosses["age", "year"] = cross.reshape(-1, k.size)
        if cohorts is not None:
            blocks["cohort"] = _by_cohort(weights * c**2, cohorts, len(g))[:, None, None]
            crosses["year", "cohort"] = _cohort_cross(by_year * c, cohorts, len(g))
            if self._has_age_family:
                cross = weighted * c[:, None, None]
                if self.free_c and exact:
                    cross[:, -1] -= point.residuals.T
                crosses["age", "cohort"] = _cohort_cross(cross, cohorts.T, len(g))
        self._pin_scales(blocks, k, g)
        penalties = {name: penalty.information for name, penalty in self.penalties.items()}
        return factorise(blocks, crosses, damping, penalties)

    def _pin_scales(self, blocks: dict[str, Floats], k: Floats, g: Floats) -> None:
        """Hold a few values of each index, or a free age term could absorb its level and scale."""
        has_level = bool(self.free_a.all())
        if self.free_b and "year" not in self.penalties:
            years = _anchors(k[:, list(self.free_b)], has_level)
            blocks["year"][years] = PINNED * np.eye(k.shape[1])
        if self.free_c:
            # Weighted by the information, since a cohort of a few deaths would make a poor anchor.
            scores = g * np.sqrt(blocks["cohort"][:, 0, 0])
            blocks["cohort"][_anchors(scores[:, None], has_level and not self.penalties)] = PINNED

    def _age_loadings(self, k: Floats, g: Floats) -> Floats:
        """What an age's parameters multiply: 1 for a, k for a free b, and g for a free c.

        They are years by parameters, and with a free c there is one such matrix for each age.
        """
        loadings = np.ones((len(k), 1 + len(self.free_b)))
        for place, term in enumerate(self.free_b, 1):
            loadings[:, place] = k[:, term]
        if self.cohorts is None or not self.free_c:
            return loadings
        shared = np.broadcast_to(loadings, (len(self.free_a), *loadings.shape))
        return np.dstack([shared, g[self.cohorts.T]])


def _anchors(indices: Floats, has_level: bool) -> list[int]:
    """The fewest rows that fix the scales of the columns, and their levels if ``has_level``."""
    if has_level and indices.shape[1] == 1:
        return [int(indices.argmin()), int(indices.argmax())]
    columns = np.column_stack([indices, np.ones((len(indices), int(has_level)))])
    return list(qr(columns.T, mode="r", pivoting=True)[1][: columns.shape[1]])


def _row_sums(cells: Floats, loadings: Floats) -> Floats:
    """Each row of ``cells`` times its loadings, which are its own or the same for all rows."""
    return cells @ loadings if loadings.ndim == 2 else (cells[:, None] @ loadings)[:, 0]


def _by_cohort(values: Floats, cohorts: Ints, n_cohorts: int) -> Floats:
    return np.asarray(np.bincount(cohorts.ravel(), values.ravel(), n_cohorts), dtype=float)


def _cohort_cross(values: Floats, cohorts: Ints, n_cohorts: int) -> Floats:
    """Move each cell's values (rows by parameters by columns) to the column of its cohort."""
    cross = np.zeros((*values.shape[:2], n_cohorts))
    cross[np.arange(len(values))[:, None], :, cohorts] = values.swapaxes(1, 2)
    return cross.reshape(-1, n_cohorts)


def _stepped(parameters: Parameters, step: Parameters, share: float = 1.0) -> Parameters:
    return Parameters(*(old + share * new for old, new in zip(parameters, step, strict=True)))


def _is_better(trial: _Point, point: _Point) -> bool:
    # Cell by cell, since the totals are too large to show a small gain.
    return bool((trial.logliks - point.logliks).sum() + trial.log_prior - point.log_prior > 0)


def _length(step: Parameters, parameters: Parameters) -> float:
    """The most that a step in a, k or g moves any cell's predictor."""
    changes = [step.a, np.abs(step.k).max(axis=0) @ np.abs(parameters.b)]
    if step.g.size:
        changes.append(step.g * np.abs(parameters.c).max())
    return float(np.abs(np.concatenate(changes)).max())
