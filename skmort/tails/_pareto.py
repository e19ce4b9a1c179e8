"""What the threshold life tables share: a body up to an age, and a Pareto law above it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax
from sklearn.utils.validation import check_is_fitted

from skmort._messages import warn
from skmort._typing import Bools, Floats, Ints
from skmort._validation import check_choice, check_integer, check_level
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._given import Given, Reshaped, warn_unless_converged
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import RADIX, survivors
from skmort.tails._hazard_fit import PARETO_BOUNDS, fit_law, log_likelihoods, pareto
from skmort.tails._law import check_rising, log_rate_slopes, with_single_ages

# The rate at which everyone dies within the year, at its middle.
_LAST_RATE = 2.0


@dataclass(frozen=True, eq=False)
class Deaths:
    """Life tables of 100,000 lives. ``lives`` and ``deaths`` are schedules by the fitted ages."""

    given: Given
    ages: Ints
    thresholds: Ints
    lives: Floats
    deaths: Floats
    all_deaths: Floats  # at every age of the table, then those who outlive its closed groups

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


class ParetoTail(ScheduleTransformer):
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
            profile, keys = dict(result.details), result.given.keys
            thresholds = profile.pop("threshold")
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

    def _reshape(self, given: Given) -> Reshaped:
        data = self._deaths(given)
        grid = with_single_ages(given, max(given.closed_end, self.max_age))
        body, body_params = self._fit_body(data)
        tail, profile = self._fit_tail(data, grid.ages[grid.ages >= self.start])
        n_fitted, fitted = len(data.ages), grid.ages >= self.start
        below = grid.ages[fitted] < data.thresholds[:, None]
        hazard = np.where(
            below, np.pad(body, ((0, 0), (0, 0), (0, below.shape[1] - n_fitted))), tail
        )
        loglik = log_likelihoods(hazard[..., :n_fitted], data.deaths[:, None], data.lives[:, None])
        profile |= body_params | {"loglik": loglik.sum(axis=2)}
        likely = _likelihood_weights(data, profile["loglik"])
        weights = (
            likely if self.select == "average" else np.eye(likely.shape[1])[likely.argmax(axis=1)]
        )
        params = {name: _mean(values, weights) for name, values in profile.items()}
        for name in ("omega", "omega_lower", "omega_upper"):
            params[name] = _mean_age(profile[name], weights, self.max_age)

        qx = (weights[..., None] * -np.expm1(-hazard)).sum(axis=1)
        observed = np.where(
            data.lives > 0, given.qx[:, fitted[: len(given.grid)]][:, :n_fitted], np.nan
        )
        params["sse"] = np.nansum((qx[:, :n_fitted] - observed) ** 2, axis=1)
        curve = np.hstack([given.mx[:, : (~fitted).sum()], qx / (1 - qx / 2)])
        joins = np.ceil(params["threshold"] - 1e-9).astype(int)
        last_ages = np.clip(np.ceil(params["omega"]) - 1, joins, grid.ages[-1]).astype(int)
        curve[grid.ages >= np.where(last_ages < grid.ages[-1], last_ages, np.inf)[:, None]] = (
            _LAST_RATE
        )
        mx, closed = curve.copy(), slice(given.n_closed)
        mx[:, closed] = np.where(
            grid.ages[closed] < joins[:, None], given.mx[:, closed], mx[:, closed]
        )
        if self.select == "best":
            params["threshold"] = joins
        return Reshaped(
            given, grid, mx, params, curve, last_ages, joins, details=profile | {"weight": likely}
        )

    def _deaths(self, given: Given) -> Deaths:
        grid, end, (first, last) = (
            given.grid[: given.n_closed],
            given.closed_end,
            self.threshold_range,
        )
        fitted = grid.ages >= self.start
        if self.start not in grid.ages or end < first + 2 or (grid.widths[fitted] > 1).any():
            raise ValueError(
                f"{type(self).__name__} needs single ages from {self.start} to at least {first + 1}, "
                f"and to {last + 1} to try every threshold, but {given.name(0)} has "
                f"{len(given.grid)} groups from {given.grid.label(0)} to {given.grid.label(-1)}. "
                "Put HP8Expander first, or use KannistoTail or GompertzTail."
            )
        if end < last + 2:
            warn(
                f"The single ages end at {end - 1}, so thresholds above {end - 2} are not tried. "
                f"Set threshold_range=({first}, {end - 2}) to say so."
            )
        qx = given.qx[:, : given.n_closed]
        holes = np.isnan(qx) & fitted & (grid.ages < min(THIN_AGE, first + 2))
        if holes.any():
            schedule, group = np.argwhere(holes)[0]
            raise ValueError(
                f"Age {grid.ages[group]} of {given.name(schedule)} is not observed, and the tail is "
                f"fitted to every age from {self.start}. Fill it in, or leave that schedule out."
            )
        used = np.pad(fitted, (0, len(given.grid) - len(grid))) & ~np.isnan(given.mx)
        check_rising(given, log_rate_slopes(given, used), self.start)
        # Those who reach an age that is not observed are censored there.
        seen = np.logical_and.accumulate(~(np.isnan(qx) & fitted), axis=1)
        qx = np.column_stack([np.where(seen, np.nan_to_num(qx), 0), np.ones(len(given))])
        lives = RADIX * survivors(qx)
        thresholds = np.arange(first, min(last, end - 2) + 1)
        at_risk, dying = (lives[:, :-1] * seen)[:, fitted], (lives * qx)[:, :-1][:, fitted]
        return Deaths(given, grid.ages[fitted], thresholds, at_risk, dying, lives * qx)

    def _fit_tail(self, data: Deaths, ages: Ints) -> tuple[Floats, dict[str, Floats]]:
        """Hazards at ``ages`` for each schedule and threshold, and the parameters behind them."""
        shape = len(data.lives), len(data.thresholds)
        thresholds = np.tile(data.thresholds, len(data.lives))
        years = np.maximum(ages - thresholds[:, None], 0).astype(float)
        deaths, lives = data.repeated(~data.in_body)
        mean_life = (lives - deaths / 2).sum(axis=1) / (deaths.sum(axis=1) + 1e-9)
        start = np.column_stack([np.zeros(len(years)), np.log(mean_life + 1e-9)])
        minima = fit_law(pareto, start, PARETO_BOUNDS, years[:, : len(data.ages)], deaths, lives)
        warn_unless_converged(self, data.given, minima.converged)
        xi, scale = minima.parameters[:, 0], np.exp(minima.parameters[:, 1])
        reach = np.where(xi < 0, -scale / np.minimum(xi, -1e-12), np.inf)
        # The delta method, in (shape, log scale): omega's slopes are reach * (-1 / shape, 1).
        (a, b), (_, c) = (minima.curvature * _real_share(data).reshape(-1, 1, 1)).transpose(1, 2, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = (c / xi**2 + 2 * b / xi + a) / np.maximum(a * c - b**2, 0)
            margin = ndtri((1 + self.level) / 2) * np.sqrt(np.where(variance > 0, variance, np.inf))
            lower = np.where(xi < 0, reach * np.maximum(1 - margin, 0), np.inf)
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


def _likelihood_weights(data: Deaths, loglik: Floats) -> Floats:
    # Two ages with deaths are the least that can tell two parameters.
    informed = (data.deaths > 0) @ (1.0 * ~data.in_body).T >= 2
    if not informed.any(axis=1).all():
        raise ValueError(
            f"{data.given.name(np.argmin(informed.any(axis=1)))} has deaths at fewer than 2 ages "
            f"from {data.thresholds[0]} on. Lower threshold_range."
        )
    return softmax(np.where(informed, loglik, -np.inf) * _real_share(data)[:, :1], axis=1)


def _real_share(data: Deaths) -> Floats:
    """Real deaths for each of the life table's, above each threshold; 1 without counts."""
    counts = data.given.counts()
    if counts is None:
        return np.ones((len(data.lives), len(data.thresholds)))
    real = np.nan_to_num(counts[0])[:, data.given.n_closed - len(data.ages) : data.given.n_closed]
    above = (1.0 * ~data.in_body).T
    return (real @ above + 1e-9) / (data.deaths @ above + 1e-9)


def _mean(values: Floats, weights: Floats) -> Floats:
    return (np.where(weights > 0, values, 0) * weights).sum(axis=1)


def _mean_age(ages: Floats, weights: Floats, most: int) -> Floats:
    """A weighted mean in which no age counts for more than ``most``, unless most weight is there."""
    beyond = _mean(1.0 * (ages > most), weights) > 0.5
    return _mean(np.where(beyond[:, None], ages, np.minimum(ages, most)), weights)
