"""Graduation by a law of mortality."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import kl_div

from skmort._docs import documented
from skmort._messages import PlausibilityWarning, listing, warn
from skmort._typing import Floats, Ints
from skmort._validation import check_choice
from skmort.graduation._base import Graduation, fit_statistics, graduated
from skmort.graduation._law_fit import every_age, fit_law
from skmort.graduation._laws import LAWS, Law, own_law
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.schedules._poisson import poisson_counts
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._lookup import locate

# A law does not suit an age whose deaths it misses by this factor, and by this deviance residual.
# Siler's law, which has no hump, misses some ages of most countries by a factor of 3 to 9.
_MISFIT_FACTOR, _MISFIT_RESIDUAL = 10.0, 5.0
_END_OF_CHILDHOOD, _ADULT_AGE = 10, 30


@documented
class MortalityLaw(Graduation):
    """Fit a law of mortality to each schedule by Poisson likelihood.

    A single age's rate is the law's hazard at mid-age x, and a wider group's is its deaths over
    its person-years in the law's own life table. ``predict`` works at any age.

    - ``"gompertz"``: ``A exp(B x)``
    - ``"makeham"``: ``A exp(B x) + C``
    - ``"kannisto"``: ``u / (1 + u)``, with ``u = A exp(B x)``
    - ``"beard"``: ``u / (1 + K u)``
    - ``"gamma_gompertz"``: ``u / (1 + G A (exp(B x) - 1) / B)``
    - ``"weibull"``: ``(x / M)^(M / sigma - 1) / sigma``
    - ``"siler"``: ``A exp(-B x) + C + D exp(E x)``
    - ``"heligman_pollard"``: ``q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)^2) + G H^x``, at
      whole ages x

    Only the last two describe childhood.

    Parameters
    ----------
    law : str or callable, default="gompertz"
        One of the names above, or a function ``law(x, a, b, ...)`` from an array of ages and its
        parameters to the hazard.
    initial : dict, optional
        Starting values of a function's parameters, by name. Its own defaults serve too.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        The law's parameters, ``edf`` (their number), ``deviance``, ``loglik``, ``aic`` and
        ``bic``, one row per schedule.
    rates_ : DataFrame
        A table of the graduated ``mx`` and ``qx``, with the standard error ``se`` of ln mx.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> counts = skmort.datasets.load_denmark().query("year == 2012 and 60 <= age <= 98")
    >>> law = skmort.MortalityLaw("gompertz").fit(counts)
    >>> round(float(law.params_.loc[("male", 2012), "B"]), 4)
    0.1047
    >>> law.predict(pd.DataFrame({"sex": "male", "age": [65, 105]})).round(4)
    array([0.0142, 0.9376])
    """

    def __init__(
        self,
        law: str | Callable[..., Floats] = "gompertz",
        *,
        initial: Mapping[str, float] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.law = law
        self.initial = initial
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        if not (self.initial is None or (callable(self.law) and isinstance(self.initial, Mapping))):
            raise ValueError(
                f"initial must be a dict of starting values, for a law that is a function, not "
                f"{self.initial!r} for {self.law!r}."
            )
        self._law()

    def _law(self) -> Law:
        if callable(self.law):
            return own_law(self.law, self.initial)
        check_choice("law, unless a function,", self.law, LAWS)
        return LAWS[self.law]

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        results = super()._apply(cells)
        youngest = cells.age[cells.observed].min()
        if self._law().has_childhood and youngest >= _END_OF_CHILDHOOD:
            warn(
                f"law={self.law!r} has terms for childhood, which ages from {youngest} on do not "
                "determine. Use law='makeham', or rely on the fitted ages only."
            )
        self._warn_of_misfit(results)
        return results

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        law, (deaths, exposure) = self._law(), poisson_counts(observed)
        k, n_observed = len(law.parameters), (exposure > 0).sum(axis=1)
        n_with_deaths = (deaths > 0).sum(axis=1)
        too_few = (n_observed < k) | (n_with_deaths < min(k, 2))
        if too_few.any():
            first = np.argmax(too_few)
            raise ValueError(
                f"The law has {k} parameters, but {observed.name(first)} has {n_observed[first]} "
                f"observed age groups and deaths in {n_with_deaths[first]}. Give more ages, add "
                "years up with pool_years, or leave it out."
            )
        fit = fit_law(law, observed.grid, deaths, exposure, observed.keys.measure)
        params = dict(zip(law.parameters, fit.values.T, strict=True))
        statistics = fit_statistics(deaths, exposure, fit.mx, np.full(len(deaths), float(k)))
        dispersion = np.ones(len(deaths))
        if "exposure" not in observed.values:  # the life table's counts have no real scale
            dispersion = np.maximum(statistics["deviance"], 1e-6) / np.maximum(n_observed - k, 1)
        errors = fit.errors * np.sqrt(dispersion)[:, None]
        result = graduated(observed, fit.mx, params | statistics, errors, fit.converged)
        details = result.details | {"dispersion": dispersion}
        ages = every_age(observed.grid.sex)
        return replace(result, curve=fit.curve, curve_grid=ages, details=details)

    def _locate(self, result: ScheduleFit, query: Cells) -> tuple[Ints, Ints]:
        """Ages without a width are the fitted groups if they all begin one, or else single."""
        groups, (ages, curve) = result.grid, result.model
        unsized = np.isnan(query.width)
        if np.isin(query.age[unsized], groups.ages).all():
            fitted = groups.widths[np.searchsorted(groups.ages, query.age, side="right") - 1]
            query = replace(query, width=np.where(unsized, fitted, query.width))
        first, stop = locate(ages, query, result.observed.name(0))
        n_invalid = np.append(0, np.isnan(curve).any(axis=0).cumsum())
        if (invalid := n_invalid[stop] > n_invalid[first]).any():
            raise ValueError(
                f"The fitted law gives no positive rate at age {query.age[invalid][0]}. Ask for "
                "ages nearer to the fitted ones."
            )
        return first, stop

    def _warn_of_misfit(self, results: list[ScheduleFit]) -> None:
        misfits = []
        for result in results:
            deaths, exposure = poisson_counts(result.observed)
            expected = exposure * result.mx
            is_far = np.maximum(deaths, expected) > _MISFIT_FACTOR * np.minimum(deaths, expected)
            # At the oldest ages, it is more likely the data that are wrong.
            is_far &= result.grid.ages < THIN_AGE
            squares = np.where(is_far, 2 * kl_div(deaths, expected), 0)
            squares /= result.details["dispersion"][:, None]
            for schedule in np.flatnonzero(squares.max(axis=1) > _MISFIT_RESIDUAL**2):
                misfits.append((result, schedule, squares[schedule].argmax()))
        if misfits:
            result, schedule, group = misfits[0]
            names = listing(result.observed.name(schedule) for result, schedule, _ in misfits)
            is_young = result.grid.ages[group] < _ADULT_AGE and not self._law().has_childhood
            adults = f"fit the ages from {_ADULT_AGE} on, or " if is_young else ""
            warn(
                f"The law does not suit {names}. In the first, age {result.grid.label(group)} has "
                f"a rate of {result.observed.mx[schedule, group]:.3g} where the law gives "
                f"{result.mx[schedule, group]:.3g}: {adults}use WhittakerHenderson.",
                PlausibilityWarning,
            )
