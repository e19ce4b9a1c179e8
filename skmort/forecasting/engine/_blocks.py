"""Solving Newton's equations when parameters come in families, such as ages and years.

Within a family the information is block diagonal, since no cell has two ages. So the largest
family is eliminated by inverting its small blocks, and only the rest is solved as a dense system.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from skmort._typing import Floats

# Directions that leave the fit unchanged have no gradient, and this keeps steps out of them.
_RIDGE = 1e-11


@dataclass(eq=False)
class Block:
    """A family's gradient, as members by parameters, and each member's information matrix."""

    gradient: Floats
    information: Floats

    def pin(self, members: np.ndarray | list[int], parameter: int = 0) -> None:
        """Hold some parameters where they are."""
        self.gradient[members, parameter] = 0
        self.information[members, parameter, parameter] = 1e100


def solve_blocks(
    blocks: dict[str, Block], crosses: dict[tuple[str, str], Floats], damping: float = 0.0
) -> dict[str, Floats] | None:
    """The Newton step of each family, or None where the information is not positive definite."""
    informations = {}
    for name, block in blocks.items():
        identity = np.eye(block.information.shape[1])
        scale = 1 + (_RIDGE + damping) * identity
        informations[name] = block.information * scale + 1e-10 * identity
    largest, *others = sorted(blocks, key=lambda name: -blocks[name].gradient.size)
    inverse, gradient = np.linalg.inv(informations[largest]), blocks[largest].gradient
    alone = (inverse @ gradient[..., None]).ravel()
    if not others:
        return {largest: alone.reshape(gradient.shape)}

    def cross(row: str, column: str) -> Floats:
        return crosses[row, column] if (row, column) in crosses else crosses[column, row].T

    ends = np.cumsum([blocks[name].gradient.size for name in others])
    spans = {
        name: slice(end - blocks[name].gradient.size, end)
        for name, end in zip(others, ends, strict=True)
    }
    coupling = np.hstack([cross(largest, name) for name in others])
    solved = (inverse @ coupling.reshape(*gradient.shape, -1)).reshape(coupling.shape)
    reduced = -(coupling.T @ solved)
    for name, span in spans.items():
        own = np.arange(span.start, span.stop).reshape(blocks[name].gradient.shape)
        reduced[own[:, :, None], own[:, None, :]] += informations[name]
        for other in others:
            if other != name:
                reduced[span, spans[other]] += cross(name, other)
    right = np.concatenate([blocks[name].gradient.ravel() for name in others]) - coupling.T @ alone
    _, rest, failed = dposv(reduced, right, overwrite_a=True)
    if failed:
        return None
    steps = {name: rest[span] for name, span in spans.items()} | {largest: alone - solved @ rest}
    return {name: step.reshape(blocks[name].gradient.shape) for name, step in steps.items()}
