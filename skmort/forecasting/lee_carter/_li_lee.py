"""Coherent forecasts of several populations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from skmort._docs import documented
from skmort._messages import spans, warn
from skmort._typing import Bools
from skmort._validation import check_choice, check_number
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned, arima_entries
from skmort.forecasting.core._pooling import check_same_grid, without_totals
from skmort.forecasting.core._projection import Additive, IndexTerm, Projection
from skmort.forecasting.engine._svd import adjusted, rank_one
from skmort.forecasting.lee_carter._total import as_sum_of_sexes
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order, check_order, fit_arima

_OLD_AGE = 90


@documented
class LiLee(BaseForecaster):
    """``log m = a(x) + B(x) K(t) + b(x) k(t)``, for populations that must not drift apart.

    B and K are a Lee-Carter fit to the pooled populations, matched to their life expectancy. Each
    population adds a factor of its own whose k is AR(1), so the ratios between them settle (Li
    and Lee 2005). A ``total`` beside the sexes is not pooled. Its forecast is the mean of theirs,
    weighted by their last exposure at each age.

    Parameters
    ----------
    pool : str or list of str, optional
        The columns whose populations share a common factor. By default all of them do.
    max_persistence : float, default=0.95
        The largest AR(1) coefficient of a population's own k. At 0.95, half of its distance from
        the long-run level goes in 14 years.
    {order}
    {jump_off}
    {window}
    {jobs}

    Attributes
    ----------
    ax_, bx_, kt_ : DataFrame
        The level and the common factor, one column per population.
    bx2_, kt2_ : DataFrame
        Each population's own factor.
    persistence_ : Series
        The AR(1) coefficient of ``kt2_``.
    {index_attributes}

    Examples
    --------
    >>> import skmort
    >>> model = skmort.LiLee().fit(skmort.datasets.load_denmark())
    >>> model.kt_["female"].equals(model.kt_["male"])
    True
    """

    ax_, bx_, kt_, bx2_, kt2_, persistence_, arima_, arima_coef_ = (Learned() for _ in range(8))

    def __init__(
        self,
        *,
        pool: str | Sequence[str] | None = None,
        max_persistence: float = 0.95,
        order: Order | str = (0, 1, 0),
        drift: bool = True,
        jump_off: str = "fitted",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.pool = pool
        self.max_persistence = max_persistence
        self.order = order
        self.drift = drift
        self.jump_off = jump_off
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_order(self.order)
        check_choice("drift", self.drift, (True, False))
        check_choice("jump_off", self.jump_off, ("fitted", "observed"))
        check_number("max_persistence", self.max_persistence, 0, 1, closed=False)

    def fit_populations(self, group: list[Surface]) -> list[Projection]:
        check_same_grid(group, "LiLee")
        group = _on_shared_years(group)
        counts = (surface.counts() for surface in without_totals(group))
        deaths, exposure = (np.sum(arrays, axis=0) for arrays in zip(*counts, strict=True))
        pooled = Surface(
            name=f"the pool of {group[0].name}",
            label=(),
            grid=replace(group[0].grid, sex=None),
            years=group[0].years,
            mx=deaths / np.where(exposure > 0, exposure, np.nan),
            exposure=None if group[0].exposure is None else exposure,
        )
        _, b, k = adjusted(pooled, rank_one(pooled), "e0")
        model = fit_arima(pooled.years, k, self.order, self.drift, pooled.name)
        common = IndexTerm(pooled.years, k, b, model, pooled.name)
        fits = {surface.label: self._with_own_factor(surface, common) for surface in group}
        return [as_sum_of_sexes(fit, fits) for fit in fits.values()]

    def _with_own_factor(self, surface: Surface, common: IndexTerm) -> Projection:
        years, ages = {"year": surface.years}, {"age": surface.grid.ages}
        a, b, k = rank_one(surface, np.outer(common.k, common.b), ~_ragged_top(surface))
        model = fit_arima(surface.years, k, (1, 0, 0), False, surface.name, self.max_persistence)
        learned = {
            "ax_": Labelled(a, ages),
            "bx_": Labelled(common.b, ages),
            "kt_": Labelled(common.k, years),
            "bx2_": Labelled(b, ages),
            "kt2_": Labelled(k, years),
            "persistence_": model.ar[0],
            **arima_entries(common.model),
        }
        terms = [common, IndexTerm(surface.years, k, b, model, surface.name)]
        return Additive(surface, a, terms, learned=learned).starting_from(self.jump_off)


def _ragged_top(surface: Surface) -> Bools:
    """The oldest ages, where in some years nobody dies and in others nobody is alive.

    Their noise is larger than any real deviation from the pool, so it would capture the factor.
    """
    ragged = np.logical_or.accumulate(
        (surface.grid.ages >= _OLD_AGE) & (surface.mx == 0).any(axis=0)
    )
    return ragged & (not ragged[0] and not surface.observed[:, ragged].all())


def _on_shared_years(group: list[Surface]) -> list[Surface]:
    """A pool whose members came and went would show their differences as a trend."""
    shared = reduce(np.intersect1d, (surface.years for surface in group))
    if len(shared) < 3:
        raise ValueError(
            f"LiLee needs at least 3 years that all pooled populations have, but the pool of "
            f"{group[0].name} has {len(shared)}. Give more years, or pool fewer columns."
        )
    others = np.setdiff1d(np.concatenate([surface.years for surface in group]), shared)
    if others.size:
        warn(f"LiLee leaves out the years {spans(others)}, which only some populations have.")
    return [surface.select(np.isin(surface.years, shared)) for surface in group]
