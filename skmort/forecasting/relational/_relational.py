"""A population's rates as a smooth multiple of a reference's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skmort._docs import documented
from skmort._messages import spans, warn
from skmort._parallel import parallel_map
from skmort._typing import Floats, Ints
from skmort.forecasting.auto._auto import AutoForecaster
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._fitted import unwrapped
from skmort.forecasting.core._learned import Labelled, Learned
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.relational._ratio import LogRatio, fit_log_ratio
from skmort.forecasting.relational._reference import Reference, matches, summed_by_sex
from skmort.lifetables._noise import Noise
from skmort.tables._cells import Cells
from skmort.tables._parse import table_cells
from skmort.tables._surface import Surface, surfaces


@documented
class RelationalForecaster(BaseForecaster):
    """``log m = log m_reference(x, t) + z(x, t)``, for funds, districts and small countries.

    The reference is fitted and forecast once. The log ratio z is smooth in age and moves slowly
    with time, and is fitted by Poisson likelihood. So few deaths give a population little more
    than its own level, and many give it its own age shape and a drift, which fades in the
    forecast. Paths carry the uncertainty of both parts, and share the reference's.

    Parameters
    ----------
    reference : DataFrame, optional
        A table, whose populations are matched on the columns that both tables have, such as
        ``sex``. Its years after the last training year are never used. By default it is the sum
        of the table's own populations, by sex.
    estimator : estimator, optional
        The forecaster, pipeline or search for the reference. By default :class:`AutoForecaster`.
    {jobs}

    Attributes
    ----------
    estimator_ : estimator
        The fitted model of the reference.
    ratio_, drift_ : DataFrame
        By age, one column per population: ``exp(z)`` in the last year, and z's yearly change.

    Examples
    --------
    >>> import skmort
    >>> nation = skmort.datasets.load_denmark()
    >>> fund = nation.query("year > 2002 and age >= 60").eval("deaths = 0.8 * deaths")
    >>> model = skmort.RelationalForecaster(nation).fit(fund)
    >>> model.ratio_.loc[70].round(1).to_dict()
    {'female': 0.8, 'male': 0.8}
    """

    pool = None
    ratio_, drift_ = Learned(), Learned()
    _last_resort = "choose a reference that is more like the population, or another estimator"

    def __init__(
        self,
        reference: pd.DataFrame | None = None,
        estimator: Any = None,
        *,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.reference = reference
        self.estimator = estimator
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit_projections(self, cells: Cells) -> list[Projection]:
        own = surfaces(cells)
        self.estimator_ = clone(AutoForecaster() if self.estimator is None else self.estimator)
        self.estimator_.fit(self._reference_table(cells, own))
        model = unwrapped(self.estimator_)[0]
        if not isinstance(model, BaseForecaster):
            raise ValueError(
                f"estimator must end in a forecaster that gives paths, not {type(model).__name__}. "
                "CalibratedForecaster makes one of any model."
            )
        numbers = matches(cells.populations, model._populations)
        first_year = min(surface.years[0] for surface in own)
        references = {n: Reference.of(model._fitted()[n], first_year) for n in set(numbers)}
        jobs = [(surface, references[n]) for surface, n in zip(own, numbers, strict=True)]
        return parallel_map(_related, jobs, self.n_jobs, self._title("populations"))

    def _reference_table(self, cells: Cells, own: list[Surface]) -> pd.DataFrame:
        if self.reference is None:
            return summed_by_sex(cells.populations, own)
        try:
            reference = table_cells(self.reference)
        except (TypeError, ValueError) as error:
            raise ValueError(f"reference must be a table. {error}") from None
        last_year = max(surface.years[-1] for surface in own)
        known = reference.year <= last_year
        if not (reference.has_year and known.any()):
            raise ValueError(
                f"The reference has no years up to {last_year}, the last training year. Give one "
                "with a 'year' column, and a history long enough to forecast from."
            )
        return reference.take(known).to_frame()


@dataclass(frozen=True, eq=False)
class _Related(Projection):
    reference: Reference
    members: Floats
    ratio: LogRatio

    @property
    def shock_years(self) -> Sequence[int]:
        shocks = self.reference.projection.shock_years
        # The review needs an ordinary year to compare with.
        return () if np.isin(self.surface.years, shocks).all() else shocks

    def rates(self, years: Ints) -> Floats:
        return self.reference.rates(years, self.members) * np.exp(self.ratio.at(years))

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        rates = np.exp(self.ratio.sample(steps, noise, self.surface.name))
        ahead, n_known = self._ahead(steps)
        if n_known:
            rates[:, :n_known] *= self.reference.rates(
                self.last_year + steps[:n_known], self.members
            )
        if ahead.size:
            drawn = self.reference.projection.sample(ahead, noise)
            rates[:, n_known:] *= self.reference.pooled(drawn, self.members)
        return rates

    def bounds(self, steps: Ints, z: float) -> Floats | None:
        """The errors of the two parts are independent, so their squares add up."""
        (ahead, n_known), years = self._ahead(steps), self.last_year + steps
        # Errors of several ages partly cancel in a wider group, which only paths can tell.
        if n_known or self.members.sum(axis=0)[np.isfinite(self.grid.widths)].max(initial=0) > 1:
            return None
        if (limits := self.reference.projection.bounds(ahead, z)) is None:
            return None
        centre = self.reference.rates(years, self.members)
        shared = np.log(self.reference.pooled(limits, self.members) / centre)
        spread = np.sqrt(shared**2 + z**2 * self.ratio.variances(steps))
        return centre * np.exp(self.ratio.at(years) + [[[-1]], [[1]]] * spread)

    def _ahead(self, steps: Ints) -> tuple[Ints, int]:
        """The steps as the reference counts them, and how many come first that it has observed."""
        ahead = steps + self.last_year - self.reference.last_year
        return ahead[ahead > 0], int((ahead <= 0).sum())


def _related(job: tuple[Surface, Reference]) -> Projection:
    surface, reference = job
    covered = surface.years >= reference.first_year
    if not covered.all():
        lacking = f"The reference begins after {spans(surface.years[~covered])} of {surface.name}"
        if not covered.any():
            raise ValueError(f"{lacking}. Give it those years, or leave that population out.")
        warn(f"{lacking}, so those years are left out.")
        surface = surface.select(covered)
    if surface.years[-1] > reference.last_year:
        warn(
            f"The reference ends in {reference.last_year}, so the later years of {surface.name} "
            "are compared with its forecast. Give it those years if you have them."
        )
    members, (deaths, exposure) = reference.members(surface), surface.counts()
    expected = exposure * reference.rates(surface.years, members)
    ratio = fit_log_ratio(surface.grid, surface.years, deaths, expected)
    if not ratio.converged:
        warn(
            f"The ratio of {surface.name} to its reference did not converge. Check that both "
            "tables give rates in the same unit.",
            ConvergenceWarning,
        )
    ages = {"age": surface.grid.ages}
    learned = {
        "ratio_": Labelled(np.exp(ratio.past[-1]), ages),
        "drift_": Labelled(ratio.drift, ages),
    }
    return _Related(surface, reference, members, ratio, learned=learned)
