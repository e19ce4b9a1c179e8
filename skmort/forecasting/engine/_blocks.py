"""Solving Newton's equations when parameters come in families, such as ages and years.

Within a family the information is block diagonal, since no cell has two ages. So the largest
family is eliminated by inverting its small blocks, and only the rest is solved as a dense system.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, permutations

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from skmort._typing import Floats

# Directions that leave the fit unchanged have no gradient, and this keeps steps out of them.
_RIDGE = 1e-11
# The information of a parameter that no cell depends on, so that its block can be inverted.
_LEAST_INFORMATION = 1e-10
# As a parameter's information, this holds it where it is.
PINNED = 1e100


@dataclass(frozen=True, eq=False)
class Curvature:
    """A factorised information matrix, which turns any gradient into a step."""

    spans: dict[str, slice]  # where each family lies in the dense system
    root: Floats  # the Cholesky factor of the dense system

    def steps(self, gradients: dict[str, Floats]) -> dict[str, Floats]:
        """Each family's step. Gradients and steps are members by parameters."""
        return self._split(dpotrs(self.root, self._joined(gradients))[0], gradients)

    def effective_size(self, penalties: Mapping[str, Floats]) -> float:
        """``trace(H^-1 (H - P))`` over the dense system, where H includes the penalties P."""
        inverse = dpotrs(self.root, np.eye(len(self.root)))[0]
        spans = self.spans
        taken = sum(np.vdot(inverse[spans[name], spans[name]], p) for name, p in penalties.items())
        return float(len(inverse) - taken)

    def _joined(self, gradients: dict[str, Floats]) -> Floats:
        return np.concatenate([gradients[name].ravel() for name in self.spans])

    def _split(self, step: Floats, like: dict[str, Floats]) -> dict[str, Floats]:
        return {name: step[span].reshape(like[name].shape) for name, span in self.spans.items()}


@dataclass(frozen=True, eq=False)
class _ReducedCurvature(Curvature):
    """The dense system is the Schur complement of the family ``largest``."""

    largest: str
    inverse: Floats  # of the largest family's blocks
    eliminated: Floats  # the inverse, times the largest family's coupling to the others

    def steps(self, gradients: dict[str, Floats]) -> dict[str, Floats]:
        own = gradients[self.largest]
        step = (self.inverse @ own[..., None])[..., 0]
        if not self.spans:
            return {self.largest: step}
        rest = dpotrs(self.root, self._joined(gradients) - own.ravel() @ self.eliminated)[0]
        step -= (self.eliminated @ rest).reshape(own.shape)
        return {self.largest: step, **self._split(rest, gradients)}


def factorise(
    blocks: dict[str, Floats],
    crosses: dict[tuple[str, str], Floats],
    damping: float = 0.0,
    penalties: Mapping[str, Floats] = {},
) -> Curvature | None:
    """Factorise the information, or give None where it is not positive definite.

    ``blocks`` holds a small matrix for each member of a family, and ``crosses`` one dense matrix
    for each pair of families. A penalty ties a family's members together, so it is not eliminated.
    """
    crosses = crosses | {(column, row): cross.T for (row, column), cross in crosses.items()}
    blocks = {name: _damped(block, damping) for name, block in blocks.items()}
    sizes = {name: block.shape[0] * block.shape[1] for name, block in blocks.items()}
    largest = max(
        (name for name in sizes if name not in penalties), key=sizes.__getitem__, default=""
    )
    others = [name for name in sizes if name != largest]
    if not others:
        return _ReducedCurvature({}, np.zeros(0), largest, _inverses(blocks[largest]), np.zeros(0))

    ends = list(accumulate(sizes[name] for name in others))
    spans = {name: slice(end - sizes[name], end) for name, end in zip(others, ends, strict=True)}
    dense = np.zeros((ends[-1], ends[-1]))
    for name, span in spans.items():
        own = np.arange(span.start, span.stop).reshape(blocks[name].shape[:2])
        dense[own[:, :, None], own[:, None, :]] = blocks[name]
    for name, penalty in penalties.items():
        dense[spans[name], spans[name]] += penalty
    for row, column in permutations(others, 2):
        dense[spans[row], spans[column]] = crosses[row, column]
    if largest:
        inverse = _inverses(blocks[largest])
        coupling = np.hstack([crosses[largest, name] for name in others])
        eliminated = (inverse @ coupling.reshape(*inverse.shape[:2], -1)).reshape(coupling.shape)
        dense -= coupling.T @ eliminated
    root, failed = dpotrf(dense, overwrite_a=True)
    if failed:
        return None
    if largest:
        return _ReducedCurvature(spans, root, largest, inverse, eliminated)
    return Curvature(spans, root)


def _damped(blocks: Floats, damping: float) -> Floats:
    identity = np.eye(blocks.shape[1])
    return blocks * (1 + (_RIDGE + damping) * identity) + _LEAST_INFORMATION * identity


def _inverses(blocks: Floats) -> Floats:
    """Blocks of one or two parameters have a formula, which is several times quicker."""
    if blocks.shape[1] == 1:
        return 1 / blocks
    if blocks.shape[1] > 2:
        return np.linalg.inv(blocks)
    determinants = blocks[:, 0, 0] * blocks[:, 1, 1] - blocks[:, 0, 1] ** 2
    return blocks[:, ::-1, ::-1] * (np.array([[1, -1], [-1, 1]]) / determinants[:, None, None])
