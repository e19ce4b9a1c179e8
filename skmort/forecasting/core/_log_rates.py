"""Log rates without gaps, for the models that cannot leave a cell out."""

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.engine._thin import from_neighbours, log_rates, solid_ages, thin_levels
from skmort.tables._surface import Surface


def complete_log_rates(surface: Surface) -> Floats:
    """A finite log death rate for every cell of a surface, as years by ages.

    Zero deaths count as half a death, and a cell that is not observed lies on a line through the
    other years of its age. Ages with too few deaths for a trend of their own keep their level and
    follow their neighbours, with a ``DataWarning``.
    """
    deaths, exposure = surface.counts()
    solid = solid_ages(surface, deaths)
    series = filled(surface.years, log_rates(surface)[:, solid])
    every_age = np.array([from_neighbours(year, solid) for year in series])
    return every_age + thin_levels(np.zeros(solid.sum()), solid, every_age, deaths, exposure)


def filled(years: Ints, series: Floats) -> Floats:
    """Fill each age's gaps on a line between its observations, and beyond them by its drift."""
    for age in np.flatnonzero(np.isnan(series).any(axis=0)):
        known = ~np.isnan(series[:, age])
        times, values = years[known], series[known, age]
        beyond = years - np.clip(years, times[0], times[-1])
        drift = (values[-1] - values[0]) / np.ptp(times)
        series[:, age] = np.interp(years, times, values) + drift * beyond
    return series
