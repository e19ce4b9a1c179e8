"""PCK's two logits: deaths by age within each sex, and by sex within the total."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from skmort._typing import Floats
from skmort.forecasting.engine._blocks import factorise

# Far too weak to move an estimate, but an age without deaths then has a finite one.
_PENALTY = 1e-7
_MAX_ITER, _MOST_HALVINGS = 100, 30
# The fit has converged when a step would lower the deviance by less than this.
_TOL = 1e-7


@dataclass(frozen=True, eq=False)
class Logit:
    """A multinomial logit against the first category, with coefficients for each of the others.

    Designs are rows by categories (less the first) by covariates, of which the first is 1. They
    are centred and scaled inside, since raw years, squares and shares differ by many digits.
    """

    centre: Floats
    scale: Floats
    scaled: Floats
    information_parts: tuple[Floats, Floats]
    converged: bool

    def shares(self, design: Floats) -> Floats:
        return _shares((design - self.centre) / self.scale, self.scaled)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Estimates and standard errors for the raw covariates, as categories by covariates."""
        own, shared = self.information_parts
        covariance = np.linalg.inv(block_diag(*own) - shared @ shared.T)
        n, p = self.scaled.shape
        blocks = covariance.reshape(n, p, n, p)[np.arange(n), :, np.arange(n)]
        to_raw = np.eye(p) / self.scale[:, None]
        to_raw[:, 0] -= self.centre / self.scale
        variances = np.einsum("nij,njk,nik->ni", to_raw, blocks, to_raw)
        return (to_raw @ self.scaled[..., None])[..., 0], np.sqrt(variances)


def fit_logit(counts: Floats, design: Floats) -> Logit:
    """Newton's method on ``counts`` as rows by categories, with the categories eliminated."""
    centre, scale = design.mean(axis=0), design.std(axis=0)
    centre[:, 0] = 0
    scale = np.where(scale > 1e-9 * np.abs(centre), scale, 1.0)
    scale[:, 0] = 1
    standard = (design - centre) / scale
    x = np.ascontiguousarray(standard.transpose(1, 0, 2))
    totals, by_category = counts.sum(axis=1), counts.sum(axis=0) + 0.5
    beta = np.zeros(centre.shape)
    beta[:, 0] = np.log(by_category[1:] / by_category[0])

    def objective(beta: Floats) -> tuple[Floats, Floats]:
        shares = _shares(standard, beta)
        penalty = _PENALTY / 2 * (beta**2).sum() / counts.size
        return counts * np.log(np.maximum(shares, 1e-300)) - penalty, shares

    (logliks, shares), converged = objective(beta), False
    for _ in range(_MAX_ITER):
        mean = (totals[:, None] * shares)[:, 1:].T
        weighted = mean[..., None] * x
        own = weighted.transpose(0, 2, 1) @ x + _PENALTY * np.eye(x.shape[2])
        gradient = ((counts[:, 1:].T - mean)[:, None] @ x)[:, 0] - _PENALTY * beta
        cross = weighted.transpose(0, 2, 1).reshape(beta.size, -1)
        # The multinomial's information is that of a Poisson model with a free level for each row.
        blocks = {"own": own, "row": totals[:, None, None]}
        curvature = factorise(blocks, {("own", "row"): cross})
        if curvature is None:
            break
        step = curvature.steps({"own": gradient, "row": np.zeros((len(totals), 1))})["own"]
        if np.vdot(step, gradient) < _TOL:
            beta, converged = beta + step, True
            break
        for halvings in range(_MOST_HALVINGS):
            trial = beta + 0.5**halvings * step
            trial_logliks, shares = objective(trial)
            if (trial_logliks - logliks).sum() > 0:
                break
        beta, logliks = trial, trial_logliks
    return Logit(centre, scale, beta, (own, cross / np.sqrt(np.maximum(totals, 1e-9))), converged)


def _shares(standard: Floats, beta: Floats) -> Floats:
    predictor = np.einsum("rcp,cp->rc", standard, beta)
    return softmax(np.pad(predictor, ((0, 0), (1, 0))), axis=1)
