import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import poisson
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skmort
from skmort import BacktestSplit, LeeCarter, RandomWalk, backtest, metrics
from tests.tables.strategies import count_tables, shuffled

TABLE = skmort.datasets.load_denmark().query("age >= 65")
MODELS = {"lc": LeeCarter(), "rw": RandomWalk()}
CV = BacktestSplit(n_splits=2, horizon=3)


class Fragile(RandomWalk):
    def fit(self, X, y=None):
        if X["year"].max() == 2008:
            raise RuntimeError("no luck")
        return super().fit(X, y)


@pytest.fixture(scope="module")
def result():
    return backtest(MODELS, TABLE, CV, on=["mx", "e65"], level=[0.8, 0.95])


def test_every_prediction_is_beside_its_observation(result):
    model, test = LeeCarter().fit(TABLE.query("year <= 2009")), TABLE.query("year > 2009")
    fold = result.predictions.query("model == 'lc' and origin == 2009")
    rates, e65 = fold.query("on == 'mx'"), fold.query("on == 'e65'")
    assert_array_equal(rates[["year", "age", "sex"]], test[["year", "age", "sex"]])
    assert_array_equal(rates["horizon"], test["year"] - 2009)
    assert_allclose(rates["observed"], test["deaths"] / test["exposure"])
    assert_allclose(rates["predicted"], model.predict(test))
    limits = model.predict_interval(test, 0.8, observed=True)
    assert_allclose(rates[["lower_80", "upper_80"]], limits)
    assert_allclose(e65["observed"], skmort.life_expectancy(test, 65))
    assert_allclose(e65["predicted"], skmort.life_expectancy(model.forecast(3), 65))
    assert not hasattr(MODELS["lc"], "kt_")


def test_life_expectancy_is_judged_over_paths():
    rates = skmort.life_table(TABLE)[["year", "age", "width", "sex", "mx"]]
    found = backtest(MODELS, rates, BacktestSplit(1, 3), on="e65", level=0.8).predictions
    found = found.query("model == 'lc'")
    paths = LeeCarter().fit(rates.query("year <= 2009")).simulate(3, 5000, random_state=1)
    e65 = skmort.life_expectancy(paths, 65)
    # The two deciles come from 2,000 and 5,000 draws, and differ by this standard error.
    error = 1.71 * e65.std(axis=1).to_numpy() * np.sqrt(1 / 2000 + 1 / 5000)
    limits = found[["lower_80", "upper_80"]].to_numpy().T
    assert (np.abs(limits - e65.quantile([0.1, 0.9], axis=1).to_numpy()) < 4 * error).all()
    assert found["crps"].mean() == pytest.approx(metrics.crps(found["observed"], e65), rel=0.05)


@pytest.mark.parametrize(
    ("by", "key", "rows"),
    [
        ("model", (), "year > 0"),
        ("horizon", (2,), "horizon == 2"),
        ("age", (70,), "age == 70"),
        ("population", ("male",), "sex == 'male'"),
        (["sex", "origin"], ("male", 2008), "sex == 'male' and origin == 2008"),
    ],
)
def test_summary_is_the_metrics_of_its_rows(result, by, key, rows):
    rows = result.predictions.query(f"model == 'rw' and on == 'mx' and {rows}")
    pair = rows["observed"], rows["predicted"]
    interval = rows["observed"], rows["lower_80"], rows["upper_80"]
    expected = {
        "n": len(rows),
        "me": metrics.mean_error(*pair),
        "mae": metrics.mean_absolute_error(*pair),
        "mape": metrics.mean_absolute_percentage_error(*pair),
        "sse": metrics.sum_squared_error(*pair),
        "coverage_80": metrics.coverage(*interval),
        "width_80": (rows["upper_80"] - rows["lower_80"]).mean(),
        "interval_score_80": metrics.interval_score(*interval, level=0.8),
        "crps": rows["crps"].mean(),
        "failed": 0,
    }
    found = result.summary(by).loc[("rw", "mx", *key), list(expected)]
    assert found.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("size", [50, 2000, 1e6])
@pytest.mark.parametrize("on", ["deaths", "qx"])
def test_sampling_noise_is_poisson(size, on):
    table = pd.MultiIndex.from_product([range(2000, 2006), [70, 71]], names=["year", "age"])
    table = table.to_frame(index=False).assign(exposure=size, deaths=0.04 * size)
    found = backtest({"rw": RandomWalk()}, table, BacktestSplit(1, 1), on=on, level=0.9)
    limits = poisson.ppf([0.05, 0.95], 0.04 * size)
    expected = limits if on == "deaths" else limits / (size + limits / 2)
    assert_allclose(found.predictions[["lower_90", "upper_90"]], [expected] * 2, rtol=1e-4)


def test_where_the_observed_deaths_end_changes_no_predicted_life_expectancy():
    thinned = TABLE.assign(deaths=TABLE["deaths"].mask(TABLE.eval("year == 2012 and age > 96"), 0))
    with pytest.warns(UserWarning, match="pooled"):
        changed = backtest(MODELS, thinned, CV, on=["e65", "std65"]).predictions
    usual = backtest(MODELS, TABLE, CV, on=["e65", "std65"]).predictions
    assert_allclose(changed["predicted"], usual["predicted"], rtol=1e-12)


def test_a_failure_neither_ends_the_run_nor_flatters():
    models = {"rw": RandomWalk(), "fragile": Fragile(), "broken": LeeCarter(window=1)}
    with pytest.warns(UserWarning, match="failed on [12] of 2 folds"):
        result = backtest(models, TABLE, CV)
    assert result.failures.iloc[0].tolist() == ["fragile", 2008, "RuntimeError: no luck"]
    summary, common = result.summary(), result.summary(common=True)
    assert summary["failed"].to_dict() == {"rw": 0, "fragile": 1, "broken": 2}
    assert summary["mae"].notna().tolist() == [True, False, False]
    assert common.loc["fragile", "mae"] == common.loc["rw", "mae"] != summary.loc["rw", "mae"]
    assert result.summary("horizon").loc["broken", "n"].tolist() == [0, 0, 0]


def test_a_run_in_which_everything_fails_has_the_usual_columns(result):
    with pytest.warns(UserWarning, match="2 of 2"):
        failed = backtest({"broken": LeeCarter(window=1)}, TABLE, CV, level=[0.8, 0.95])
    assert failed.predictions.columns.equals(result.predictions.columns)
    assert failed.summary("horizon").columns.equals(result.summary().columns)
    assert "broken" in repr(failed)


def test_pipelines_and_searches_are_judged_on_the_same_cells():
    table = skmort.abridge(skmort.datasets.load_denmark()).query("year >= 2000 and sex == 'male'")
    search = GridSearchCV(LeeCarter(), {"window": [5, None]}, cv=BacktestSplit(1, 2))
    models = {"search": search, "pipe": make_pipeline(skmort.SplineExpander(), LeeCarter())}
    summary = backtest(models, table, BacktestSplit(1, 2), on="log_mx", level=0.95).summary()
    assert summary["n"].tolist() == [42, 42]
    train, test = table.query("year <= 2010"), table.query("year > 2010")
    for name, model in models.items():
        predicted = model.fit(train).predict(test.drop(columns="deaths"))
        error = np.log(predicted * test["exposure"] / test["deaths"])
        assert summary.loc[name, "mae"] == pytest.approx(error.abs().mean())


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_same_result_and_warnings(backend):
    table = TABLE.assign(exposure=TABLE["exposure"].mask(TABLE.eval("year == 1980 and age == 70")))
    with pytest.warns(UserWarning, match="no exposure"):
        serial = backtest(MODELS, table, CV)
    with joblib.parallel_config(backend), pytest.warns(UserWarning, match="no exposure"):
        parallel = backtest(MODELS, table, CV, n_jobs=2)
    assert_frame_equal(parallel.predictions, serial.predictions)


@settings(max_examples=10)
@given(count_tables(holes=True))
def test_neither_row_order_nor_the_test_outcomes_change_a_prediction(table):
    def predictions(table):
        models = {"lc": skmort.PoissonLeeCarter(), "rw": RandomWalk()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # tiny populations may not converge
            result = backtest(models, table, BacktestSplit(1, 3), on=["mx", "qx"], level=0.9)
        assert result.failures.empty
        return result.predictions.drop(columns=["observed", "crps"])

    changed = table.assign(deaths=table["deaths"] + np.where(table["year"] > 2010, 5, 0))
    assert_frame_equal(predictions(shuffled(changed)), predictions(table))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": LeeCarter()}, "dict"),
        ({"cv": 5}, "BacktestSplit"),
        ({"on": "rates"}, "'rates'"),
        ({"on": []}, "empty"),
        ({"level": 95}, "level"),
        ({"table": TABLE.assign(model="a")}, "'model'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(**({"models": MODELS, "table": TABLE, "cv": CV} | options))
