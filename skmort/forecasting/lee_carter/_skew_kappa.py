"""Lee-Carter adjusted by a forecast of the shape of the lifetime distribution."""

from typing import cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from skmort._validation import check_choice, check_integer, check_number
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned, arima_entries, gathered
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.core._query import check_horizon
from skmort.forecasting.engine._smoothing import is_mostly_noise
from skmort.forecasting.lee_carter._adjustment import AdjustedProjection
from skmort.forecasting.lee_carter._moment_curve import MomentCurve
from skmort.forecasting.lee_carter._poisson_lee_carter import PoissonLeeCarter
from skmort.forecasting.lee_carter._single_index import SingleIndex
from skmort.tables._cells import Cells
from skmort.timeseries._arima import Order, check_order, fit_arima


class SkewKappaAdjuster(BaseForecaster):
    """Replace Lee-Carter's forecast of k by one that follows a moment of remaining lifetime.

    The moment is taken from each observed year that the wrapped model's index uses, and forecast
    by ARIMA. Its forecast change is added to the moment of the model's last year, and k is moved
    to give that moment (Lee, Baek and Kim 2016). From the first year in which no k gives the
    moment, or only an implausible one, k goes on by the wrapped model's yearly changes, with a
    warning. Paths and intervals are the wrapped model's, shifted with k.

    Parameters
    ----------
    estimator : LeeCarter or PoissonLeeCarter, optional
        The wrapped model, by default ``PoissonLeeCarter()``.
    alpha : float, default=1.0
        The weight of the moment's k, from 0 (the wrapped model) to 1.
    moment : {"skewness", "std", "kurtosis"}, default="skewness"
    age : int, default=30
        The age whose remaining lifetime is measured.
    order : (p, d, q), "aic" or "bic", default=(0, 1, 0)
        The ARIMA model of the moment.
    drift : bool, default=True
        Whether the moment has a drift where d = 1.
    relation : {"exact", "linear"}, default="exact"
        Find k by root finding, or from a straight line through moment and k along the first 50
        years of the wrapped forecast.

    Attributes
    ----------
    estimator_ : LeeCarter or PoissonLeeCarter
        The fitted wrapped model.
    moment_ : DataFrame
        The observed moment by year, one column per population. Where the wrapped fit is penalised
        and deaths are few, that would be noise, and it is the moment of the smoothed rates.
    arima_, arima_coef_ : DataFrame
        The moment's ARIMA model, as for the index of :class:`LeeCarter`.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.SkewKappaAdjuster(alpha=0.5).fit(skmort.datasets.load_usa())
    >>> list(model.forecast_index(10).columns)
    ['kt', 'kt_wrapped', 'kt_moment', 'moment', 'target']
    """

    moment_, arima_, arima_coef_ = Learned(), Learned(), Learned()

    def __init__(
        self,
        estimator: SingleIndex | None = None,
        alpha: float = 1.0,
        moment: str = "skewness",
        age: int = 30,
        order: Order | str = (0, 1, 0),
        drift: bool = True,
        relation: str = "exact",
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.moment = moment
        self.age = age
        self.order = order
        self.drift = drift
        self.relation = relation

    def forecast_index(self, horizon: int) -> pd.DataFrame:
        """The paths of k and of the moment, by population and year.

        ``kt`` is the blend of ``kt_wrapped`` and ``kt_moment`` that the forecast uses. ``moment``
        is the forecast of the observed series, and ``target`` the same changes carried over to
        the model's own last value.
        """
        steps, frames = np.arange(1, check_horizon(horizon) + 1), []
        for adjusted in cast(list[AdjustedProjection], self._fitted()):
            years = adjusted.last_year + steps
            wrapped, shift = adjusted.wrapped_k(steps), adjusted.shift(steps)
            adjusted.note_handover(len(steps))
            columns = {
                "kt": wrapped + adjusted.alpha * shift,
                "kt_wrapped": wrapped,
                "kt_moment": wrapped + shift,
                "moment": adjusted.model.at(years),
                "target": adjusted.target(steps),
            }
            frames.append(pd.DataFrame(columns, pd.Index(years, name="year")))
        return gathered(self, frames)

    def _check_params(self) -> None:
        if not isinstance(self.estimator, SingleIndex | None):
            raise ValueError(
                f"estimator must be a LeeCarter or a PoissonLeeCarter, not {self.estimator!r}."
            )
        check_number("alpha", self.alpha, 0, 1)
        check_choice("moment", self.moment, ("skewness", "std", "kurtosis"))
        check_integer("age", self.age, low=0)
        check_order(self.order)
        check_choice("drift", self.drift, (True, False))
        check_choice("relation", self.relation, ("exact", "linear"))

    def _fit_cells(self, cells: Cells, measure: str) -> "SkewKappaAdjuster":
        self._check_params()
        wrapped = PoissonLeeCarter() if self.estimator is None else clone(self.estimator)
        self.estimator_ = wrapped._fit_cells(cells, measure)
        return super()._fit_cells(cells, measure)

    def _fit_projections(self, cells: Cells) -> list[Projection]:
        return [self._adjusted(projection) for projection in self.estimator_._fitted()]

    def _adjusted(self, wrapped: Projection) -> Projection:
        surface, index = wrapped.surface, wrapped.learned["index"]
        if self.age not in surface.grid.ages[:-1]:
            raise ValueError(
                f"age={self.age} is not the first age of a closed group of {surface.name}, whose "
                f"ages run from {surface.grid.label(0)} to {surface.grid.label(-1)}. Choose one."
            )
        years = index.model.years
        observed = surface.mx[-len(years) :]
        usable = ~np.isnan(observed)
        usable[:, -1] = observed[:, -1] > 0
        if wrapped.learned.get("smoothing_") and is_mostly_noise(surface.counts()[0]):
            usable[:] = False
        first = int(np.searchsorted(surface.grid.ages, self.age))
        curve = MomentCurve(wrapped, index, first, self.moment)
        series = curve.of_rates(np.where(usable, observed, wrapped.rates(years)))
        name = f"the {self.moment} of {surface.name}"
        model = fit_arima(years, series, self.order, self.drift, name)
        learned = {"moment_": Labelled(series, {"year": years})} | arima_entries(model)
        return AdjustedProjection(surface, curve, model, self.alpha, self.relation, learned=learned)
