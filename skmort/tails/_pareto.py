"""What the threshold life tables share: a body up to an age, and a Pareto law above it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax
from sklearn.utils.validation import check_is_fitted

from skmort._messages import listing, warn
from skmort._typing import Bools, Floats, Ints
from skmort._validation import check_choice, check_integer, check_level
from skmort.schedules._batch import ScheduleFit, Schedules, warn_unless_converged
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import RADIX, survivors
from skmort.tails._base import (
    LAST_RATE,
    Tail,
    check_rising,
    first_age,
    is_far_too_low,
    log_rate_slopes,
    suggested_start,
    with_single_ages,
)
from skmort.tails._hazard_fit import PARETO_BOUNDS, fit_law, log_likelihoods, pareto

# Rates must rise from this many years before the first threshold. Fewer would be too noisy.
_YEARS_OF_RISE = 10
# The data cannot choose between thresholds this close in log-likelihood, which matters where
# their omegas lie this many years apart.
_TIED_LOGLIK, _MATERIAL_YEARS = 0.5, 2.0


@dataclass(frozen=True, eq=False)
class Deaths:
    """Life tables of 100,000 lives. ``lives`` and ``deaths`` are schedules by the fitted ages."""

    observed: Schedules
    ages: Ints
    thresholds: Ints
    lives: Floats
    deaths: Floats
    all_deaths: Floats  # at every age of the table, then those who outlive its closed groups

    @property
    def all_ages(self) -> Ints:
        """The ages at which ``all_deaths`` are placed."""
        return np.append(
            self.observed.grid.ages[: self.observed.n_closed], self.observed.closed_end
        )

    @property
    def in_body(self) -> Bools:
        """Thresholds by ages."""
        return self.ages < self.thresholds[:, None]

    def repeated(self, used: Bools) -> tuple[Floats, Floats]:
        """Deaths and lives at the ``used`` ages, one row for each schedule and threshold."""
        deaths, lives = (
            (x[:, None] * used).reshape(-1, len(self.ages)) for x in (self.deaths, self.lives)
        )
        return deaths, lives


class ParetoTail(Tail):
    """A named tail supplies ``_fit_body``."""

    def __init__(
        self,
        *,
        start: int = 65,
        threshold_range: tuple[int, int] = (85, 98),
        select: str = "best",
        max_age: int = 130,
        level: float = 0.95,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.start = start
        self.threshold_range = threshold_range
        self.select = select
        self.max_age = max_age
        self.level = level
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def profile_(self) -> pd.DataFrame:
        """The fit at every threshold, with its likelihood ``weight``."""
        check_is_fitted(self)
        frames = []
        for result in self._results:
            profile, keys = dict(result.details), result.observed.keys
            thresholds, _ = profile.pop("threshold"), profile.pop("overstated")
            rows = np.repeat(np.arange(len(keys)), thresholds.shape[1])
            levels = {"year": keys.year[rows]} if keys.has_year else {}
            index = keys.populations.index(
                keys.population[rows], **levels, threshold=thresholds.ravel()
            )
            frames.append(pd.DataFrame({name: x.ravel() for name, x in profile.items()}, index))
        return pd.concat(frames).sort_index()

    def _check_params(self) -> None:
        check_integer("start", self.start, low=1)
        if np.shape(self.threshold_range) != (2,):
            raise ValueError(
                f"threshold_range must be (first, last), not {self.threshold_range!r}."
            )
        first = check_integer(
            "The first of threshold_range", self.threshold_range[0], self.start + 2
        )
        last = check_integer("The last of threshold_range", self.threshold_range[1], first)
        check_integer("max_age", self.max_age, last + 1, MAX_AGE)
        check_choice("select", self.select, ("best", "average"))
        check_level(self.level)

    def _fit_body(self, data: Deaths) -> tuple[Floats, dict[str, Floats]]:
        """Hazards as schedules by thresholds by ages, and parameters as schedules by thresholds."""
        raise NotImplementedError

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        results = super()._apply(cells)
        if self.select == "best":
            self._warn_of_tied_thresholds(results)
        return results

    def _warn_of_tied_thresholds(self, results: list[ScheduleFit]) -> None:
        names: list[str] = []
        gaps = []
        for result in results:
            profile = result.details
            loglik = np.where(profile["weight"] > 0, profile["loglik"], -np.inf)
            is_tied = loglik >= loglik.max(axis=1, keepdims=True) - _TIED_LOGLIK
            omegas = np.minimum(profile["omega"], self.max_age)
            chosen = np.minimum(result.params["omega"], self.max_age)[:, None]
            gap = (np.abs(omegas - chosen) * is_tied).max(axis=1)
            names += map(result.observed.name, np.flatnonzero(gap > _MATERIAL_YEARS))
            gaps.append(gap.max())
        if names:
            warn(
                f"Omega is unstable in {len(names)} of the schedules ({listing(names)}): another "
                f"threshold fits about as well, and moves it by up to {max(gaps):.1f} years. Use "
                "select='average'."
            )

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        data = self._deaths(observed)
        grid = with_single_ages(observed, max(observed.closed_end, self.max_age))
        hazard, profile = self._fit_thresholds(data, grid.ages[grid.ages >= self.start])
        likelihood = _likelihood_weights(data, profile["loglik"])
        best = np.eye(likelihood.shape[1])[likelihood.argmax(axis=1)]
        weights = likelihood if self.select == "average" else best

        params = {name: _mean(values, weights) for name, values in profile.items()}
        for name in ("omega", "omega_lower", "omega_upper"):
            params[name] = _mean_age(profile[name], weights, self.max_age)
        qx = (weights[..., None] * -np.expm1(-hazard)).sum(axis=1)
        crude = data.deaths / np.where(data.lives > 0, data.lives, np.nan)
        params["sse"] = np.nansum((qx[:, : len(data.ages)] - crude) ** 2, axis=1)
        joins = np.ceil(params["threshold"] - 1e-9).astype(int)
        if self.select == "best":
            params["threshold"] = joins

        last_ages = np.clip(np.ceil(params["omega"]) - 1, joins, grid.ages[-1]).astype(int)
        curve = np.hstack([observed.mx[:, observed.grid.ages < self.start], qx / (1 - qx / 2)])
        ends_early = last_ages < grid.ages[-1]
        curve[ends_early[:, None] & (grid.ages >= last_ages[:, None])] = LAST_RATE
        mx, closed = curve.copy(), slice(observed.n_closed)
        np.copyto(mx[:, closed], observed.mx[:, closed], where=grid.ages[closed] < joins[:, None])
        modelled_from, overstated = _modelled_from(observed, curve, joins)
        details = profile | {"weight": likelihood, "overstated": 1.0 * overstated}
        return ScheduleFit(
            observed,
            grid,
            mx,
            params,
            curve,
            last_ages,
            joins,
            modelled_from=modelled_from,
            details=details,
        )

    def _fit_thresholds(self, data: Deaths, ages: Ints) -> tuple[Floats, dict[str, Floats]]:
        """Body and tail joined at each threshold: hazards at ``ages``, and the profile."""
        body, body_params = self._fit_body(data)
        hazard, tail_params = self._fit_tail(data, ages)
        fitted = hazard[..., : len(data.ages)]
        np.copyto(fitted, body, where=data.in_body)
        loglik = log_likelihoods(fitted, data.deaths[:, None], data.lives[:, None]).sum(axis=2)
        return hazard, tail_params | body_params | {"loglik": loglik}

    def _check_batches(self, batches: list[Schedules]) -> None:
        for observed in batches:
            self._check_schedules(observed)
        (first, last), end = self.threshold_range, min(each.closed_end for each in batches)
        if end < last + 2:
            warn(
                f"The single ages end at {end - 1}, so thresholds above {end - 2} are not tried. "
                f"Set threshold_range=({first}, {end - 2}) to say so."
            )

    def _check_schedules(self, observed: Schedules) -> None:
        grid, end = observed.grid[: observed.n_closed], observed.closed_end
        first, last = self.threshold_range
        is_grouped = (grid.widths[grid.ages >= self.start] > 1).any()
        if self.start not in grid.ages or end < first + 2 or is_grouped:
            raise ValueError(
                f"{type(self).__name__} needs single ages from {self.start} to at least "
                f"{first + 1}, and to {last + 1} to try every threshold, but {observed.name(0)} "
                f"has {len(observed.grid)} groups from {observed.grid.label(0)} to "
                f"{observed.grid.label(-1)}. " + self._remedy_for_ages(observed)
            )
        observed.check_observed(
            self.start, min(THIN_AGE, first + 2), "the tail is fitted to every age"
        )
        rising_from = max(self.start, first - _YEARS_OF_RISE)
        old = (rising_from <= observed.grid.ages) & (observed.grid.ages < end)
        with_deaths = old & (observed.grid.ages >= first) & (observed.mx > 0)
        _check_informed(observed, with_deaths.sum(axis=1) >= 2, first)
        check_rising(observed, log_rate_slopes(observed, old), rising_from, "threshold_range")

    def _remedy_for_ages(self, observed: Schedules) -> str:
        youngest, first = int(observed.grid.ages[0]), self.threshold_range[0]
        if self.start < youngest <= first - 2:
            return f"Set start={youngest}."
        # The expander needs the young ages, and goes on only from an open group.
        can_expand = youngest == 0 and (observed.grid.is_open or observed.closed_end >= first + 2)
        law = f"KannistoTail(start={suggested_start(observed)})"
        return f"Put AutoExpander first, or use {law}." if can_expand else f"Use {law}."

    def _deaths(self, observed: Schedules) -> Deaths:
        grid, qx = observed.grid[: observed.n_closed], observed.qx[:, : observed.n_closed]
        fitted, (first, last) = grid.ages >= self.start, self.threshold_range
        # Those who reach an age that is not observed are censored there.
        seen = np.logical_and.accumulate(~(np.isnan(qx) & fitted), axis=1)
        qx = np.column_stack([np.where(seen, np.nan_to_num(qx), 0), np.ones(len(observed))])
        lives = RADIX * survivors(qx)
        thresholds = np.arange(first, min(last, observed.closed_end - 2) + 1)
        at_risk, dying = (lives[:, :-1] * seen)[:, fitted], (lives * qx)[:, :-1][:, fitted]
        return Deaths(observed, grid.ages[fitted], thresholds, at_risk, dying, lives * qx)

    def _fit_tail(self, data: Deaths, ages: Ints) -> tuple[Floats, dict[str, Floats]]:
        """Hazards at ``ages`` for each schedule and threshold, and the parameters behind them."""
        shape = len(data.lives), len(data.thresholds)
        thresholds = np.tile(data.thresholds, len(data.lives))
        years = np.maximum(ages - thresholds[:, None], 0).astype(float)
        deaths, lives = data.repeated(~data.in_body)
        mean_life = (lives - deaths / 2).sum(axis=1) / (deaths.sum(axis=1) + 1e-9)
        start = np.column_stack([np.zeros(len(years)), np.log(mean_life + 1e-9)])
        minima = fit_law(pareto, start, PARETO_BOUNDS, years[:, : len(data.ages)], deaths, lives)
        warn_unless_converged(self, data.observed, minima.converged)
        xi, scale = minima.parameters[:, 0], np.exp(minima.parameters[:, 1])
        reach = np.where(xi < 0, -scale / np.minimum(xi, -1e-12), np.inf)
        # The delta method, in (shape, log scale): omega's slopes are reach * (-1 / shape, 1).
        (a, b), (_, c) = (minima.curvature * _real_share(data).reshape(-1, 1, 1)).transpose(1, 2, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = (c / xi**2 + 2 * b / xi + a) / np.maximum(a * c - b**2, 0)
            margin = ndtri((1 + self.level) / 2) * np.sqrt(np.where(variance > 0, variance, np.inf))
            lower = np.where(margin < 1, reach * (1 - margin), 0)
        params = {
            "threshold": thresholds,
            "omega": thresholds + reach,
            "omega_lower": thresholds + lower,
            "omega_upper": thresholds + reach * (1 + margin),
            "shape": xi,
            "scale": scale,
        }
        hazard = pareto(minima.parameters, years)[0].reshape(*shape, -1)
        return hazard, {name: values.reshape(shape) for name, values in params.items()}


def _modelled_from(observed: Schedules, curve: Floats, joins: Ints) -> tuple[Ints, Bools]:
    """The first age whose counts cannot give the law its level, and whether for being too low."""
    grid, is_open = observed.grid, np.isinf(observed.grid.widths)
    too_low = is_open & (grid.ages >= THIN_AGE) & is_far_too_low(observed, curve[:, : len(grid)])
    unusable = np.isnan(observed.mx) | (is_open & (observed.mx == 0)) | too_low
    return first_age(grid, unusable & (grid.ages >= joins[:, None])), np.any(too_low, 1)


def _likelihood_weights(data: Deaths, loglik: Floats) -> Floats:
    # Two ages with deaths are the least that can tell two parameters.
    informed = (data.deaths > 0) @ (1.0 * ~data.in_body).T >= 2
    _check_informed(data.observed, informed.sum(axis=1) > 0, data.thresholds[0])
    return softmax(np.where(informed, loglik, -np.inf) * _real_share(data)[:, :1], axis=1)


def _check_informed(observed: Schedules, informed: Bools, threshold: int) -> None:
    if not informed.all():
        raise ValueError(
            f"{observed.name(np.argmin(informed))} has deaths at fewer than 2 ages from "
            f"{threshold} on. Lower threshold_range."
        )


def _real_share(data: Deaths) -> Floats:
    """Real deaths for each of the life table's, above each threshold; 1 without counts."""
    counts = data.observed.counts()
    if counts is None:
        return np.ones((len(data.lives), len(data.thresholds)))
    real = np.nan_to_num(counts[0])[:, np.isin(data.observed.grid.ages, data.ages)]
    above = (1.0 * ~data.in_body).T
    return (real @ above + 1e-9) / (data.deaths @ above + 1e-9)


def _mean(values: Floats, weights: Floats) -> Floats:
    return (np.where(weights > 0, values, 0) * weights).sum(axis=1)


def _mean_age(ages: Floats, weights: Floats, most: int) -> Floats:
    """A weighted mean with ages capped at ``most``, unless over half the weight is beyond it."""
    beyond = _mean(1.0 * (ages > most), weights) > 0.5
    return _mean(np.where(beyond[:, None], ages, np.minimum(ages, most)), weights)
