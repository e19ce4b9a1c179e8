"""The mathematics of AutoForecaster."""
