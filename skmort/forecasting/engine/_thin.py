"""Ages with too few deaths to have a trend of their own."""

import numpy as np

from skmort._messages import spans, warn
from skmort._typing import Bools, Floats
from skmort.tables._surface import Surface

_FEWEST_YEARS = 3
_CENTENARIAN = 100
_FEWEST_CENTENARIAN_DEATHS = 100
# Fewer of a life table's deaths than this are lost in the rounding of the likelihood.
_TRACE = 0.01
# The rate at which all die within the year. A death or two on a sliver of exposure can exceed it.
_HIGHEST_RATE = 2.0


class TooFewDeathsError(ValueError):
    """No age has enough deaths for a trend of its own."""


def check_enough_years(surface: Surface) -> None:
    if len(surface.years) < _FEWEST_YEARS:
        raise ValueError(
            f"A forecast needs at least {_FEWEST_YEARS} years, but {surface.name} has "
            f"{len(surface.years)}. Give more years, or a longer window."
        )


def solid_ages(surface: Surface, deaths: Floats) -> Bools:
    """The ages with a trend of their own, and a warning that names the others."""
    solid = ages_with_a_trend(surface, deaths)
    note_thin_ages(surface, solid)
    return solid


def ages_with_a_trend(surface: Surface, deaths: Floats) -> Bools:
    """Ages with deaths in at least 3 years and, from age 100 on, at least 100 deaths in all.

    A life table's deaths are no counts, so there the second rule needs a zero or a missing rate.
    """
    check_enough_years(surface)
    solid = np.count_nonzero(deaths, axis=0) >= _FEWEST_YEARS
    sparse = (surface.grid.ages >= _CENTENARIAN) & (deaths.sum(axis=0) < _FEWEST_CENTENARIAN_DEATHS)
    if surface.exposure is None:
        is_ragged = np.logical_or.accumulate(sparse & (deaths == 0).any(axis=0))
        sparse &= is_ragged | (deaths.sum(axis=0) < _TRACE)
    if (solid & ~sparse).any():
        solid &= ~sparse
    if not solid.any():
        raise TooFewDeathsError(
            f"No age of {surface.name} has deaths in {_FEWEST_YEARS} or more years. Merge ages "
            "with abridge, or add populations together."
        )
    return solid


def note_thin_ages(surface: Surface, solid: Bools) -> None:
    if not solid.all():
        warn(
            f"Ages {spans(surface.grid.ages[~solid])} of {surface.name} have too few deaths for a "
            "trend of their own, and follow their neighbours. Use abridge to merge them instead."
        )


def from_neighbours(values: Floats, known: Bools) -> Floats:
    """Values for all positions from those at the known ones: on a line between, level beyond."""
    return (
        values if known.all() else np.interp(np.arange(len(known)), np.flatnonzero(known), values)
    )


def thin_levels(a: Floats, solid: Bools, rest: Floats, deaths: Floats, exposure: Floats) -> Floats:
    """a(x) at all ages: a thin age keeps its total deaths, given the rest of the predictor.

    Its last rate is at most 2. One without any deaths takes its neighbours' rate, but not so
    high as to expect half a death.
    """
    levels = from_neighbours(a, solid)
    if solid.all():
        return levels
    dead, expected = deaths.sum(axis=0), (exposure * np.exp(np.minimum(rest, 50))).sum(axis=0)
    with np.errstate(divide="ignore"):
        own = np.log(np.where(dead > 0, dead, 0.5) / expected)
    highest = np.log(_HIGHEST_RATE) - rest[-1]
    return np.where(solid, levels, np.minimum(own, np.where(dead > 0, highest, levels)))


def log_rates(surface: Surface) -> Floats:
    """Log rates, NaN where not observed. Zero deaths count as half a death."""
    if surface.exposure is None:
        # Without counts, an age's smallest positive rate is the nearest thing to one death.
        one_death = np.where(surface.mx > 0, surface.mx, np.inf).min(axis=0)
    else:
        one_death = 1 / np.where(surface.exposure > 0, surface.exposure, np.nan)
    return np.log(np.where(surface.mx == 0, one_death / 2, surface.mx))
