"""A random walk with drift in several dimensions."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class Walk:
    """``values`` are years by series. Yearly shocks are standard normal numbers times ``root``."""

    years: Ints
    values: Floats
    drift: Floats
    root: Floats

    def at(self, years: Ints) -> Floats:
        """The series in any years: on a line through gaps in the past, then as forecast."""
        ahead = np.maximum(years - self.years[-1], 0)
        past = np.column_stack([np.interp(years, self.years, series) for series in self.values.T])
        return past + ahead[:, None] * self.drift

    def variances(self, steps: Ints, loadings: Floats) -> Floats:
        """The forecast variance of ``series @ loadings``, as steps by columns of the loadings."""
        growth = steps + steps**2 / np.ptp(self.years)
        return np.outer(growth, ((self.root @ loadings) ** 2).sum(axis=0))

    def sample(self, steps: Ints, normal: Floats) -> Floats:
        """Paths by steps by series, from normal numbers as paths by ``1 + steps[-1]`` by shocks."""
        drift_error = normal[:, :1] * (steps[:, None] / np.sqrt(np.ptp(self.years)))
        shocks = normal[:, 1:].cumsum(axis=1)[:, steps - 1] + drift_error
        return self.values[-1] + steps[:, None] * self.drift + shocks @ self.root


def fit_walk(years: Ints, values: Floats, name: str) -> Walk:
    if len(years) < 3:
        raise ValueError(
            f"A random walk with drift needs at least 3 years, but {name} has {len(years)}."
        )
    gaps = np.diff(years)[:, None]
    drift = (values[-1] - values[0]) / np.ptp(years)
    shocks = (np.diff(values, axis=0) - gaps * drift) / np.sqrt(gaps * (len(gaps) - 1))
    return Walk(years, values, drift, np.linalg.qr(shocks).R)
