"""What the two Lee-Carter models share: one index k, forecast by ARIMA."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skmort._typing import Floats
from skmort._validation import check_choice, check_integer, check_level
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Labelled, Learned, arima_entries, gathered
from skmort.forecasting.core._projection import Additive, IndexTerm
from skmort.forecasting.core._query import check_horizon
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order, check_order, fit_arima


class SingleIndex(BaseForecaster):
    order: Order | str
    drift: bool
    jump_off: str
    index_window: int | None

    ax_, bx_, kt_, arima_, arima_coef_ = (Learned() for _ in range(5))

    def forecast_index(self, horizon: int, level: float = 0.95) -> pd.DataFrame:
        """The forecast of k on the scale of ``kt_``: ``kt``, ``lower`` and ``upper``."""
        steps = np.arange(1, check_horizon(horizon) + 1)
        frames = []
        for projection in self._fitted():
            term, years = projection.learned["index"], projection.last_year + steps
            k = term.index(years)
            spread = ndtri((1 + check_level(level)) / 2) * np.sqrt(term.model.variances(steps))
            columns = {"kt": k, "lower": k - spread, "upper": k + spread}
            frames.append(pd.DataFrame(columns, pd.Index(years, name="year")))
        return gathered(self, frames)

    def _check_params(self) -> None:
        super()._check_params()
        check_order(self.order)
        check_choice("drift", self.drift, (True, False))
        check_choice("jump_off", self.jump_off, ("fitted", "observed"))
        if self.index_window is not None:
            check_integer("index_window", self.index_window)

    def _index_projection(
        self, surface: Surface, a: Floats, b: Floats, k: Floats, unseen_variance: float = 0.0
    ) -> Additive:
        """``unseen_variance`` is the part of k's yearly shocks that smoothing has taken out."""
        years, ages = surface.years, {"age": surface.grid.ages}
        recent = years > years[-1] - (self.index_window or np.inf)
        model = fit_arima(years[recent], k[recent], self.order, self.drift, surface.name)
        if unseen_variance:
            model = replace(model, variance=model.variance + unseen_variance, _forecasts={})
        term = IndexTerm(years, k, b, model, surface.name)
        factors = {
            "ax_": Labelled(a, ages),
            "bx_": Labelled(b, ages),
            "kt_": Labelled(k, {"year": years}),
        }
        learned = {"index": term, **factors, **arima_entries(model)}
        return Additive(surface, a, [term], learned=learned)
