"""A model of your own: every age improves at one pace, which follows an ARIMA model.

log m(x, t) = a(x) + k(t), where a is the mean of the last years and k is the level of each year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV

import skmort
from skmort.base import Arima, BaseForecaster, Learned, Projection, fit_arima


@dataclass(frozen=True)
class ParallelShift(Projection):
    a: np.ndarray
    k: Arima

    def rates(self, years):
        return np.exp(self.a + self.k.at(years)[:, None])

    def sample(self, steps, noise):
        # A stream named after the population makes its shocks its own.
        k = self.k.sample(noise.normal(self.surface.name, steps[-1]))
        return np.exp(self.a + k[:, steps - 1, None])


class CommonTrend(BaseForecaster):
    kt_ = Learned()

    def __init__(self, base_years=5, order=(0, 1, 0)):
        self.base_years = base_years
        self.order = order

    def fit_population(self, surface):
        deaths, exposure = surface.counts()  # years by ages
        base = slice(-self.base_years, None)
        # Half a death keeps an age without deaths from a rate of 0.
        rates = np.maximum(deaths[base].sum(axis=0), 0.5) / exposure[base].sum(axis=0)
        k = np.log(deaths.sum(axis=1) / (exposure @ rates))
        model = fit_arima(surface.years, k, self.order, name=surface.name)
        kt = pd.Series(k, pd.Index(surface.years, name="year"))
        return ParallelShift(surface, np.log(rates), model, learned={"kt_": kt})


if __name__ == "__main__":
    skmort.testing.check_forecaster(CommonTrend())

    table = skmort.datasets.load_denmark().query("age >= 55")
    cv = skmort.BacktestSplit(n_splits=3, horizon=5)
    search = GridSearchCV(CommonTrend(), {"base_years": [1, 3, 5]}, cv=cv).fit(table)
    print(search.best_params_)
    print(skmort.forecast(search, 20, level=0.95).tail())
    print(skmort.diagnose(search))

    paths = skmort.simulate(search, 20, n_paths=500, random_state=0)
    print(skmort.life_expectancy(paths, age=65).quantile([0.025, 0.975], axis=1).T.tail())
    models = {"common trend": CommonTrend(), "Lee-Carter": skmort.LeeCarter()}
    print(skmort.backtest(models, table, cv).summary())
