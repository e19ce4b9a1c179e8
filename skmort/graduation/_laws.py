"""The laws of mortality: each one's formula, parameters and starting values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from skmort._typing import Floats
from skmort._validation import check_number
from skmort.expansion import _heligman_pollard as hp
from skmort.tables._grid import AGEING, AgeGrid


class Parameter(NamedTuple):
    """The search runs on ``arcsinh(value / unit)``: linear within a unit of 0, and log beyond."""

    unit: float
    low: float
    high: float


class Law(NamedTuple):
    parameters: dict[str, Parameter]
    # From single ages, and values as rows by parameters, to rates as rows by ages.
    rates: Callable[[AgeGrid, Floats], Floats]
    # From groups, deaths and exposure to values as starts by schedules by parameters.
    starts: Callable[[AgeGrid, Floats, Floats], Floats]
    has_childhood: bool = False


def gompertz(x: Floats, A: Floats, B: Floats) -> Floats:
    return A * np.exp(B * x)


def makeham(x: Floats, A: Floats, B: Floats, C: Floats) -> Floats:
    return gompertz(x, A, B) + C


def beard(x: Floats, A: Floats, B: Floats, K: Floats | float) -> Floats:
    return 1 / (K + 1 / gompertz(x, A, B))


def kannisto(x: Floats, A: Floats, B: Floats) -> Floats:
    return beard(x, A, B, K=1)


def gamma_gompertz(x: Floats, A: Floats, B: Floats, G: Floats) -> Floats:
    return gompertz(x, A, B) / (1 + G * A * x * exprel(B * x))


def weibull(x: Floats, M: Floats, sigma: Floats) -> Floats:
    return (x / M) ** (M / sigma - 1) / sigma


def siler(x: Floats, A: Floats, B: Floats, C: Floats, D: Floats, E: Floats) -> Floats:
    return gompertz(x, A, -B) + C + gompertz(x, D, E)


def heligman_pollard(ages: AgeGrid, values: Floats) -> Floats:
    """This law gives q at whole ages, where the others give the rate at mid-age."""
    closed = replace(ages, widths=ages.finite_widths)
    return closed.mx(-np.expm1(-hp.hazards(np.log(values), ages.ages)))


def own_law(function: Callable[..., Floats], initial: Mapping[str, float] | None) -> Law:
    """A user's ``function(age, a, b, ...)``, whose parameters have no bounds."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    defaults = {argument.name: argument.default for argument in arguments}
    start = defaults | dict(initial or {})
    if not defaults or len(start) > len(defaults) or inspect.Parameter.empty in start.values():
        raise ValueError(
            "law must take the age and then its parameters by name, each with a starting value as "
            f"its default or in initial. It takes {list(defaults)} after the age, and initial has "
            f"{list(initial or {})}."
        )
    first = [check_number(f"The initial {name}", x, -np.inf) for name, x in start.items()]

    def rates(ages: AgeGrid, values: Floats) -> Floats:
        # One call for each row, so that the function needs to work only on plain numbers.
        rows = [function(ages.midpoints, **dict(zip(start, row, strict=True))) for row in values]
        return np.array([np.broadcast_to(row, len(ages)) for row in rows], dtype=float)

    units = np.where(first, np.abs(first), 1) * _UNIT_PER_START
    return Law(
        {name: Parameter(unit, -np.inf, np.inf) for name, unit in zip(start, units, strict=True)},
        rates,
        lambda _, deaths, __: np.tile(first, (1, len(deaths), 1)),
    )


def _at_mid_age(hazard: Callable[..., Floats]) -> Callable[[AgeGrid, Floats], Floats]:
    return lambda ages, values: hazard(ages.midpoints, *values.T[..., None])


def _gompertz_level(groups: AgeGrid, deaths: Floats, exposure: Floats) -> Floats:
    """The A that gives the actual deaths at the usual rate of ageing."""
    return deaths.sum(axis=1) / (exposure * np.exp(AGEING * groups.midpoints)).sum(axis=1)


def _starts(*values: Callable[[Floats], tuple[Floats | float, ...]]) -> Callable[..., Floats]:
    """Each of ``values`` makes one start from the Gompertz level."""

    def starts(groups: AgeGrid, deaths: Floats, exposure: Floats) -> Floats:
        level = _gompertz_level(groups, deaths, exposure)
        return np.array([np.broadcast_arrays(*start(level)) for start in values]).mT

    return starts


def _weibull_start(level: Floats) -> tuple[Floats, float]:
    """Gompertz's modal age, and a spread like his."""
    return np.log(AGEING / level) / AGEING, 1 / AGEING


def _heligman_pollard_starts(groups: AgeGrid, deaths: Floats, exposure: Floats) -> Floats:
    # Half a death keeps groups without any in the picture.
    crude = np.divide(deaths + 0.5, exposure, out=np.zeros(deaths.shape), where=exposure > 0)
    qx = -np.expm1(-crude * groups.finite_widths)
    rough = np.exp(hp.starts(1.0 * groups.ages, groups.ages + groups.finite_widths, qx)[0])
    starts = np.tile(rough, (len(_HUMPS), 1, 1))
    starts[..., 4:6] = np.array(_HUMPS)[:, None]
    return starts


# Heligman and Pollard's likelihood has local maxima, which differ in the hump's E and F.
_HUMPS = ((10.0, 21.0), (3.0, 65.0), (40.0, 90.0))
# A user's parameter moves by factors until it is this small against its start, then through 0.
_UNIT_PER_START = 0.01
_LEVEL = Parameter(unit=1e-25, low=1e-25, high=10)
_SLOPE = Parameter(unit=0.1, low=0, high=1)
_CONSTANT = Parameter(unit=1e-4, low=0, high=10)
_LEVELLING = Parameter(unit=0.1, low=0, high=1000)
_YEARS = Parameter(unit=1, low=0.5, high=1000)
# At the upper bound of Siler's B, the infant term is gone by age 1. Its A is at exact age 0.
_INFANT_LEVEL, _INFANT_SLOPE = Parameter(1e-6, 0, 1e5), Parameter(0.1, 0.01, 20)

LAWS = {
    "gompertz": Law(
        {"A": _LEVEL, "B": _SLOPE}, _at_mid_age(gompertz), _starts(lambda A: (A, AGEING))
    ),
    "makeham": Law(
        {"A": _LEVEL, "B": _SLOPE, "C": _CONSTANT},
        _at_mid_age(makeham),
        _starts(lambda A: (A, AGEING, 1e-4)),
    ),
    "kannisto": Law(
        {"A": _LEVEL, "B": _SLOPE}, _at_mid_age(kannisto), _starts(lambda A: (A, AGEING))
    ),
    "beard": Law(
        {"A": _LEVEL, "B": _SLOPE, "K": _LEVELLING},
        _at_mid_age(beard),
        _starts(lambda A: (A, AGEING, 0.1)),
    ),
    "gamma_gompertz": Law(
        {"A": _LEVEL, "B": _SLOPE, "G": _LEVELLING},
        _at_mid_age(gamma_gompertz),
        _starts(lambda A: (A, AGEING, 0.01)),
    ),
    "weibull": Law({"M": _YEARS, "sigma": _YEARS}, _at_mid_age(weibull), _starts(_weibull_start)),
    "siler": Law(
        {"A": _INFANT_LEVEL, "B": _INFANT_SLOPE, "C": _CONSTANT, "D": _LEVEL, "E": _SLOPE},
        _at_mid_age(siler),
        # A slow fall through childhood, as in the past, and a steep one, as today.
        _starts(lambda D: (0.1, 1, 1e-3, D, AGEING), lambda D: (0.03, 4, 1e-4, D, AGEING)),
        has_childhood=True,
    ),
    "heligman_pollard": Law(
        {
            name: Parameter(low / 100, low, high)
            for name, low, high in zip(hp.NAMES, *np.exp(hp.BOUNDS), strict=True)
        },
        heligman_pollard,
        _heligman_pollard_starts,
        has_childhood=True,
    ),
}
