"""One population's fitted model: its rates in any year, and their distribution in future ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.core._checks import Finding
from skmort.forecasting.engine._families import POISSON, Poisson
from skmort.lifetables._noise import BLOCK, Noise
from skmort.tables._grid import AgeGrid
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Arima
from skmort.timeseries._walk import Walk


@dataclass(frozen=True, eq=False)
class Projection(ABC):
    """One population's fitted model. A subclass writes ``rates`` and ``sample``.

    It is a frozen dataclass, so declare a subclass with ``@dataclass(frozen=True)``.

    Parameters
    ----------
    surface : Surface
        The data that were fitted.
    learned : dict, optional
        The values behind the forecaster's ``Learned`` attributes, by name.
    """

    surface: Surface
    learned: dict[str, Any] = field(default_factory=dict, kw_only=True)
    paths_are_counts: ClassVar[bool] = False

    @property
    def grid(self) -> AgeGrid:
        return self.surface.grid

    @property
    def last_year(self) -> int:
        return int(self.surface.years[-1])

    @property
    def shock_years(self) -> Sequence[int]:
        """Training years that the model has set aside as a passing shock."""
        return ()

    @abstractmethod
    def rates(self, years: Ints) -> Floats:
        """Central death rates in rising calendar years, past or future, as years by ages."""

    @abstractmethod
    def sample(self, steps: Ints, noise: Noise) -> Floats:
        """Simulated rates, as ``len(noise)`` paths by ``steps`` by ages.

        ``steps`` are rising numbers of years after ``last_year``, and may have gaps. Take every
        random number from ``noise``, so that the same paths can be made again.
        """

    def bounds(self, steps: Ints, z: float) -> Floats | None:
        """Rates z standard deviations below and above the forecast, where a formula gives them."""
        return None

    def findings(self, steps: Ints) -> Iterable[Finding]:
        """Faults that only the model can know of, for the plausibility review."""
        return ()


class Term(Protocol):
    """A part of the predictor whose future is normally distributed. Arrays end in years by ages."""

    def at(self, years: Ints) -> Floats: ...

    def variances(self, steps: Ints) -> Floats: ...

    def sample(self, steps: Ints, noise: Noise) -> Floats: ...


@dataclass(frozen=True, eq=False)
class IndexTerm:
    """``b(x) k(t)``. The ARIMA model may have seen only the last of the years of k."""

    years: Ints
    k: Floats
    b: Floats
    model: Arima
    stream: str

    def index(self, years: Ints) -> Floats:
        past = np.interp(years, self.years, self.k)
        return np.where(years <= self.years[-1], past, self.model.at(years))

    def at(self, years: Ints) -> Floats:
        return np.outer(self.index(years), self.b)

    def variances(self, steps: Ints) -> Floats:
        return np.outer(self.model.variances(steps), self.b**2)

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        k = self.model.sample(noise.normal(self.stream, steps[-1]))
        return k[:, steps - 1, None] * self.b


@dataclass(frozen=True, eq=False)
class WalkTerm:
    """Several indices in a joint random walk, each with its loadings on age."""

    model: Walk
    loadings: Floats
    stream: str

    def at(self, years: Ints) -> Floats:
        return self.model.at(years) @ self.loadings

    def variances(self, steps: Ints) -> Floats:
        return self.model.variances(steps, self.loadings)

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        normal = noise.normal(self.stream, steps[-1] + 1, len(self.model.root))
        return self.model.sample(steps, normal) @ self.loadings


@dataclass(frozen=True, eq=False)
class Additive(Projection):
    """A level for each age plus independent terms. ``jump`` moves the future only."""

    level: Floats
    terms: Sequence[Term]
    family: Poisson = POISSON
    jump: Floats | float = 0.0

    def predictor(self, years: Ints) -> Floats:
        start = self.level + (years > self.last_year)[:, None] * self.jump
        return sum((term.at(years) for term in self.terms), start)

    def rates(self, years: Ints) -> Floats:
        return self.family.rates(self.predictor(years))

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        start = self.level + self.jump
        return self.family.rates(sum((term.sample(steps, noise) for term in self.terms), start))

    def bounds(self, steps: Ints, z: float) -> Floats:
        centre = self.predictor(self.last_year + steps)
        spread = z * np.sqrt(sum(term.variances(steps) for term in self.terms))
        return self.family.rates(np.stack([centre - spread, centre + spread]))

    def starting_from(self, jump_off: str) -> "Additive":
        """The same model, with its forecast anchored at the ``fitted`` or ``observed`` rates."""
        if jump_off == "fitted":
            return self
        last, fitted = self.surface.mx[-1], self.predictor(self.surface.years[-1:])[0]
        observed = self.family.link(np.where(last > 0, last, np.nan))
        return replace(self, jump=np.nan_to_num(observed - fitted))


@dataclass(frozen=True, eq=False)
class Bootstrapped(Projection):
    """The fit gives the point forecast; its replicates take turns to give the paths."""

    fit: Projection
    replicates: Sequence[Additive]

    def rates(self, years: Ints) -> Floats:
        return self.fit.rates(years)

    def findings(self, steps: Ints) -> Iterable[Finding]:
        return self.fit.findings(steps)

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        n = len(self.replicates)
        rates = np.empty((BLOCK, len(steps), len(self.grid)))
        for first in range(min(n, BLOCK)):
            replicate, paths = (
                self.replicates[(noise.block * BLOCK + first) % n],
                slice(first, None, n),
            )
            rates[paths] = replicate.sample(steps, noise.only(paths))
        return rates
