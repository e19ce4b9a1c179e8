"""One population's fitted AutoForecaster."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto._point_forecast import PointForecast, fitted_log_rates
from skmort.forecasting.auto._total import TotalForecast
from skmort.forecasting.calibration._error_model import CalibratedProjection, to_rates
from skmort.forecasting.calibration._history import History


@dataclass(frozen=True, eq=False)
class AutoProjection(CalibratedProjection):
    history: History
    forecast: PointForecast | TotalForecast

    @property
    def shock_years(self) -> tuple[int, ...]:
        return self.history.shock_years

    def log_rates(self, steps: Ints) -> Floats:
        return self.forecast.log_rates(steps)

    def rates(self, years: Ints) -> Floats:
        logs, future = np.empty((len(years), len(self.grid))), years > self.last_year
        if future.any():
            logs[future] = self.log_rates(years[future] - self.last_year)
        for position in np.flatnonzero(~future):
            logs[position] = fitted_log_rates(self.history, int(years[position]))
        return to_rates(logs)
