"""Reading a query's cells off one population's rates, with or without their uncertainty."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from skmort._messages import spans
from skmort._typing import Floats, Ints
from skmort._validation import check_integer
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._paths import sample_blocks
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._lookup import locate, read_spans

_MAX_HORIZON = 500
# Intervals that have no formula are quantiles of these paths, the same ones at every call.
N_PATHS, _SEED = 2000, 0
_ROWS_AT_ONCE = 6000
_SMALL_MEAN = 5  # deaths; below it the Cornish-Fisher expansion misses whole counts


@dataclass(frozen=True, eq=False)
class QueryRates:
    """Each row of ``query`` covers the model's age groups from ``first`` to before ``stop``."""

    projection: Projection
    query: Cells
    first: Ints
    stop: Ints

    @classmethod
    def of(cls, projection: Projection, query: Cells) -> "QueryRates":
        surface, grid = projection.surface, projection.grid
        outside = (query.year < surface.years[0]) | (query.year > surface.years[-1] + _MAX_HORIZON)
        if outside.any():
            raise ValueError(
                f"The model of {surface.name} was fitted on {spans(surface.years)} and cannot "
                f"predict {spans(query.year[outside])}. Ask for years from {surface.years[0]} to "
                f"at most {_MAX_HORIZON} years ahead."
            )
        return cls(projection, query, *locate(grid, query, surface.name))

    def expected(self, measure: str) -> Floats:
        years, position = np.unique(self.query.year, return_inverse=True)
        return self._read(self.projection.rates(years), position, measure)

    def interval(self, level: float, measure: str, observed: bool) -> Floats:
        """Lower and upper limits, as rows by 2. No row's limits depend on the other rows."""
        steps, position, future = self._steps
        limits = np.tile(self.expected(measure), (2, 1)).T
        drawn = future | observed
        if future.any() and not observed:
            bounds = self.projection.bounds(steps, float(ndtri((1 + level) / 2)))
            if bounds is not None:
                limits[future] = self._read(bounds, position, measure).T[future]
                drawn = future & (self.stop - self.first > 1)
        rows = np.flatnonzero(drawn)
        rows = rows[np.argsort(self.query.year[rows], kind="stable")]
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            limits[part] = central_interval(self._take(part).samples(measure, observed), level)
        return limits

    def samples(self, measure: str, observed: bool, n_paths: int = N_PATHS) -> Floats:
        """Draws from each row's predictive distribution, as paths by rows."""
        steps, position, future = self._steps
        drawn = "mx" if observed else measure
        if future.any():
            blocks = sample_blocks(self.projection, steps, n_paths, _SEED)
            values = np.concatenate([self._read(mx, position, drawn) for mx in blocks])
        else:
            values = np.empty((n_paths, len(future)))
        if not future.all():
            values[:, ~future] = self.expected(drawn)[~future]
        if not observed:
            return values
        exposure = self.exposure("observed=True")
        exposure = np.where(exposure > 0, exposure, np.nan)
        deaths = values * exposure
        noisy = ~(future & self.projection.paths_are_counts)
        if noisy.any():
            counts = poisson_quantile(deaths, self._normal_scores(n_paths))
            deaths = counts if noisy.all() else np.where(noisy, counts, deaths)
        if measure == "deaths":
            return deaths
        grid = self.projection.grid
        rows = AgeGrid(self.query.age, grid.ends[self.stop - 1] - self.query.age, grid.sex)
        return deaths / exposure if measure == "mx" else rows.qx(deaths / exposure)

    def exposure(self, need: str) -> Floats:
        if "exposure" not in self.query.values:
            raise ValueError(f"{need} needs an 'exposure' column in the query.")
        return self.query.values["exposure"]

    def _take(self, rows: Ints) -> "QueryRates":
        return QueryRates(self.projection, self.query.take(rows), self.first[rows], self.stop[rows])

    @cached_property
    def _steps(self) -> tuple[Ints, Ints, np.ndarray]:
        """The distinct years ahead, each row's position among them, and the future rows."""
        ahead = self.query.year - self.projection.last_year
        steps, position = np.unique(np.maximum(ahead, 1), return_inverse=True)
        return steps, position, ahead > 0

    def _normal_scores(self, n_paths: int) -> Floats:
        """Evenly spread normal numbers, in an order that depends on the cell and not the query."""
        ranks = np.random.default_rng(_SEED).permutation(n_paths)
        turned = np.lib.stride_tricks.sliding_window_view(
            np.tile(ndtri((ranks + 0.5) / n_paths), 2), n_paths
        )
        population = zlib.crc32(self.projection.surface.name.encode())
        return turned[(population + self.query.year * 151 + self.query.age) % n_paths].T

    def _read(self, mx: Floats, year: Ints, measure: str) -> Floats:
        surface = self.projection.surface
        weights = None if surface.exposure is None else surface.exposure[-1]
        found = read_spans(surface.grid, mx, year, self.first, self.stop, measure, weights)
        return found * self.exposure("measure='deaths'") if measure == "deaths" else found


def check_horizon(horizon: int) -> int:
    return check_integer("horizon", horizon, 1, _MAX_HORIZON)


def central_interval(samples: Floats, level: float) -> Floats:
    """Limits from draws that are paths by rows. They are values that were drawn, as counts are."""
    return np.sort(samples.T, axis=1)[:, central_ranks(len(samples), level)]


def central_ranks(n_draws: int, level: float) -> list[int]:
    """The positions of an interval's limits among sorted draws."""
    outside = int((1 - level) / 2 * (n_draws - 1) + 0.5)
    return [outside, n_draws - 1 - outside]


def poisson_quantile(mean: Floats, z: Floats) -> Floats:
    """The Poisson quantile at the normal score z: exact for small means, else by Cornish-Fisher."""
    counts = mean + z * (np.sqrt(mean) + z / 6)
    counts -= 1 / 6
    np.maximum(np.rint(counts, out=counts), 0, out=counts)
    small = mean < _SMALL_MEAN
    rate = mean[small]
    mass, exact, pending = np.exp(-rate), np.zeros(len(rate)), np.arange(len(rate))
    remaining = ndtr(z[small]) - mass
    for count in range(1, 4 * _SMALL_MEAN):
        more = np.flatnonzero(remaining > 0)
        pending, rate = pending[more], rate[more]
        exact[pending] = count
        mass = mass[more] * rate / count
        remaining = remaining[more] - mass
    counts[small] = exact
    return counts
