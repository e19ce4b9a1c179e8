"""What the graduations share: tables with the same rows, intervals and measures of fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skmort._messages import PlausibilityWarning, listing, warn
from skmort._typing import Bools, Floats, Ints
from skmort._validation import check_choice, check_level
from skmort.graduation._absent import with_every_age
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules, cell_codes
from skmort.schedules._poisson import deviance, log_likelihood
from skmort.tables._cells import Cells, concatenate
from skmort.tables._grid import AgeGrid, cumulative_hazard
from skmort.tables._lookup import read_spans
from skmort.tables._schedules import Batch
from skmort.tails._base import LAST_RATE

# The step, in standard errors, by which a group's error is told from those of its ages.
_SMALL_STEP = 1e-6
# From this age, graduated rates should neither fall to this share of a younger age's, nor pass a
# rate that no population has shown.
_OLD_AGE, _LEAST_SHARE, _HIGHEST_RATE = 60, 0.5, 5.0


class Graduation(ScheduleTransformer):
    """A subclass's ``_fit_batch`` returns what :func:`graduated` makes."""

    def predict_interval(
        self,
        query: pd.DataFrame,
        level: float = 0.95,
        observed: bool = False,
        *,
        measure: str | None = None,
    ) -> Floats:
        """Lower and upper limits for each row of the query, as an ``(n, 2)`` array.

        They are normal on the scale of log rates, and hold for one row at a time.
        ``observed=True`` is for a new observation: it adds the Poisson noise of the query's
        ``exposure``.
        """
        (cells, measure), level = self._read_query(query, measure), check_level(level)
        check_choice("observed", observed, (True, False))
        if observed and "exposure" not in cells.values:
            raise ValueError("observed=True needs an 'exposure' column in the query.")
        limits = np.empty((2, len(cells)))
        for result, rows, schedule in self._schedules_of(cells):
            (grid, curve), asked = result.model, cells.take(rows)
            first, stop = self._locate(result, asked)
            mx, errors = _rates_and_errors(result, schedule, first, stop)
            if observed:
                rates = _observed_limits(mx, errors, asked.values["exposure"], level)
            else:
                rates = _limits(mx, errors, level)
            if measure == "qx":
                groups = AgeGrid(asked.age, grid.ends[stop - 1] - asked.age, grid.sex)
                qx = read_spans(grid, curve, schedule, first, stop, "qx")
                # A wide row's q is compounded from its ages, and differs a little from its rate's.
                scale = cumulative_hazard(qx) / cumulative_hazard(groups.qx(mx))
                rates = 1 - (1 - groups.qx(rates)) ** scale
            limits[:, rows] = rates
        return (limits * cells.values["exposure"] if measure == "deaths" else limits).T

    @property
    def rates_(self) -> pd.DataFrame:
        """A table of the graduated ``mx`` and ``qx``, with the standard error ``se`` of ln mx."""
        check_is_fitted(self)
        parts = []
        for result in self._results:
            grid, schedules = result.grid, np.arange(len(result.observed))[:, None]
            batch = Batch(result.observed.keys, grid, schedules)
            cells = batch.rebuilt(grid, {"mx": result.mx, "qx": grid.qx(result.mx)})
            spans = self._locate(result, cells)
            errors = _rates_and_errors(result, np.repeat(schedules, len(grid)), *spans)[1]
            parts.append(replace(cells, values=cells.values | {"se": errors}))
        return concatenate(parts).to_frame()

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        # A schedule with no observed cell is the same as an absent one.
        is_observed = np.logical_or.reduceat(cells.observed, cells.starts[:-1])
        if not is_observed.any():
            raise ValueError("No cell of the table is observed, so there is nothing to graduate.")
        results = self._graduate(cells, np.repeat(is_observed, np.diff(cells.starts)))
        failed = [
            result.observed.name(schedule)
            for result in results
            for schedule in np.flatnonzero(~result.details["converged"].astype(bool))
        ]
        if failed:
            message = f"{type(self).__name__} did not converge for {listing(failed)}."
            warn(
                f"{message} Add years up with pool_years, or use a simpler model.",
                ConvergenceWarning,
            )
        _warn_of_oldest_ages(results)
        return results

    def _graduate(self, cells: Cells, in_observed_schedule: Bools) -> list[ScheduleFit]:
        return super()._apply(with_every_age(cells.take(in_observed_schedule)))

    def _table(self, cells: Cells, results: list[ScheduleFit]) -> Cells:
        """The given rows. Those of a schedule with no observed cell stay as they are."""
        new = super()._table(cells, results)
        codes, wanted = cell_codes(new), cell_codes(cells)
        rows = np.minimum(np.searchsorted(codes, wanted), len(new) - 1)
        values = {
            name: np.where(codes[rows] == wanted, column[rows], cells.values[name])
            for name, column in new.values.items()
        }
        if cells.outcome == "qx":  # a table that ends in certain death still does
            last = cells.starts[1:] - 1
            values["qx"][last[cells.values["qx"][last] == 1]] = 1
        return replace(cells, values=values)


def graduated(
    observed: Schedules, mx: Floats, params: dict[str, Floats], errors: Floats, converged: Bools
) -> ScheduleFit:
    """``errors`` are independent parts of the log curve's error, as parts by schedules by ages."""
    details = {"errors": errors, "converged": 1.0 * converged}
    return ScheduleFit(observed, observed.grid, mx, params, keeps_deaths=False, details=details)


def fit_statistics(deaths: Floats, exposure: Floats, mx: Floats, edf: Floats) -> dict[str, Floats]:
    """For each row. BIC counts the observed cells."""
    expected = np.where(exposure > 0, mx, 0) * exposure
    loglik = log_likelihood(deaths, expected)
    return {
        "edf": edf,
        "deviance": deviance(deaths, expected),
        "loglik": loglik,
        "aic": 2 * edf - 2 * loglik,
        "bic": np.log((exposure > 0).sum(axis=1)) * edf - 2 * loglik,
    }


def _warn_of_oldest_ages(results: list[ScheduleFit]) -> None:
    found = []
    for result in results:
        old = np.where(result.grid.ages >= _OLD_AGE, result.mx, 0)
        absurd = (old < _LEAST_SHARE * np.maximum.accumulate(old, axis=1)) | (old > _HIGHEST_RATE)
        found += [(result, row, absurd[row].argmax()) for row in np.flatnonzero(absurd.any(axis=1))]
    if found:
        result, row, group = found[0]
        rates = result.mx[row]
        trend = (
            "rise to" if rates[group] > _HIGHEST_RATE else f"fall from {rates[:group].max():.2g} to"
        )
        warn(
            f"The graduated rates of {listing(fit.observed.name(row) for fit, row, _ in found)} "
            f"are implausible at the oldest ages: in the first they {trend} {rates[group]:.2g} at "
            f"age {result.grid.label(group)}. Graduate only the ages with sound data and put "
            "KannistoTail after it, or use MortalityLaw('kannisto') for the old ages.",
            PlausibilityWarning,
        )


def _rates_and_errors(
    result: ScheduleFit, schedule: Ints, first: Ints, stop: Ints
) -> tuple[Floats, Floats]:
    """Each row's rate and the standard error of its log, by the delta method."""
    grid, curve = result.model
    shifted = curve * np.exp(_SMALL_STEP * result.details["errors"])
    mx, others = (read_spans(grid, x, schedule, first, stop, "mx") for x in (curve, shifted))
    return mx, np.linalg.norm(np.log(others / mx), axis=0) / _SMALL_STEP


def _limits(mx: Floats, errors: Floats, level: float) -> Floats:
    margin = ndtri((1 + level) / 2) * errors
    # Where the data say next to nothing, the upper limit stops at the rate of certain death.
    most = np.maximum(LAST_RATE, 2 * mx)
    return mx * np.exp([-margin, np.minimum(margin, np.log(most / mx))])


def _observed_limits(mx: Floats, errors: Floats, exposure: Floats, level: float) -> Floats:
    """Poisson deaths whose mean has a gamma error are negative binomial."""
    from scipy.stats import nbinom

    exposure = np.where(exposure > 0, exposure, np.nan)
    shape = 1 / np.maximum(errors, 1e-6) ** 2
    return np.array(nbinom.interval(level, shape, shape / (shape + mx * exposure))) / exposure
