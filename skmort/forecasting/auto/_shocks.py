"""Finding the years whose mortality jumps above its trend and then comes down again."""

from dataclasses import replace
from itertools import compress

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.calibration._constants import TINY
from skmort.forecasting.calibration._history import History


def with_shocks(pool: list[History], addable: list[bool]) -> list[History]:
    """The members with the pool's shock years marked, but for a member's best year so far."""
    years, index, deaths = _pooled_index(list(compress(pool, addable)))
    shock_years = years[_shocks(years, index, deaths)]
    return [
        replace(history, is_shock=np.isin(history.years, shock_years) & ~_records(history))
        for history in pool
    ]


def _records(history: History) -> Bools:
    """The years whose life expectancy is above that of all years before."""
    index = history.index(history.death_weights)
    return np.append(False, index[1:] < np.minimum.accumulate(index)[:-1])


def _shocks(years: Ints, index: Floats, deaths: Floats) -> Bools:
    """Which years belong to a run that begins with a jump above the line through ordinary years.

    A run ends when it is back near the line, or near the level of the year before it. One that
    lasts turns out to be a new level, and only its years that stand above that level stay shocks.
    """
    excesses, run = np.zeros(len(years)), 0
    for now in range(1, len(years)):
        baseline = np.flatnonzero(excesses[:now] == 0)[-constants.BASELINE_YEARS :]
        expected, slope, scatter = _line(years[baseline] - years[now], index[baseline])
        excess = index[now] - expected
        # The change between two years has twice the Poisson variance of one.
        noise = np.sqrt(max(scatter, 2 / (deaths[now - 1] + TINY)))
        in_pandemic = years[now] in constants.PANDEMIC_YEARS
        least, multiple = constants.PANDEMIC_EVIDENCE if in_pandemic else constants.SHOCK_EVIDENCE
        threshold = max(least, multiple * noise)

        jump = index[now] - index[now - 1] - slope
        begins = years[now] - years[now - 1] == 1 and jump > least and excess > threshold
        recovered = index[now] - index[baseline[-1]] < constants.RECOVERED
        goes_on = run and excess > threshold / 2 and not recovered
        run = run + 1 if begins or goes_on else 0
        excesses[now] = excess if run else 0
        if run > constants.LONGEST_SHOCK:
            lasting = excesses[now - constants.LONGEST_SHOCK : now + 1]
            lasting[lasting < excess + threshold], run = 0, 0
    return excesses > 0


def _line(time: Floats, index: Floats) -> tuple[float, float, float]:
    """The value at time 0, the slope and the residual variance of a line through the index."""
    centred, weight = time - time.mean(), constants.USUAL_SLOPE_WEIGHT
    slope = (centred @ index + weight * constants.USUAL_SLOPE) / (centred @ centred + weight)
    residuals = index - index.mean() - slope * centred
    return index.mean() - slope * time.mean(), slope, residuals @ residuals / max(len(time) - 2, 1)


def _pooled_index(pool: list[History]) -> tuple[Ints, Floats, Floats]:
    """All the members' years, their level weighted by deaths, and the deaths behind each change."""
    years = np.unique(np.concatenate([history.years for history in pool]))
    changes, deaths = np.zeros((2, len(years) - 1))
    for history in pool:
        covered = (years[:-1] >= history.years[0]) & (years[1:] <= history.years[-1])
        weight = covered * history.deaths.sum(axis=1).mean()
        changes += weight * np.diff(np.interp(years, history.years, history.index()))
        deaths += weight
    return years, np.append(0, np.cumsum(changes / (deaths + TINY))), deaths
