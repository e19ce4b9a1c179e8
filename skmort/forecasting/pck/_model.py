"""The PCK model of one or both sexes: total deaths, split by sex and then by age."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort.forecasting.core._learned import coefficient_table
from skmort.forecasting.core._pooling import check_same_grid
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.engine._families import POISSON
from skmort.forecasting.pck._logits import Logit, fit_logit
from skmort.lifetables._noise import Noise
from skmort.tables._surface import Surface
from skmort.timeseries._inari import Inari, fit_inari

_AGE_TERMS = ("intercept", "t", "t^2", "population share", "female")
_FEWEST_YEARS = 5
# A cell keeps this share of the deaths, and an aged cohort this many people, so that logs exist.
_LEAST_SHARE, _FEWEST_PEOPLE = 1e-100, 1e-9
# Paths behind the variance of total deaths, which they give to within 1%.
_VARIANCE_PATHS = 50_000


@dataclass(frozen=True, eq=False)
class PCKModel:
    """Arrays are years by sexes by ages, females first. ``projected`` has future exposure."""

    group: list[Surface]
    deaths: Floats
    exposure: Floats
    total: Inari
    by_age: Logit
    by_sex: Logit | None
    is_linear: bool
    projected: dict[int, Floats] | None = None

    @classmethod
    def fit(cls, group: list[Surface], p: int, d: int, is_linear: bool) -> "PCKModel":
        _check_complete(group)
        deaths, exposure = np.stack([surface.counts() for surface in group], axis=2)
        name, t = " and ".join(s.name for s in group), np.arange(1.0, len(deaths) + 1)
        total = fit_inari(deaths.sum(axis=(1, 2)), p, d, name)
        by_age = fit_logit(deaths.reshape(-1, deaths.shape[2]), _age_design(t, t**2, exposure))
        by_sex = fit_logit(deaths.sum(axis=2), _sex_design(exposure)) if len(group) == 2 else None
        if not by_age.converged or (by_sex and not by_sex.converged):
            warn(f"PCK's logits did not converge for {name}. Merge thin ages.", ConvergenceWarning)
        return cls(group, deaths, exposure, total, by_age, by_sex, is_linear)

    @property
    def years(self) -> Ints:
        return self.group[0].years

    def shares(self, years: Ints, exposure: Floats) -> Floats:
        """Each cell's share of its year's deaths."""
        t, last = (years - self.years[0] + 1).astype(float), len(self.years)
        # Taking off the square of the years ahead leaves the tangent to t^2 at the last year.
        square = t**2 - np.maximum(t - last, 0) ** 2 if self.is_linear else t**2
        shares = self.by_age.shares(_age_design(t, square, exposure)).reshape(exposure.shape)
        if self.by_sex is not None:
            shares *= self.by_sex.shares(_sex_design(exposure))[..., None]
        return np.maximum(shares, _LEAST_SHARE)

    def totals(self, years: Ints) -> Floats:
        """Observed totals in the past, expected ones in the future."""
        future = self.total.mean(max(int(years.max() - self.years[-1]), 0))
        return np.append(self.total.totals, np.maximum(future, 1))[years - self.years[0]]

    def population(self, years: Ints) -> Floats:
        future = years > self.years[-1]
        population = self.exposure[np.minimum(years, self.years[-1]) - self.years[0]]
        if future.any() and self.projected is not None:
            # Paths may pass through a year that nobody asked for, and so nobody gave.
            aged = zip(years[future], self.aged(years[future]), strict=True)
            population[future] = [self.projected.get(year, people) for year, people in aged]
        elif future.any():
            warn(
                "PCKForecaster was given no future exposure, so the last population is aged "
                "forward with constant births and death rates and no migration. Pass exposure= a "
                "population projection (--population on the command line) to use your own."
            )
            population[future] = self.aged(years[future])
        return population

    def aged(self, years: Ints) -> Floats:
        """The last population, aged forward under the last year's fitted rates."""
        widths, people, history = self.group[0].grid.widths, self.exposure[-1], []
        for _ in range(years.max() - self.years[-1]):
            alive = people * np.exp(-self._last_rates)
            leaving = alive / widths
            older = (alive - leaving)[:, 1:] + leaving[:, :-1]
            people = np.column_stack([people[:, 0], np.maximum(older, _FEWEST_PEOPLE)])
            history.append(people)
        return np.array(history)[years - self.years[-1] - 1]

    def rates(self, years: Ints) -> Floats:
        population = self.population(years)
        return self.totals(years)[:, None, None] * self.shares(years, population) / population

    def simulate(self, steps: Ints, noise: Noise) -> tuple[Ints, Ints, Floats]:
        """Total deaths (paths by steps), their cells, and the population that they came from."""
        years, name = self.years[-1] + steps, self.group[0].name
        population = self.population(years)
        totals = self.total.simulate(steps[-1], len(noise), noise.generator(name))[:, steps - 1]
        cells = [
            noise.generator(f"{name} in {year}").multinomial(total, shares.ravel() / shares.sum())
            for year, total, shares in zip(
                years, totals.T, self.shares(years, population), strict=True
            )
        ]
        return totals, np.stack(cells, axis=1).reshape(-1, *population.shape), population

    def covariance(self, year: int) -> Floats:
        """Of a year's deaths by sex and age, which are multinomial given a random total N.

        With shares p it is ``E[N] diag(p) + (Var[N] - E[N]) p p'``.
        """
        years = np.array([year])
        shares, total = self.shares(years, self.population(years)).ravel(), self.totals(years)[0]
        excess = self._total_variance(year) - total
        return total * np.diag(shares) + excess * np.outer(shares, shares)

    def _total_variance(self, year: int) -> float:
        """By formula for the next year, and by simulation after it. A past total is known."""
        ahead = year - self.years[-1]
        if ahead <= 1:
            return self.total.next_variance() if ahead == 1 else 0.0
        totals = self.total.simulate(ahead, _VARIANCE_PATHS, np.random.default_rng(0))
        return float(totals[:, -1].var())

    def age_deviance(self, sex: int) -> float:
        shares, deaths = self.shares(self.years, self.exposure)[:, sex], self.deaths[:, sex]
        mean = shares * (deaths.sum(axis=1) / shares.sum(axis=1))[:, None]
        return float(POISSON.deviances(deaths, mean, mean).sum())

    def summary(self) -> pd.DataFrame:
        total, grid = self.total, self.group[0].grid
        labels = [("total", "all", "constant")]
        labels += [("total", "all", f"alpha{lag + 1}") for lag in range(len(total.alphas))]
        parts = [(np.append(total.constant, total.alphas), np.sqrt(total.covariance.diagonal()))]
        terms = _AGE_TERMS[: self.by_age.scaled.shape[1]]
        labels += [("age", grid.label(age), term) for age in range(1, len(grid)) for term in terms]
        parts.append(self.by_age.coefficients())
        if self.by_sex is not None:
            labels += [("sex", "all", "intercept"), ("sex", "all", "population / 100,000")]
            parts.append(self.by_sex.coefficients())
        estimates, errors = (
            np.concatenate([x.ravel() for x in xs]) for xs in zip(*parts, strict=True)
        )
        # Levels in order of appearance keep the index sorted, as pandas wants for look-ups.
        codes, levels = zip(
            *(pd.factorize(np.array(x)) for x in zip(*labels, strict=True)), strict=True
        )
        index = pd.MultiIndex(levels, codes, names=["stage", "age", "term"])
        return coefficient_table(index, estimates, errors)

    @cached_property
    def _last_rates(self) -> Floats:
        return self.rates(self.years[-1:])[0]


@dataclass(frozen=True, eq=False)
class PCKProjection(Projection):
    model: PCKModel
    sex: int
    paths_are_counts: ClassVar[bool] = True

    def rates(self, years: Ints) -> Floats:
        return self.model.rates(years)[:, self.sex]

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        _, cells, population = self.model.simulate(steps, noise)
        return cells[:, :, self.sex] / population[:, self.sex]


def _age_design(t: Floats, square: Floats, exposure: Floats) -> Floats:
    n_sexes = exposure.shape[1]
    by_age = exposure.sum(axis=1, keepdims=True)
    columns: list[Floats | float] = [
        1.0,
        t[:, None, None],
        square[:, None, None],
        by_age / by_age.sum(axis=2, keepdims=True),
    ]
    if n_sexes == 2:
        columns.append(np.array([[1.0], [0.0]]))
    design = np.stack([np.broadcast_to(column, exposure.shape) for column in columns], axis=-1)
    return design.reshape(-1, *design.shape[2:])[:, 1:]


def _sex_design(exposure: Floats) -> Floats:
    population = exposure.sum(axis=(1, 2)) / 100_000
    return np.column_stack([np.ones(len(population)), population])[:, None]


def _check_complete(group: list[Surface]) -> None:
    check_same_grid(group, "PCKForecaster")
    every_year = np.arange(min(s.years[0] for s in group), max(s.years[-1] for s in group) + 1)
    why = "PCKForecaster splits each year's total deaths, so it needs every cell of every year"
    for surface in group:
        grid = surface.grid
        if surface.exposure is None:
            raise ValueError(
                "PCKForecaster needs counts (deaths and exposure), not a bare life table. For "
                "rates alone, use a model such as LeeCarter."
            )
        if len(surface.years) < len(every_year):
            missing = spans(np.setdiff1d(every_year, surface.years))
            raise ValueError(f"{why}, but {surface.name} lacks {missing}. Select unbroken years.")
        holes = grid.ends[:-1][~grid.follows[1:]]
        lacking = np.append(grid.ages[~surface.observed.all(axis=0)], holes)
        if lacking.size:
            raise ValueError(
                f"{why}, but {surface.name} has missing cells at ages {spans(lacking)}. Merge "
                "them into wider groups with abridge."
            )
    if len(every_year) < _FEWEST_YEARS or len(group[0].grid) < 2:
        raise ValueError(
            f"PCKForecaster needs at least {_FEWEST_YEARS} years and 2 ages, but {group[0].name} "
            f"has {len(every_year)} and {len(group[0].grid)}. Give more of them."
        )
