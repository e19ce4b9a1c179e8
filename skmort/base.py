"""What it takes to write a forecaster of your own."""

from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._log_rates import complete_log_rates
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._noise import Noise
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Arima, fit_arima

__all__ = [
    "Arima",
    "BaseForecaster",
    "Learned",
    "Noise",
    "Projection",
    "Surface",
    "complete_log_rates",
    "fit_arima",
]
