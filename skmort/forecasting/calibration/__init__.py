"""Intervals and paths that are sized on a model's own back-test errors."""

from skmort.forecasting.calibration._calibrated import CalibratedForecaster

__all__ = ["CalibratedForecaster"]
