"""Checks of arguments, with errors that name the argument and what it may be."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from skmort._typing import Seed


def check_integer(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return ``value`` if it is a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, closed: bool = True
) -> float:
    """Return ``value`` if it is finite and lies between the bounds, which ``closed`` includes."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        if low < number < high or (closed and number in (low, high)):
            return number
    if high == math.inf:
        allowed = f"of at least {low}" if closed else f"above {low}"
    else:
        allowed = f"from {low} to {high}" if closed else f"above {low} and below {high}"
    raise ValueError(f"{name} must be a number {allowed}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[object]) -> None:
    """Refuse a value that is not among the choices."""
    if not (value is None or np.isscalar(value)) or value not in choices:
        allowed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}.")


def check_level(level: Any) -> float:
    """Return the probability that an interval should hold."""
    return check_number("level", level, 0, 1, closed=False)


def draw_seed(random_state: Seed) -> int:
    """Turn anything that ``random_state`` may be into one integer seed."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    return check_integer("random_state", random_state, low=0)
