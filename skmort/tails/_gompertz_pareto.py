"""The threshold life table with a Gompertz body."""

import numpy as np

from skmort._docs import documented
from skmort._typing import Floats
from skmort.schedules._batch import warn_unless_converged
from skmort.tails._hazard_fit import GOMPERTZ_BOUNDS, fit_law, gompertz, gompertz_force
from skmort.tails._pareto import Deaths, ParetoTail


@documented
class GompertzParetoTail(ParetoTail):
    """A Gompertz body and a generalised Pareto tail (Li, Hardy and Tan 2008).

    The force of mortality is ``B C^x`` up to a threshold age N, and above it
    ``S(x) / S(N) = (1 + shape (x - N) / scale)^(-1 / shape)``. ``transform`` keeps the given values
    below N and ends each schedule at its limiting age ``omega = N - scale / shape``.

    Parameters
    ----------
    {pareto}
    {jobs}

    Attributes
    ----------
    {pareto_attributes}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_usa().query("year == 2017")
    >>> tail = skmort.GompertzParetoTail(select="average").fit(table)
    >>> list(tail.params_.columns[:4])
    ['threshold', 'omega', 'omega_lower', 'omega_upper']
    """

    def _fit_body(self, data: Deaths) -> tuple[Floats, dict[str, Floats]]:
        shape = len(data.lives), len(data.thresholds)
        deaths, lives = data.repeated(data.in_body)
        years = np.broadcast_to(1.0 * (data.ages - self.start), deaths.shape)
        level = np.log((deaths.sum(axis=1) + 1e-9) / (lives * np.exp(0.1 * years)).sum(axis=1))
        start = np.column_stack([level, np.full(len(level), 0.1)])
        minima = fit_law(gompertz, start, GOMPERTZ_BOUNDS, years, deaths, lives)
        warn_unless_converged(self, data.observed, minima.converged)
        hazard = gompertz(minima.parameters, years)[0].reshape(*shape, -1)
        return hazard, gompertz_force(minima.parameters.reshape(*shape, 2), self.start)
