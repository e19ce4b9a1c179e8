"""The forecaster to use when in doubt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._docs import documented
from skmort._messages import listing, spans, warn
from skmort._typing import Floats
from skmort._validation import check_choice, check_number
from skmort.forecasting.auto import _constants as constants
from skmort.forecasting.auto._point_forecast import PointForecast, point_forecasts
from skmort.forecasting.auto._projection import AutoProjection
from skmort.forecasting.auto._shocks import with_shocks
from skmort.forecasting.auto._total import TotalForecast, with_totals
from skmort.forecasting.calibration._calibrate import Backtest, backtest_origins, calibrate
from skmort.forecasting.calibration._constants import FEWEST_YEARS, MEMORY, TESTED_YEARS
from skmort.forecasting.calibration._error_model import ErrorModel
from skmort.forecasting.calibration._history import History
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.engine._thin import check_enough_years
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
        left out of the level and the trend. If the data end in such a year, most of its excess
        fades over the first years of the forecast. A rise that lasts over four years is always
        kept.
    {window}
    {jobs}
    long_term_rate : float or Series, optional
        The yearly fall in death rates that the forecast converges to, such as 0.015, in place of
        the built-in pattern. A number holds up to age 85 and tapers to 0 at 110. A Series is
        indexed by age: it is interpolated between its ages, and held level beyond them.

    Attributes
    ----------
    level_, improvement_ : DataFrame
        By age, one column per population: the smoothed rate that the forecast starts from, and
        the fall in its logarithm in the first year. Both leave out the excess of a shock.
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
    _last_resort = "fit only the years and ages whose data you trust"

    def __init__(
        self,
        *,
        pool: str | Sequence[str] | None = "sex",
        shocks: str = "ignore",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        long_term_rate: float | pd.Series | None = None,
    ) -> None:
        self.pool = pool
        self.shocks = shocks
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.long_term_rate = long_term_rate

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("shocks", self.shocks, ("ignore", "keep"))
        if self.long_term_rate is not None:
            _rates_by_age(self.long_term_rate)

    def _groups(self, populations: Populations) -> list[list[int]]:
        if self.pool == "sex":  # the default, so a table without that column is no mistake
            return populations.groups(["sex"])
        return super()._groups(populations)

    def fit_populations(self, group: list[Surface]) -> list[Projection]:
        for surface in group:
            _check_data(surface)
        pool, addable = [History.of(s) for s in group], adds_up([s.label for s in group])
        if self.shocks == "ignore":
            pool = with_shocks(pool, addable)
        forecasts = point_forecasts(pool, addable, [int(history.years[-1]) for history in pool])
        errors = [
            _errors(*member, pool=group[0].name)
            for member in zip(pool, forecasts, _backtests(pool, addable), strict=True)
        ]
        if self.long_term_rate is not None:
            ages, rates = _rates_by_age(self.long_term_rate)
            forecasts = [
                replace(each, long_run=np.log1p(-np.interp(each.grid.ages, ages, rates)))
                for each in forecasts
            ]
        members = zip(group, errors, pool, with_totals(group, forecasts), strict=True)
        return [_projection(*member) for member in members]


def _rates_by_age(long_term_rate: float | pd.Series) -> tuple[Floats, Floats]:
    """Rising ages, and the long-term rate at each."""
    if not isinstance(long_term_rate, pd.Series):
        return np.array(constants.TAPER_AGES, float), np.array([_checked_rate(long_term_rate), 0])
    ages = long_term_rate.index
    if ages.empty or not ages.is_unique or ages.dtype.kind not in "iuf" or ages.hasnans:
        raise ValueError(
            "long_term_rate must be indexed by ages, as numbers and each of them once, such as "
            f"pd.Series({{65: 0.015, 110: 0.0}}). Its index is [{listing(ages)}]."
        )
    by_age = long_term_rate.sort_index()
    return by_age.index.to_numpy(float), np.array([_checked_rate(rate) for rate in by_age])


def _checked_rate(rate: float) -> float:
    largest = constants.LARGEST_LONG_TERM_RATE
    return check_number("long_term_rate, a share such as 0.015 for 1.5%,", rate, -largest, largest)


def _check_data(surface: Surface) -> None:
    check_enough_years(surface)
    if not (surface.mx > 0).any():
        raise ValueError(
            f"There are no deaths in {surface.name}. Leave it out, or add it to others."
        )
    ages = surface.grid.ages
    unseen = ages[~surface.observed[-MEMORY:].any(axis=0) & (ages < THIN_AGE)]
    if unseen.size:
        warn(
            f"Ages {spans(unseen)} of {surface.name} are not observed, so their rates are a guess "
            "from the other ages. Give their data, or leave them out."
        )


def _backtests(pool: list[History], addable: list[bool]) -> list[list[Backtest]]:
    """For each member, the forecasts that it would have made from earlier origins."""
    found: list[list[Backtest]] = [[] for _ in pool]
    for origin in backtest_origins(np.unique(np.concatenate([h.years for h in pool]))):
        members = [n for n, history in enumerate(pool) if _can_test(history, origin)]
        if not any(addable[n] for n in members):
            continue
        forecasts = point_forecasts(
            [pool[n] for n in members], [addable[n] for n in members], [origin] * len(members)
        )
        for n, forecast in zip(members, forecasts, strict=True):
            years = pool[n].between(origin + 1, origin + TESTED_YEARS).years
            rates = np.exp(forecast.log_rates(years - origin))
            found[n].append(Backtest(origin, years, rates, forecast.jump_off_variance))
    return found


def _can_test(history: History, origin: int) -> bool:
    known = history.between(origin - TESTED_YEARS, origin)
    later = history.between(origin + 1, origin + TESTED_YEARS)
    return bool(len(known.years) >= FEWEST_YEARS and known.deaths.any() and later.years.size)


def _errors(
    history: History, forecast: PointForecast, backtests: list[Backtest], pool: str
) -> ErrorModel:
    """The back-tests' errors, and what they cannot show: how a shock or an unusual pace ends."""
    pull_sd = max(constants.LEAD_SD * forecast.lead, -constants.LAG_SD * forecast.lead)
    errors = calibrate(history, backtests, pool, forecast.jump_off_variance, pull_sd)
    in_pandemic = forecast.origin in constants.PANDEMIC_YEARS
    pandemic_sd = in_pandemic * history.prior_weight * constants.PANDEMIC_SD
    return errors.with_factor(np.hypot(constants.LASTING_SHARE_SD * forecast.excess, pandemic_sd))


def _projection(
    surface: Surface, errors: ErrorModel, history: History, forecast: PointForecast | TotalForecast
) -> Projection:
    if history.is_shock[-1]:
        last_ordinary = history.years[~history.is_shock].max(initial=-1)
        warn(
            f"Mortality of {surface.name} in {spans(history.years[history.years > last_ordinary])} "
            "is far above its trend. It is taken as a passing shock: the trend comes from the "
            f"years before, and all but {constants.LASTING_SHARE:.0%} of the excess fades within a "
            "few years. shocks='keep' takes it as lasting."
        )
    jump_off, next_year = forecast.ordinary_log_rates(np.arange(2))
    rise = np.average(next_year - jump_off, weights=history.deaths.sum(axis=0))
    if history.prior_weight > 1 / 2 and rise > constants.RISING:
        warn(
            f"Mortality of {surface.name} has been rising, and the forecast carries that on for "
            "some years. If the rise was a passing one, leave those years out."
        )
    ages = {"age": surface.grid.ages}
    learned = {
        "level_": Labelled(np.exp(jump_off), ages),
        "improvement_": Labelled(jump_off - next_year, ages),
        "shock_years_": history.shock_years,
    }
    return AutoProjection(surface, errors, history, forecast, learned=learned)
