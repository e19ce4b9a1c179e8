"""Solving Newton's equations when parameters come in families, such as ages and years.

Within a family the information is block diagonal, since no cell has two ages. So the largest
family is eliminated by inverting its small blocks, and only the rest is solved as a dense system.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from skmort._typing import Floats

# Directions that leave the fit unchanged have no gradient, and this keeps steps out of them.
_RIDGE = 1e-11
# As a parameter's information, this holds it where it is.
PINNED = 1e100


@dataclass(frozen=True, eq=False)
class Curvature:
    """A factorised information matrix, which turns any gradient into a step."""

    largest: str
    inverse: Floats  # of the largest family's blocks
    spans: dict[str, slice]  # where each other family lies in the dense system
    eliminated: Floats  # the inverse, times the largest family's coupling to the others
    root: Floats  # the Cholesky factor of the dense system

    def steps(self, gradients: dict[str, Floats]) -> dict[str, Floats]:
        """Each family's step. Gradients and steps are members by parameters."""
        own = gradients[self.largest]
        steps: dict[str, Floats] = {self.largest: (self.inverse @ own[..., None])[..., 0]}
        if self.spans:
            others = np.concatenate([gradients[name].ravel() for name in self.spans])
            rest = dpotrs(self.root, others - own.ravel() @ self.eliminated)[0]
            steps[self.largest] -= (self.eliminated @ rest).reshape(own.shape)
            for name, span in self.spans.items():
                steps[name] = rest[span].reshape(gradients[name].shape)
        return steps


def factorise(
    blocks: dict[str, Floats], crosses: dict[tuple[str, str], Floats], damping: float = 0.0
) -> Curvature | None:
    """Factorise the information, or give None where it is not positive definite.

    ``blocks`` holds a small matrix for each member of a family, and ``crosses`` one dense matrix
    for each pair of families.
    """
    crosses = crosses | {(column, row): cross.T for (row, column), cross in crosses.items()}
    blocks = {name: _damped(block, damping) for name, block in blocks.items()}
    sizes = {name: block.shape[0] * block.shape[1] for name, block in blocks.items()}
    largest, *others = sorted(sizes, key=lambda name: -sizes[name])
    inverse = np.linalg.inv(blocks[largest])
    if not others:
        return Curvature(largest, inverse, {}, np.zeros(0), np.zeros(0))

    ends = np.cumsum([sizes[name] for name in others])
    spans = {name: slice(end - sizes[name], end) for name, end in zip(others, ends, strict=True)}
    coupling = np.hstack([crosses[largest, name] for name in others])
    eliminated = (inverse @ coupling.reshape(*inverse.shape[:2], -1)).reshape(coupling.shape)
    dense = -(coupling.T @ eliminated)
    for name, span in spans.items():
        own = np.arange(span.start, span.stop).reshape(blocks[name].shape[:2])
        dense[own[:, :, None], own[:, None, :]] += blocks[name]
    for row, column in permutations(others, 2):
        dense[spans[row], spans[column]] += crosses[row, column]
    root, failed = dpotrf(dense, overwrite_a=True)
    return None if failed else Curvature(largest, inverse, spans, eliminated, root)


def _damped(block: Floats, damping: float) -> Floats:
    identity = np.eye(block.shape[1])
    return block * (1 + (_RIDGE + damping) * identity) + 1e-10 * identity
