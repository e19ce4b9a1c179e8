import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skmort
from skmort import longevity_capital
from tests.schedules.tables import as_rates

COUNTS = skmort.datasets.load_denmark().query("age >= 70 and year > 1990")
MEN = COUNTS.query("sex == 'male'")
FEW = {"level": 0.8, "n_paths": 8, "random_state": 0}


class LastYear(BaseEstimator):
    """A plain class, whose forecast is the last year's rates."""

    def fit(self, X, y=None):
        last = skmort.life_table(X[X["year"] == X["year"].max()])
        self.rates_ = last.set_index("age")["mx" if "deaths" in X else "qx"]
        return self

    def predict(self, query):
        return self.rates_[query["age"]].to_numpy()


@pytest.mark.parametrize(
    "terms",
    [{}, {"frequency": 12, "growth": 0.02, "timing": "immediate", "deferral": 3, "term": 9}],
)
def test_it_is_the_quantile_of_values_after_refits(terms):
    rates, model, values = as_rates(COUNTS), skmort.LeeCarter(), []
    next_years = model.fit(rates).simulate(1, FEW["n_paths"], random_state=0).to_frame()
    for _, year in next_years.groupby("path"):
        future = model.fit(pd.concat([rates, year[list(rates)]])).forecast(30)
        value = skmort.annuity(future, [70, 80], 0.03, cohort=True, **terms)
        values.append(value.xs(2014, level="year"))
    values = pd.concat(values, axis=1)
    expected = values.quantile(0.8, axis=1) / values.mean(axis=1) - 1
    found = longevity_capital(skmort.LeeCarter(), rates, [70, 80], 0.03, **FEW, **terms)
    assert_series_equal(found, expected.rename("capital"), rtol=1e-7)


def test_one_year_of_risk_is_less_than_the_run_off_and_the_standard_stress():
    model = skmort.PoissonLeeCarter()
    capital = longevity_capital(model, MEN, 70, 0.03, n_paths=200, random_state=0)["male"]
    paths = model.fit(MEN).simulate(30, random_state=0)
    values, stressed = (
        skmort.annuity(it, 70, 0.03, cohort=True).iloc[0] for it in (paths, paths * 0.8)
    )
    run_off = values.quantile(0.995) / values.mean() - 1
    assert run_off / 4 < capital < run_off < stressed.mean() / values.mean() - 1


def test_deaths_are_poisson_on_the_last_exposure():
    """Without any trend, the last year's rates vary by Poisson noise alone: as 1 / root(n)."""
    rates = as_rates(MEN).query("year == 2012").drop(columns="year")
    flat = rates.merge(pd.DataFrame({"year": [2010, 2011, 2012]}), how="cross")
    capital = []
    for people in (1e4, 1e6):
        table = flat.assign(exposure=people, deaths=flat["mx"] * people).drop(columns="mx")
        with pytest.warns(skmort.DataWarning, match="LastYear gives no Paths"):
            found = longevity_capital(LastYear(), table, 70, 0, 0.84, 80, 0, term=2)
        capital.append(found.item())
    # The annuity is 2 - q, and the 84% quantile lies one standard deviation up.
    mx = rates["mx"].iloc[0]
    assert_allclose(capital, np.sqrt(mx / np.array([1e4, 1e6])) / 2, rtol=0.3)


def test_a_plain_class_answers_in_the_measure_of_its_table():
    table = skmort.life_table(MEN)[["year", "age", "width", "sex", "qx"]]
    with pytest.warns(skmort.DataWarning, match="one shock for all ages"):
        capital = longevity_capital(LastYear(), table, 70, 0.03, 0.9, 20, 0)
    assert 0.002 < capital["male"] < 0.03


def test_workers_give_the_same_capital_and_a_bar_shows_progress(capsys):
    arguments = skmort.RandomWalk(), MEN, 70, 0.03, 0.9, 24, 1
    with parallel_config("threading"):
        shared = longevity_capital(*arguments, n_jobs=2, verbose=True)
    assert "refits" in capsys.readouterr().err
    assert_series_equal(shared, longevity_capital(*arguments))


def test_a_search_runs_once_and_its_best_model_is_refitted():
    search = GridSearchCV(
        make_pipeline(skmort.LeeCarter()),
        {"leecarter__window": [10, 15]},
        cv=skmort.BacktestSplit(n_splits=1, horizon=3),
    )
    found = longevity_capital(search, MEN, 70, 0.03, **FEW)
    assert not hasattr(search, "best_estimator_")
    best = search.fit(MEN).best_estimator_[-1]
    assert_series_equal(found, longevity_capital(best, MEN, 70, 0.03, **FEW))


def test_grouped_ages_give_about_the_same_capital():
    rates, model = as_rates(MEN), skmort.LeeCarter()
    grouped = skmort.abridge(rates, range(70, 96, 5))
    expected = longevity_capital(model, rates, 70, 0.03, **FEW)
    for estimator in (model, make_pipeline(skmort.SplineExpander(), model)):
        assert_allclose(longevity_capital(estimator, grouped, 70, 0.03, **FEW), expected, rtol=0.3)


def test_a_model_that_cannot_learn_is_not_passed_as_free_of_risk():
    class Fixed(skmort.LeeCarter):
        def fit(self, X, y=None):
            return super().fit(MEN)

    frozen = Fixed()
    with pytest.warns(skmort.PlausibilityWarning, match="capital is 0"):
        longevity_capital(frozen, MEN, 70, 0.03, **FEW)


def test_an_implausible_forecast_warns_once():
    shocked = MEN.assign(deaths=MEN["deaths"] * np.where(MEN["year"] == 2012, 1.3, 1))
    with pytest.warns(skmort.PlausibilityWarning, match="shock") as caught:
        longevity_capital(skmort.LeeCarter(), shocked, 70, 0.03, **FEW)
    assert len(caught) == 1


def test_too_few_paths_for_the_level_warn():
    with pytest.warns(skmort.DataWarning, match="understated. Use n_paths=1000"):
        longevity_capital(skmort.RandomWalk(), MEN, 70, 0.03, n_paths=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": 3}, "0.03 for 3%"),
        ({"level": 99.5}, "level"),
        ({"n_paths": 1}, "n_paths"),
        ({"age": 60}, "begins at 60"),
        ({"age": 120}, "begins at 120"),
        ({"table": MEN.query("year == 2012").drop(columns="year")}, "'year' column"),
    ],
)
def test_bad_arguments_are_named(options, message):
    arguments = {"table": MEN, "age": 70, "interest": 0.03} | FEW | options
    with pytest.raises(ValueError, match=message):
        longevity_capital(skmort.RandomWalk(), **arguments)
