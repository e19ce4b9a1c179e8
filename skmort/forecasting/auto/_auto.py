"""The forecaster to use when in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from skmort._docs import documented
from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._error_model import ErrorModel, calibrated
from skmort.forecasting.auto._history import History, shock_excess
from skmort.forecasting.auto._point_forecast import PointForecast, level, point_forecasts, trend
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned
from skmort.forecasting.core._pooling import pooled_groups
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.engine._families import POISSON
from skmort.forecasting.engine._thin import check_enough_years
from skmort.lifetables._noise import Noise
from skmort.tables._closure import THIN_AGE
from skmort.tables._populations import Populations, adds_up
from skmort.tables._surface import Surface


@documented
class AutoForecaster(BaseForecaster):
    """An accurate forecast with calibrated intervals, and no arguments needed.

    It starts from the last years' rates, smoothed over age. Each age goes on at its recent pace,
    shared with the other sex and drawn over the years toward a long-run pattern, and cohorts carry
    their own pace with them. Intervals and paths are scaled, by age and horizon, to the errors that
    the same method made within the training years.

    Parameters
    ----------
    pool : str, list of str or None, default="sex"
        The columns whose populations share their improvement and their shocks. None means all of
        them, which suits the regions of one country.
    shocks : {"ignore", "keep"}, default="ignore"
        Whether a year whose mortality jumps more than 5% above its trend, as in a pandemic, is
        left out of the level and the trend. A rise that lasts over four years is always kept.
    {window}
    {jobs}

    Attributes
    ----------
    level_, improvement_ : DataFrame
        By age, one column per population: the smoothed rate that the forecast starts from, and
        the fall in its logarithm in the first year.
    shock_years_ : Series
        The years that were treated as shocks.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.AutoForecaster().fit(skmort.datasets.load_denmark())
    >>> bool(0 < model.improvement_.loc[65, "male"] < 0.05)
    True
    """

    level_, improvement_, shock_years_ = Learned(), Learned(), Learned()

    def __init__(
        self,
        *,
        pool: str | Sequence[str] | None = "sex",
        shocks: str = "ignore",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.pool = pool
        self.shocks = shocks
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("shocks", self.shocks, ("ignore", "keep"))

    def _groups(self, populations: Populations) -> list[list[int]]:
        if self.pool == "sex":  # the default, so a table without that column is no mistake
            return populations.groups(["sex"])
        return pooled_groups(populations, self.pool)

    def fit_populations(self, group: list[Surface]) -> list[Projection]:
        for surface in group:
            _check_data(surface)
        pool, addable = (
            [History.of(surface) for surface in group],
            adds_up([s.label for s in group]),
        )
        excess = shock_excess(list(compress(pool, addable))) if self.shocks == "ignore" else {}
        pool = [replace(history, is_shock=np.isin(history.years, list(excess))) for history in pool]
        final = point_forecasts(pool, addable, [int(history.years[-1]) for history in pool])
        return [
            _projection(surface, forecast, history, past, excess, pool=group[0].name)
            for surface, forecast, history, past in zip(
                group, final, pool, _past_forecasts(pool, addable), strict=True
            )
        ]


def _check_data(surface: Surface) -> None:
    check_enough_years(surface)
    if not (surface.mx > 0).any():
        raise ValueError(
            f"There are no deaths in {surface.name}. Leave it out, or add it to others."
        )
    ages = surface.grid.ages
    unseen = ages[~surface.observed[-constants.MEMORY :].any(axis=0) & (ages < THIN_AGE)]
    if unseen.size:
        warn(
            f"Ages {spans(unseen)} of {surface.name} are not observed, so their rates are a guess "
            "from the other ages. Give their data, or leave them out."
        )


def _projection(
    surface: Surface,
    forecast: PointForecast,
    history: History,
    past: list[PointForecast],
    excess: dict[int, float],
    pool: str,
) -> Projection:
    last_excess = excess.get(forecast.origin, 0.0)
    if last_excess:
        last_ordinary = history.years[~history.is_shock].max(initial=-1)
        warn(
            f"Mortality of {surface.name} in {spans(history.years[history.years > last_ordinary])} "
            "is far above its trend. It is taken as a passing shock, and the forecast goes on from "
            "the years before. shocks='keep' takes it as lasting."
        )
    ages, next_year = {"age": surface.grid.ages}, forecast.log_rates(np.array([1]))[0]
    deaths = history.deaths.sum(axis=0)
    rise = np.average(next_year - forecast.jump_off, weights=deaths)
    if history.prior_weight > 1 / 2 and rise > constants.RISING:
        warn(
            f"Mortality of {surface.name} has been rising, and the forecast carries that on for "
            "some years. If the rise was a passing one, leave those years out."
        )
    learned = {
        "level_": Labelled(np.exp(forecast.jump_off), ages),
        "improvement_": Labelled(forecast.jump_off - next_year, ages),
        "shock_years_": tuple(history.years[history.is_shock].tolist()),
    }
    error_model = calibrated(
        history, forecast, past, lasting=last_excess * constants.LASTING_SHOCK_SD
    )
    return _AutoProjection(surface, history, forecast, error_model, pool, learned=learned)


@dataclass(frozen=True, eq=False)
class _AutoProjection(Projection):
    history: History
    forecast: PointForecast
    error_model: ErrorModel
    pool: str

    def rates(self, years: Ints) -> Floats:
        logs, future = np.empty((len(years), len(self.grid))), years > self.last_year
        if future.any():
            logs[future] = self.forecast.log_rates(years[future] - self.last_year)
        # A past year's fitted rates are smoothed around it, whether or not it was a shock.
        every_year = replace(self.history, is_shock=np.zeros(len(self.history.years), dtype=bool))
        for position in np.flatnonzero(~future):
            year = int(years[position])
            logs[position] = level(every_year, year, trend(every_year, year))[0]
        return POISSON.rates(logs)

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        errors = self.error_model.sample(steps, noise, self.surface.name, self.pool)
        errors += self.forecast.log_rates(steps)
        return POISSON.rates(errors)


def _past_forecasts(pool: list[History], addable: list[bool]) -> list[list[PointForecast]]:
    """For each member, the forecasts that it would have made from earlier origins."""
    found: list[list[PointForecast]] = [[] for _ in pool]
    years = np.unique(np.concatenate([history.years for history in pool]))
    for origin in (int(years[-1 - back]) for back in constants.YEARS_BACK if back < len(years)):
        members = [n for n, history in enumerate(pool) if _can_test(history, origin)]
        if any(addable[n] for n in members):
            made = point_forecasts(
                [pool[n] for n in members], [addable[n] for n in members], [origin] * len(members)
            )
            for n, forecast in zip(members, made, strict=True):
                found[n].append(forecast)
    return found


def _can_test(history: History, origin: int) -> bool:
    known = history.between(origin - constants.TESTED_YEARS, origin)
    later = history.between(origin + 1, origin + constants.TESTED_YEARS)
    return bool(
        len(known.years) >= constants.FEWEST_BACKTEST_YEARS
        and known.deaths.any()
        and later.years.size
    )
