"""Many small bounded minimisations at once, by the Levenberg-Marquardt method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints

# From parameters for some of the problems, and their numbers, to losses, gradients and curvatures.
Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

_ROUNDING = 1e-11


class Minima(NamedTuple):
    parameters: Floats
    loss: Floats
    curvature: Floats
    converged: Bools


def minimise(
    objective: Objective,
    start: Floats,
    bounds: Floats,
    tol: float,
    max_iter: int = 500,
    atol: float = 1e-18,
) -> Minima:
    """Each problem takes its own steps and stops alone, so none affects another's result.

    It stops when a step changes the loss by less than ``tol * loss + atol``. ``bounds`` are the
    lower and the upper ones, for all problems or for each.
    """
    lows, highs = (np.broadcast_to(bound, start.shape) for bound in bounds)
    parameters, active = np.clip(start, lows, highs), np.arange(len(start))
    loss, gradient, curvature = objective(parameters, active)
    damping, identity = np.full(len(start), 1e-2), np.eye(start.shape[1])
    converged = np.zeros(len(start), dtype=bool)
    scale = np.zeros(start.shape)
    for _ in range(max_iter):
        x, g, h = parameters[active], gradient[active], curvature[active]
        low, high = lows[active], highs[active]
        free = ~(((x <= low) & (g > 0)) | ((x >= high) & (g < 0)))
        # A parameter that has lost its influence keeps a part of its damping, or it would leap.
        scale[active] = np.maximum(scale[active] / 2, np.einsum("nii->ni", h) + 1e-12)
        damped = h * free[:, :, None] * free[:, None, :]
        damped += identity * (damping[active, None] * scale[active])[:, None]
        trial = np.clip(x - np.linalg.solve(damped, (g * free)[..., None])[..., 0], low, high)
        step = trial - x
        predicted = -(step * (g + (h @ step[..., None])[..., 0] / 2)).sum(axis=1)
        new_loss, new_gradient, new_curvature = objective(trial, active)
        gain = loss[active] - new_loss
        # A step too small to show in the loss is taken, so that rounding decides nothing.
        better = (gain > 0) | (np.abs(gain) + np.abs(predicted) < _ROUNDING * np.abs(new_loss))
        gain_ratio = np.where(gain > 0, gain, 0) / np.maximum(predicted, 1e-300)
        factor = np.maximum(1 / 5, 1 - (2 * np.minimum(gain_ratio, 1) - 1) ** 3)
        damping[active] = np.maximum(damping[active] * np.where(better, factor, 5), 1e-12)
        accepted = active[better]
        parameters[accepted], loss[accepted] = trial[better], new_loss[better]
        gradient[accepted], curvature[accepted] = new_gradient[better], new_curvature[better]
        small = tol * loss[active] + atol
        is_level = np.abs(gain) < small + _ROUNDING * loss[active]
        done = is_level & (np.abs(predicted) < small) | (damping[active] > 1e10)
        converged[active[done]] = True
        active = active[~done]
        if not active.size:
            break
    return Minima(parameters, loss, curvature, converged)
