"""Forecasts of small populations, relative to a large one."""
