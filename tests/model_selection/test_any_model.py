"""Models and steps that are not skmort's own, under scorers and in back-tests."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skmort
from skmort import BacktestSplit, DataWarning, LeeCarter, backtest
from skmort.metrics import make_scorer

TABLE = skmort.datasets.load_denmark().query("60 <= age and year >= 1990")
CV = BacktestSplit(n_splits=2, horizon=3)


class Points(BaseEstimator):
    def __init__(self, window=None):
        self.window = window

    def fit(self, X, y=None):
        self.model_ = LeeCarter(window=self.window).fit(X, y)
        return self

    def predict(self, query):
        return self.model_.predict(query)


class Intervals(Points):
    def predict_interval(self, query, level=0.95, observed=False):
        return self.model_.predict_interval(query, level, observed)


class Simulations(Points):
    def simulate(self, horizon, n_paths, random_state):
        return self.model_.simulate(horizon, n_paths, random_state)


def summary(model, table=TABLE, **options):
    return backtest({"model": model}, table, CV, **options).summary().loc["model"]


def behind(function):
    return make_pipeline(FunctionTransformer(function), LeeCarter())


def by_age(frame):
    return frame.sort_values("age", ascending=False).reset_index(drop=True)


def test_a_step_that_sorts_changes_nothing():
    options = {"on": ["log_mx", "e65"], "level": 0.9}
    assert_frame_equal(summary(behind(by_age), **options), summary(LeeCarter(), **options))
    scores = [
        cross_validate(model, TABLE, cv=CV, scoring=make_scorer("mae", on="qx"))["test_score"]
        for model in (behind(by_age), LeeCarter())
    ]
    np.testing.assert_allclose(*scores)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda frame: frame[frame["age"] >= 70], "rows into .* Select or merge rows before"),
        (lambda frame: by_age(frame).eval("year = year + 100"), "order of a query's rows"),
    ],
)
def test_steps_whose_rows_cannot_be_matched_are_explained(step, message):
    model = behind(step).fit(TABLE.query("year < 2010"))
    with pytest.raises(ValueError, match=message):
        make_scorer("mae")(model, TABLE.query("year >= 2010"))


@pytest.mark.parametrize("outcome", [["deaths", "exposure"], ["qx"]])
def test_a_plain_class_is_compared_in_any_measure(outcome):
    table = skmort.life_table(TABLE)[["year", "age", "width", "sex", *outcome]]
    on = ["qx", "log_mx", "e65"]
    found, expected = (summary(it, table, on=on)["mae"] for it in (Points(), LeeCarter()))
    np.testing.assert_allclose(found, expected, rtol=0.02)
    grid, scoring = {"window": [10, None]}, make_scorer("mae", on="log_mx")
    search = GridSearchCV(Points(), grid, cv=CV, scoring=scoring, error_score="raise").fit(table)
    assert search.cv_results_["mean_test_score"][1] == pytest.approx(-found["log_mx"])


def test_a_model_without_intervals_keeps_its_errors():
    with pytest.warns(DataWarning, match="no intervals of mx.*CalibratedForecaster"):
        found = summary(Points(), level=0.95)
    assert found["mae"] == pytest.approx(summary(LeeCarter())["mae"])
    assert found[["coverage_95", "crps"]].isna().all()


def test_limits_of_cells_judge_cells_and_not_life_expectancy():
    options = {"on": ["log_mx", "e65"], "level": 0.9}
    with pytest.warns(DataWarning, match="no intervals of e65"):
        found = summary(Intervals(), **options)
    judged = ["coverage_90", "width_90"]
    assert found.loc["e65", judged].isna().all()
    expected = summary(LeeCarter(), **options).loc["log_mx", judged]
    np.testing.assert_allclose(found.loc["log_mx", judged], expected, rtol=0.01)


def test_paths_judge_everything():
    options = {"on": ["qx", "e65"], "level": 0.9}
    found, expected = (summary(it, **options) for it in (Simulations(), LeeCarter()))
    assert_frame_equal(found[["width_90", "crps"]], expected[["width_90", "crps"]], rtol=0.1)


def test_a_stock_regressor_on_year_and_age():
    men = skmort.life_table(TABLE.query("sex == 'male'")).query("age < 95")
    line = TransformedTargetRegressor(LinearRegression(), func=np.log, inverse_func=np.exp)
    model, X = make_pipeline(StandardScaler(), line), men[["year", "age"]]
    ours, stock = (
        cross_validate(model, X, men["mx"], cv=CV, scoring=scoring)["test_score"]
        for scoring in (make_scorer("mae"), "neg_mean_absolute_error")
    )
    np.testing.assert_allclose(ours, stock)


@pytest.mark.parametrize("scoring", [None, make_scorer("mae"), make_scorer("mae", on="e65")])
def test_train_scores_cover_the_fitted_years(scoring):
    model = LeeCarter(window=10)
    found = cross_validate(model, TABLE, cv=CV, scoring=scoring, return_train_score=True)
    recent = TABLE.query("2000 <= year <= 2009")
    expected = (scoring or LeeCarter.score)(model.fit(recent), recent)
    assert found["train_score"][-1] == pytest.approx(expected)


def test_implausible_folds_are_counted():
    shocked = TABLE.assign(deaths=TABLE["deaths"] * np.where(TABLE["year"] == 2009, 1.3, 1))
    result = backtest({"lc": LeeCarter()}, shocked, CV)
    assert result.summary()["implausible"].item() == 1
    assert result.implausible["origin"].tolist() == [2009]
