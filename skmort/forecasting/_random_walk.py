"""The baseline forecaster."""

import numpy as np

from skmort._docs import documented
from skmort.forecasting._base import Forecaster
from skmort.forecasting._learned import Along, Learned
from skmort.forecasting._projection import Additive, Projection, WalkTerm
from skmort.forecasting.engine._thin import from_neighbours, log_rates, solid_ages, thin_levels
from skmort.tables._surface import Surface
from skmort.timeseries._walk import fit_walk


@documented
class RandomWalk(Forecaster):
    """Each age's log rate continues from its last value with its own mean drift.

    The ages' yearly shocks keep the correlation that they had in the past. Zero deaths count as
    half a death, and a cell that is not observed lies on a line through those that are.

    Parameters
    ----------
    {window}
    {jobs}

    Attributes
    ----------
    drift_ : DataFrame
        The yearly change in the log rate by age, one column per population.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.RandomWalk().fit(skmort.datasets.load_denmark())
    >>> bool(model.drift_.loc[65, "male"] < 0)
    True
    """

    drift_ = Learned()

    def __init__(
        self, *, window: int | None = None, n_jobs: int | None = None, verbose: bool = False
    ) -> None:
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit_one(self, surface: Surface) -> Projection:
        (deaths, exposure), years = surface.counts(), surface.years
        solid = solid_ages(surface, deaths)
        series = log_rates(surface)[:, solid]
        for age in np.flatnonzero(np.isnan(series).any(axis=0)):
            known = ~np.isnan(series[:, age])
            times, values = years[known], series[known, age]
            beyond = years - np.clip(years, times[0], times[-1])
            drift = (values[-1] - values[0]) / np.ptp(times)
            series[:, age] = np.interp(years, times, values) + drift * beyond
        walk = fit_walk(years, series, surface.name)
        loadings = np.array([from_neighbours(unit, solid) for unit in np.eye(solid.sum())])
        level = thin_levels(np.zeros(solid.sum()), solid, series @ loadings, deaths, exposure)
        learned = {"drift_": Along(walk.drift @ loadings, {"age": surface.grid.ages})}
        return Additive(surface, level, [WalkTerm(walk, loadings, surface.name)], learned=learned)
