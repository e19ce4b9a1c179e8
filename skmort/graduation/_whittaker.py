"""Whittaker-Henderson graduation."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skmort._docs import documented
from skmort._parallel import parallel_map
from skmort._typing import Bools, Floats
from skmort._validation import check_choice, check_integer, check_number
from skmort.graduation._absent import as_surface
from skmort.graduation._base import Graduation, fit_statistics, graduated
from skmort.graduation._penalty import Penalty, age_penalty, smooth_groups, surface_penalty
from skmort.graduation._smoother import Smooth, is_determined, smooth
from skmort.schedules._batch import ScheduleFit, Schedules, batch_schedules
from skmort.schedules._poisson import poisson_counts
from skmort.tables._cells import Cells

# Higher differences are too ill-conditioned, and their polynomials swing at the ends.
_HIGHEST_ORDER = 4


@documented
class WhittakerHenderson(Graduation):
    """Smooth log death rates by penalised Poisson likelihood (Whittaker 1923; Henderson 1924).

    The log rates ``theta`` minimise ``deviance + smoothing * sum((differences of theta)^2)``.
    Graduated deaths add up to the actual ones. Cells without deaths take part, and cells that are
    not observed get a rate from their neighbours.

    Parameters
    ----------
    smoothing : "reml", float or (float, float), default="reml"
        The weight lambda of the penalty, or "reml" to choose it by restricted maximum likelihood.
        A surface takes a pair, for age and for year.
    order : int or (int, int), default=2
        The order of the differences, from 1 to 4. Heavy smoothing tends to a polynomial of one
        degree less, which for 2 is Gompertz's law. A surface takes a pair.
    over : {"age", "age_and_year"}, default="age"
        Smooth each schedule alone, or each population's years together as a surface.
    infant_peak : bool, default=True
        In a table from birth, keep age 0 off the smooth curve, and let the curve bend more in
        youth. With False one even penalty runs through all ages, and misses the peak.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``smoothing``, ``edf`` (the effective number of parameters), ``deviance``, ``loglik``,
        ``aic``, ``bic`` and ``reml``, one row per schedule. For surfaces there is one row per
        population, with ``smoothing_year`` too.
    rates_ : DataFrame
        A table of the graduated ``mx`` and ``qx``, with the standard error ``se`` of ln mx.

    Examples
    --------
    >>> import skmort
    >>> counts = skmort.datasets.load_denmark().query("year == 2012 and 50 <= age <= 98")
    >>> graduation = skmort.WhittakerHenderson().fit(counts)
    >>> round(float(graduation.params_.loc[("male", 2012), "edf"]), 1)
    6.2
    >>> graduation.predict_interval(counts.query("sex == 'male' and age == 65")).round(4)
    array([[0.0143, 0.0152]])
    """

    def __init__(
        self,
        smoothing: str | float | tuple[float, float] = "reml",
        order: int | tuple[int, int] = 2,
        over: str = "age",
        *,
        infant_peak: bool = True,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.smoothing = smoothing
        self.order = order
        self.over = over
        self.infant_peak = infant_peak
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def params_(self) -> pd.DataFrame:
        """One row for each schedule, or for each population's surface."""
        check_is_fitted(self)
        if "smoothing_year" not in self._results[0].params:
            return super().params_
        numbers = [result.observed.keys.population[0] for result in self._results]
        frame = pd.concat([pd.DataFrame(result.params) for result in self._results])
        return frame.set_axis(self._results[0].observed.keys.populations.index(numbers))

    def _check_params(self) -> None:
        check_choice("over", self.over, ("age", "age_and_year"))
        check_choice("infant_peak", self.infant_peak, (True, False))
        for order in self._by_direction("order"):
            check_integer("order", order, 1, _HIGHEST_ORDER)
        if isinstance(self.smoothing, str):
            check_choice("smoothing, unless a number,", self.smoothing, ("reml",))
        else:
            for smoothing in self._by_direction("smoothing"):
                check_number("smoothing", smoothing, 0, closed=False)

    def _by_direction(self, name: str) -> list[Any]:
        """An argument's value along age, and on a surface along year."""
        value, n = getattr(self, name), 1 if self.over == "age" else 2
        if np.ndim(value) == 0:
            return [value] * n
        if n == 1 or np.shape(value) != (2,):
            raise ValueError(
                f"{name} must be one number, or with over='age_and_year' a pair, not {value!r}."
            )
        return list(value)

    def _graduate(self, cells: Cells, in_observed_schedule: Bools) -> list[ScheduleFit]:
        if self.over == "age":
            return super()._graduate(cells, in_observed_schedule)
        numbers = np.unique(cells.population[in_observed_schedule])
        surfaces = [as_surface(cells.take(cells.population == number)) for number in numbers]
        batches = [next(batch_schedules(surface, len(surface))) for surface in surfaces]
        title = "WhittakerHenderson: populations" if self.verbose else None
        return parallel_map(self._fit_surface, batches, self.n_jobs, title)

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        result, params = self._smooth(
            observed, self._along_age(observed), *poisson_counts(observed)
        )
        errors = result.standard_errors[None]
        return graduated(observed, np.exp(result.log_rates), params, errors, result.converged)

    def _fit_surface(self, observed: Schedules) -> ScheduleFit:
        order = self._by_direction("order")[1]
        if len(observed) <= order:
            raise ValueError(
                f"A surface with order={order} needs {order + 1} years, but "
                f"{self._name(observed, 0)} has {len(observed)}. Use over='age'."
            )
        penalty = surface_penalty(self._along_age(observed), len(observed), order)
        flat = np.empty((2, 1, penalty.cells.size))
        flat[:, 0, penalty.cells] = poisson_counts(observed)
        result, params = self._smooth(observed, penalty, *flat)
        mx, errors = np.exp(result.log_rates[0, penalty.cells]), result.standard_errors
        return graduated(observed, mx, params, errors[:, penalty.cells], result.converged)

    def _along_age(self, observed: Schedules) -> Penalty:
        grid, order = observed.grid, self._by_direction("order")[0]
        n_groups = len(grid.ages[smooth_groups(grid, self.infant_peak)])
        if n_groups <= order:
            raise ValueError(
                f"order={order} needs {order + 1} age groups to smooth, besides an infant and an "
                f"open one, but {self._name(observed, 0)} has {n_groups}. Give more ages."
            )
        return age_penalty(grid, order, self.infant_peak)

    def _smooth(
        self, observed: Schedules, penalty: Penalty, deaths: Floats, exposure: Floats
    ) -> tuple[Smooth, dict[str, Floats]]:
        determined = is_determined(penalty, deaths)
        if not determined.all():
            first = int(np.argmin(determined))
            surface = ", use over='age_and_year'" if self.over == "age" else ""
            raise ValueError(
                f"{self._name(observed, first)} has deaths in {np.count_nonzero(deaths[first])} "
                f"cells, too few for order={self.order}. Add years up with pool_years{surface}, "
                "or leave it out."
            )
        given = None if isinstance(self.smoothing, str) else self._by_direction("smoothing")
        notional = "exposure" not in observed.values
        result = smooth(penalty, deaths, exposure, given, notional=notional)
        params = dict(zip(("smoothing", "smoothing_year"), result.smoothing.T, strict=False))
        params |= fit_statistics(deaths, exposure, np.exp(result.log_rates), result.edf)
        return result, params | {"reml": result.reml}

    def _name(self, observed: Schedules, problem: int) -> str:
        keys = observed.keys
        is_surface = self.over == "age_and_year"
        return keys.populations.name(keys.population[0]) if is_surface else observed.name(problem)
