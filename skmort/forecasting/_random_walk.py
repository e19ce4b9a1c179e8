"""The baseline forecaster."""

from dataclasses import dataclass, replace

import numpy as np

from skmort._docs import documented
from skmort._typing import Floats, Ints
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned
from skmort.forecasting.core._log_rates import filled
from skmort.forecasting.core._projection import Additive, Projection, Term, WalkTerm
from skmort.forecasting.engine._thin import from_neighbours, log_rates, solid_ages, thin_levels
from skmort.lifetables._noise import Noise
from skmort.tables._surface import Surface
from skmort.timeseries._noisy_walk import split_shocks
from skmort.timeseries._walk import fit_walk

# The lasting part of a yearly change in a log rate is seldom much larger than this.
_USUAL_SHOCK = 0.03


@documented
class RandomWalk(BaseForecaster):
    """Each age's log rate continues from its last value with its own mean drift.

    For paths and intervals, each age's past changes are split into lasting shocks, which add up
    over the years, and passing noise, which does not. Both keep their correlation between ages.
    Zero deaths count as half a death, and a cell that is not observed lies on a line through
    those that are.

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

    def fit_population(self, surface: Surface) -> Projection:
        (deaths, exposure), years = surface.counts(), surface.years
        solid = solid_ages(surface, deaths)
        series = filled(years, log_rates(surface)[:, solid])
        shocks, noise = split_shocks(years, series, _USUAL_SHOCK)
        walk = replace(fit_walk(years, series, surface.name), root=shocks)
        loadings = np.array([from_neighbours(unit, solid) for unit in np.eye(solid.sum())])
        level = thin_levels(np.zeros(solid.sum()), solid, series @ loadings, deaths, exposure)
        recurring = noise
        if surface.exposure is not None:
            # Poisson noise is no part of a future rate: predict_interval(observed=True) adds it.
            poisson = (1 / np.maximum(deaths[:, solid], 1)).mean(axis=0)
            recurring = noise * np.sqrt(1 - poisson / np.maximum((noise**2).sum(axis=0), poisson))
        span, stream = int(np.ptp(years)), f"the noise of {surface.name}"
        terms: list[Term] = [
            WalkTerm(walk, loadings, surface.name),
            _NoiseTerm(noise @ loadings, recurring @ loadings, span, stream),
        ]
        learned = {"drift_": Labelled(walk.drift @ loadings, {"age": surface.grid.ages})}
        return Additive(surface, level, terms, learned=learned)


@dataclass(frozen=True, eq=False)
class _NoiseTerm:
    """The noise in the first and last rates, which set the forecast, and in each future one."""

    past: Floats  # roots of the covariance between ages
    future: Floats
    span: int
    stream: str

    def at(self, years: Ints) -> Floats:
        return np.zeros((len(years), self.past.shape[1]))

    def variances(self, steps: Ints) -> Floats:
        growth = (1 + steps / self.span) ** 2 + (steps / self.span) ** 2
        return np.outer(growth, (self.past**2).sum(axis=0)) + (self.future**2).sum(axis=0)

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        normal = noise.normal(self.stream, steps[-1] + 2, len(self.past))
        first, last = normal[:, :1] @ self.past, normal[:, 1:2] @ self.past
        start = last + (last - first) * (steps[:, None] / self.span)
        return normal[:, steps + 1] @ self.future - start
