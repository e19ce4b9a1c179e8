"""The plausibility review: every check, on all of a model's populations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from skmort._typing import Floats, Ints
from skmort.forecasting.core._checks import CHECKS, Finding, Forecasts, impossible_limits
from skmort.forecasting.core._history import HISTORY_YEARS, History, years_of_life
from skmort.forecasting.core._projection import Projection
from skmort.tables._populations import Populations
from skmort.tables._surface import Surface

_AT_ONCE = 32  # populations whose arrays stay in the processor's cache
_TOTAL_MARGIN = 0.1  # years of life; noise can put an observed total this far outside the sexes


@dataclass(frozen=True, eq=False)
class Forecast:
    """One population's rates, as ``steps`` (rising numbers of years ahead) by ages."""

    number: int
    projection: Projection
    steps: Ints
    mx: Floats

    @classmethod
    def of(cls, number: int, projection: Projection, steps: Ints) -> "Forecast":
        return cls(number, projection, steps, projection.rates(projection.last_year + steps))

    @property
    def years(self) -> Ints:
        return self.projection.last_year + self.steps

    @cached_property
    def past(self) -> Surface:
        """The recent years, without the shocks that the model has set aside."""
        surface, shocks = self.projection.surface, self.projection.shock_years
        if len(shocks):
            surface = surface.select(~np.isin(surface.years, shocks))
        first = np.searchsorted(surface.years, surface.years[-1] - HISTORY_YEARS, side="right")
        return surface.select(slice(first, None))


def review(
    populations: Populations, forecasts: Sequence[Forecast], with_limits: bool
) -> dict[int, list[Finding]]:
    """The findings of each population that has any, by its number."""
    found = {it.number: list(it.projection.findings(it.steps)) for it in forecasts}
    expectancies: dict[Forecast, Floats] = {}
    with np.errstate(all="ignore"):  # the rates under review may be anything
        for batch in _batches(forecasts):
            stacked = _stacked(batch)
            findings = [finding for check in CHECKS for finding in check(stacked)]
            if with_limits:
                findings += impossible_limits(stacked, np.array([_upper(it) for it in batch]))
            for position, finding in findings:
                found[batch[position].number].append(finding)
            expectancies.update(zip(batch, stacked.expectancy, strict=True))
    for number, finding in _totals_outside_the_sexes(populations, expectancies):
        found[number].append(finding)
    return {number: findings for number, findings in found.items() if findings}


def _batches(forecasts: Sequence[Forecast]) -> Iterator[list[Forecast]]:
    alike: dict[tuple[object, ...], list[Forecast]] = {}
    for it in forecasts:
        grid = it.projection.grid
        axes = (axis.tobytes() for axis in (grid.ages, grid.widths, it.years, it.past.years))
        alike.setdefault((grid.sex, it.projection.last_year, *axes), []).append(it)
    for group in alike.values():
        yield from (group[first : first + _AT_ONCE] for first in range(0, len(group), _AT_ONCE))


def _stacked(batch: list[Forecast]) -> Forecasts:
    grid, mx = batch[0].projection.grid, np.stack([it.mx for it in batch])
    history = History.of([it.past for it in batch], start=mx[:, 0])
    return Forecasts(grid, batch[0].years, batch[0].steps, mx, years_of_life(grid, mx), history)


def _upper(it: Forecast) -> Floats:
    """The last year's upper 95% limits, where a formula gives them."""
    bounds = it.projection.bounds(it.steps[-1:], float(ndtri(0.975)))
    return it.mx[-1] if bounds is None else bounds[1, 0]


def _totals_outside_the_sexes(
    populations: Populations, expectancies: dict[Forecast, Floats]
) -> Iterator[tuple[int, Finding]]:
    forecasts = {it.number: it for it in expectancies}
    for group in populations.groups(["sex"]):
        by_sex = {populations.sex(number): forecasts.get(number) for number in group}
        female, male, total = map(by_sex.get, ("female", "male", "total"))
        if female is None or male is None or total is None:
            continue
        grid = total.projection.grid
        if not all(
            np.array_equal(it.years, total.years) and it.projection.grid.ages[0] == grid.ages[0]
            for it in (female, male)
        ):
            continue
        low, high = np.sort([expectancies[female], expectancies[male]], axis=0)
        own = expectancies[total]
        for step in np.flatnonzero(np.maximum(low - own, own - high) > _TOTAL_MARGIN)[:1]:
            year, age, value = int(total.years[step]), int(grid.ages[0]), float(own[step])
            message = (
                f"life expectancy at {age} is {value:.1f} in {year}, outside the sexes' "
                f"{low[step]:.1f} and {high[step]:.1f}"
            )
            yield total.number, Finding("total", year, age, value, message)
