"""The checks of the plausibility review. Each reports the first year that fails it.

The limits lie beyond anything in the records of real populations, so that a finding is a fault
of the forecast and not a matter of opinion.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.forecasting.core._history import History
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AgeGrid

# Life expectancy, in years. The limits shrink where less than _LONG_LIFE is left to live.
_LONG_LIFE = 20.0
_START_GAP, _LARGEST_START_GAP = 2.0, 3.75  # the second holds however noisy the data are
_YEARLY_STEP = 0.9
_LOSS = 1.75  # a war or a crisis takes more, but no trend does
_SETTLING_YEARS = 20  # by then a doubtful start is no excuse for a loss
_GAIN = 2.0
_RECORD_PACE = 0.28  # a little over that of the best life expectancy (Oeppen and Vaupel 2002)
_ACCELERATION = 1.25  # on the population's own pace
# Only where people die before _CATCH_UP_AGE on average has half a century gained more than this.
_HALF_CENTURY_GAIN, _CATCH_UP_AGE = 19.0, 68.0

# Death rates.
_HIGHEST_RATE = 5.0  # all die within the year at 2
_LOWEST_RATE = 1e-6  # a tenth of the lowest on record
_RATE_GAP = np.log(3)
_FASTEST_FALL, _FASTEST_RISE = 0.08, 0.05  # of a log rate, each year
_SCORE = 3.0  # standard errors that are put down to chance
_OLD_AGE, _AGE_BAND = 65, 10
_WIDEST_LIMIT = 1e4  # an upper 95% limit, over the forecast


class Finding(NamedTuple):
    """One fault of a forecast. ``message`` says what it is, with its figure but no remedy."""

    check: str
    year: int
    age: int
    value: float
    message: str


# Each finding comes with the position of its population.
Findings = Iterator[tuple[int, Finding]]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Forecasts on one grid: ``mx`` is populations by years by ages, ``expectancy`` lacks ages."""

    grid: AgeGrid
    years: Ints
    steps: Ints
    mx: Floats
    expectancy: Floats
    history: History

    @property
    def name(self) -> str:
        return f"life expectancy at {self.grid.ages[0]}"

    @property
    def scale(self) -> Floats:
        return np.minimum(self.history.expectancy / _LONG_LIFE, 1)[:, None]

    @property
    def change(self) -> Floats:
        """Life expectancy less that of the last observed years."""
        return self.expectancy - self.history.expectancy[:, None]

    @property
    def start_gap(self) -> Floats:
        """How far the first year may lie from the last observed ones."""
        past = self.history
        trend = np.abs(past.pace) * (self.years[0] - self.steps[0] + 1 - past.year)
        gap = _START_GAP + trend + 2 * past.expectancy_error
        return self.scale * np.minimum(gap, _LARGEST_START_GAP)[:, None]

    @property
    def starts_far(self) -> Bools:
        """The populations whose first year is already a fault, as a column."""
        return (self.steps[0] == 1) & (np.abs(self.change[:, :1]) > self.start_gap)

    def of_expectancy(self, check: str, at: tuple[int, ...], text: str) -> tuple[int, Finding]:
        year, value = int(self.years[at[1]]), float(self.expectancy[at])
        message = f"{self.name} is {value:.3g} in {year}, {text}"
        return at[0], Finding(check, year, int(self.grid.ages[0]), value, message)

    def of_rate(self, check: str, at: tuple[int, ...], text: str) -> tuple[int, Finding]:
        year, value = int(self.years[at[1]]), float(self.mx[at])
        message = f"the death rate at age {self.grid.label(at[2])} is {value:.2g} in {year}, {text}"
        return at[0], Finding(check, year, int(self.grid.ages[at[2]]), value, message)


def impossible_rates(it: Forecasts) -> Findings:
    """Rates that no population can have."""
    highest = np.where(np.isinf(it.grid.widths), _HIGHEST_RATE**2, _HIGHEST_RATE)
    for at in _first(~((it.mx > 0) & (it.mx <= highest))):
        yield it.of_rate("impossible_rate", at, "which no population can have")


def impossible_limits(it: Forecasts, upper: Floats) -> Findings:
    """Upper limits in the last year, as populations by ages, that say nothing about a rate."""
    for population, age in _first(upper > _WIDEST_LIMIT * it.mx[:, -1]):
        text = f"with an upper 95% limit of {upper[population, age]:.2g}"
        yield it.of_rate("impossible_limit", (population, -1, age), text)


def start(it: Forecasts) -> Findings:
    """A first year far from the last observed ones."""
    for at in _first(it.starts_far):
        yield it.of_expectancy("start", at, _against_now(it, at))


def jumps(it: Forecasts) -> Findings:
    """A change between two years that no trend makes."""
    yearly = np.diff(it.expectancy) / np.diff(it.years)
    limit = _YEARLY_STEP * it.scale * (1 + _lag(it) / _HALF_CENTURY_GAIN)
    for population, before in _first(np.abs(yearly) > limit):
        text = f"after {it.expectancy[population, before]:.3g} in {it.years[before]}"
        yield it.of_expectancy("jump", (population, before + 1), text)


def collapse(it: Forecasts) -> Findings:
    """Life expectancy that falls well below today's, or below its own peak."""
    peak = np.maximum.accumulate(it.expectancy, axis=1)
    loss = _LOSS * it.scale
    unsettled = np.maximum(1 - (it.steps - 1) / _SETTLING_YEARS, 0)
    below_now = (-it.change > loss + unsettled * (it.start_gap - loss)) & ~it.starts_far
    for at in _first(below_now | (peak - it.expectancy > loss)):
        text = _against_now(it, at) if below_now[at] else f"down from {peak[at]:.3g}"
        yield it.of_expectancy("collapse", at, text)


def explosion(it: Forecasts) -> Findings:
    """Life expectancy that outruns both the record's pace and the population's own."""
    pace = np.maximum(_RECORD_PACE * it.scale, _ACCELERATION * it.history.pace[:, None])
    on_trend = np.maximum(_GAIN + pace * it.steps, it.start_gap + pace * (it.steps - 1))
    ceiling = _HALF_CENTURY_GAIN * np.maximum(it.steps / 50, 1) + _lag(it)
    for at in _first((it.change > np.minimum(on_trend, ceiling)) & ~it.starts_far):
        past = f"which changed by {it.history.pace[at[0]]:+.2f} a year"
        yield it.of_expectancy("explosion", at, f"{_against_now(it, at)}, {past}")


def rate_changes(it: Forecasts) -> Findings:
    """An age whose rate starts far from the observed one, or leaves it too fast."""
    deaths, exposure = it.history.deaths[:, None], it.history.exposure[:, None]
    # The root of a Poisson count has a standard deviation of a half.
    root = np.sqrt(deaths)
    low = np.fmax(np.maximum(root - _SCORE / 2, 0) ** 2 / exposure, _LOWEST_RATE)
    high = (root + _SCORE / 2) ** 2 / exposure
    # Few people and doubtful ages make the top rates no yardstick for a rise.
    high[..., it.grid.ages >= THIN_AGE] = np.inf
    fall, rise = (
        np.exp(_RATE_GAP + pace * it.steps)[:, None] for pace in (_FASTEST_FALL, _FASTEST_RISE)
    )
    for at in _first((it.mx < low / fall) | (it.mx > high * rise)):
        observed = (deaths / exposure)[at[0], 0, at[2]]
        text = f"against {observed:.2g} in the last observed years"
        yield it.of_rate("rate", at, text if observed > 0 else "far from any that was observed")


def age_order(it: Forecasts) -> Findings:
    """Old-age rates, by decade of age, that come to fall with age where the observed ones rise."""
    ages = it.grid.ages
    firsts = np.arange(_OLD_AGE, THIN_AGE + 1, _AGE_BAND)[:, None]
    bands = (firsts <= ages) & (ages < np.minimum(firsts + _AGE_BAND, 100))
    bands = bands[bands.any(axis=1)]
    rates = it.mx @ (bands / bands.sum(axis=1, keepdims=True)).T
    observed = (it.history.deaths @ bands.T) / (it.history.exposure @ bands.T)
    for population, step, band in _first((np.diff(rates) < 0) & (np.diff(observed) > 0)[:, None]):
        younger, older = (ages[bands[each]] for each in (band, band + 1))
        year, (above, value) = int(it.years[step]), rates[population, step, band : band + 2]
        message = (
            f"death rates fall with age in {year}, from {above:.3g} at ages {younger[0]}-"
            f"{older[0] - 1} to {value:.3g} from {older[0]}"
        )
        yield population, Finding("age_order", year, int(older[0]), float(value), message)


def final_shock(it: Forecasts) -> Findings:
    """Data that end in a shock, which a model takes as the new level and as part of the trend."""
    for population in np.flatnonzero(it.history.shock).tolist():
        year, excess = it.history.shock_year[population], np.expm1(it.history.shock[population])
        message = (
            f"the data end in a shock that began in {year}, with mortality {excess:.0%} above its "
            "trend, and the forecast takes it as lasting"
        )
        yield population, Finding("shock", int(year), int(it.grid.ages[0]), float(excess), message)


CHECKS = (final_shock, impossible_rates, start, jumps, collapse, explosion, rate_changes, age_order)


def _first(failed: Bools) -> Iterator[tuple[int, ...]]:
    """The position of each population's first failure."""
    flat = failed.reshape(len(failed), -1)
    for population in np.flatnonzero(flat.any(axis=1)).tolist():
        rest = np.unravel_index(flat[population].argmax(), failed.shape[1:])
        yield population, *map(int, rest)


def _lag(it: Forecasts) -> Floats:
    """The years of life that a population of high mortality may catch up, on top of any trend."""
    mean_age_at_death = it.grid.ages[0] + it.history.expectancy[:, None]
    return np.maximum(min(_CATCH_UP_AGE, it.grid.ages[-1]) - mean_age_at_death, 0)


def _against_now(it: Forecasts, at: tuple[int, ...]) -> str:
    return f"against {it.history.expectancy[at[0]]:.3g} in the last observed years"
