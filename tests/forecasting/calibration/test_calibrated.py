import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skmort
from skmort import BacktestSplit, CalibratedForecaster, LeeCarter

KEYS = ["year", "age", "width", "sex"]


class LastYear:
    """No scikit-learn estimator: it repeats the last year, in the table's own measure."""

    def __init__(self, factor=1.0):
        self.factor = factor

    def fit(self, table, y=None):
        last = table[table["year"] == table["year"].max()].set_index(["sex", "age"])
        self.values = last["qx"] if "qx" in last else last["deaths"] / last["exposure"]

    def predict(self, query):
        return self.factor * self.values[list(zip(query["sex"], query["age"], strict=True))]


@pytest.fixture
def adults(denmark):
    return skmort.abridge(denmark.query("age >= 40"), range(40, 91, 5))


def log_width(model, horizon=10):
    future = model.forecast(horizon, level=0.95)
    return np.log(future["mx_upper"] / future["mx_lower"])


def test_it_keeps_the_contract():
    cv = BacktestSplit(n_splits=2, step=5)
    skmort.testing.check_forecaster(CalibratedForecaster(LeeCarter(), cv))


def test_intervals_are_the_quantiles_of_correlated_paths(adults):
    model = CalibratedForecaster(LeeCarter()).fit(adults)
    paths, future = model.simulate(25, 20_000, random_state=0), model.forecast(25, level=0.9)
    for column, level in (("mx_lower", 0.05), ("mx", 0.5), ("mx_upper", 0.95)):
        error = np.log(paths.quantile(level)["mx"] / future[column])
        assert (error.abs() < 0.03 * np.log(future["mx_upper"] / future["mx_lower"])).all()
    e65 = skmort.life_expectancy(model.simulate(10, 500, random_state=0), age=65)
    assert 0.5 < e65.loc["female", 2022].corr(e65.loc["male", 2022]) < 0.95


def test_a_worse_model_gets_wider_intervals(adults):
    fair, biased = (CalibratedForecaster(LastYear(factor)).fit(adults) for factor in (0.95, 1.2))
    assert log_width(biased).mean() > 1.5 * log_width(fair).mean()


@pytest.mark.parametrize("measure", ["mx", "qx"])
def test_a_plain_class_keeps_its_predictions(adults, measure):
    table = adults if measure == "mx" else skmort.life_table(adults)[[*KEYS, "qx"]]
    model = pickle.loads(pickle.dumps(CalibratedForecaster(LastYear()).fit(table)))
    query = adults.query("year == 2012")[KEYS].assign(year=2015)
    np.testing.assert_allclose(model.predict(query), model.estimator_.predict(query))
    assert (log_width(model) > 0).all()


def test_a_plain_class_behind_a_transformer_has_the_transformed_ages(adults):
    old = FunctionTransformer(lambda table: table[table["age"] >= 65])
    model = CalibratedForecaster(make_pipeline(old, LastYear())).fit(adults)
    assert model.forecast(1)["age"].min() == 65


def test_a_regressor_of_scikit_learn_is_fitted_on_x_and_y(adults):
    men = adults.query("sex == 'male'")
    X, y = men[KEYS], (men["deaths"] / men["exposure"]).rename("mx")
    line = TransformedTargetRegressor(LinearRegression(), func=np.log, inverse_func=np.exp)
    pipe = make_pipeline(make_column_transformer(("passthrough", ["year", "age"])), line)
    model = CalibratedForecaster(pipe).fit(X, y)
    query = X.assign(year=X["year"] + 10)
    np.testing.assert_allclose(model.predict(query), pipe.fit(X, y).predict(query))
    assert len(model.origins_["male"]) == 15


@pytest.mark.filterwarnings("ignore::skmort.DataWarning")
def test_a_search_over_a_pipeline_is_calibrated_on_its_own_ages(adults):
    pipe = make_pipeline(skmort.KannistoTail(start=70), LeeCarter())
    grid = {"leecarter__jump_off": ["fitted", "observed"]}
    search = GridSearchCV(pipe, grid, cv=BacktestSplit(1, 3))
    model = CalibratedForecaster(search, BacktestSplit(2, step=5)).fit(adults)
    future = model.forecast(5, level=0.9)
    pd.testing.assert_frame_equal(future.iloc[:, :6], skmort.forecast(model.estimator_, 5))
    assert model.origins_["male"] == (1997, 2002)


def test_the_years_before_a_window_are_tested_too(adults):
    assert CalibratedForecaster(LeeCarter(window=8)).fit(adults).origins_["male"][0] == 1982


def test_pck_is_given_the_future_population(denmark):
    table = skmort.abridge(denmark, range(0, 81, 5))
    past, future = table.query("year <= 2007"), table.query("year > 2007")[[*KEYS, "exposure"]]
    model = CalibratedForecaster(skmort.PCKForecaster(), BacktestSplit(2, 5)).fit(past)
    np.testing.assert_allclose(model.predict(future), model.estimator_.predict(future))
    expected = model.estimator_.forecast(5, exposure=future)
    np.testing.assert_allclose(model.forecast(5, exposure=future)["mx"], expected["mx"])


def test_workers_change_nothing(adults):
    one, two = (CalibratedForecaster(LeeCarter(), n_jobs=n).fit(adults) for n in (None, 2))
    pd.testing.assert_series_equal(log_width(one), log_width(two))


def test_failed_backtests_are_told(adults):
    needy = LeeCarter(order=(2, 1, 0))
    with pytest.warns(skmort.DataWarning, match="failed, from 1976"):
        CalibratedForecaster(needy, BacktestSplit(origins=[1976, 2000])).fit(adults)
    with pytest.raises(ValueError, match="could not be back-tested from any origin"):
        CalibratedForecaster(needy, BacktestSplit(origins=[1976])).fit(adults)


def test_a_history_too_short_to_test_is_told(adults):
    with pytest.warns(skmort.DataWarning, match="no back-test .* at least 7 years"):
        CalibratedForecaster(LeeCarter()).fit(adults.query("year > 2006"))
    assert CalibratedForecaster(LeeCarter()).fit(adults.query("year > 2005")).origins_["male"]


@pytest.mark.parametrize(
    ("estimator", "cv", "message"),
    [
        (LeeCarter, None, "estimator must be"),
        ("lee-carter", None, "estimator must be"),
        (LeeCarter(), 5, "cv must be"),
        (LeeCarter(), KFold(), "do not come after"),
    ],
)
def test_bad_arguments_are_refused(adults, estimator, cv, message):
    with pytest.raises(ValueError, match=message):
        CalibratedForecaster(estimator, cv).fit(adults)


def test_a_frozen_model_is_refused_as_it_has_seen_the_tested_years(adults):
    frozen = FrozenEstimator(LeeCarter().fit(adults))
    for estimator in (frozen, make_pipeline(frozen)):
        with pytest.raises(ValueError, match="frozen"):
            CalibratedForecaster(estimator).fit(adults)


def test_an_age_that_the_model_now_misses_gets_wider_limits(denmark):
    def widths(table):
        future = skmort.CalibratedForecaster(skmort.LeeCarter()).fit(table).forecast(1, 0.95)
        return np.log(future["mx_upper"] / future["mx"]).set_axis(future["age"])

    men = denmark.query("sex == 'male' and age >= 40")
    is_changed = (men["year"] >= 2011) & men["age"].between(55, 62)
    ratio = widths(men.assign(deaths=men["deaths"] * np.where(is_changed, 0.5, 1))) / widths(men)
    assert ratio[58] > 2 and ratio[80] < 1.3
