import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline

import skmort
from skmort import metrics
from skmort.metrics import make_scorer

DENMARK = skmort.datasets.load_denmark()
TRAIN, TEST = DENMARK.query("year <= 2007"), DENMARK.query("year > 2007")
KEYS = ["year", "age", "width", "sex"]


@pytest.fixture(scope="module")
def model():
    return skmort.PoissonLeeCarter().fit(TRAIN)


def by_hand(test, forecast, on):
    """Observed and predicted values, through life tables that have the same rows."""
    sides = [skmort.life_table(table) for table in (test, forecast)]
    columns = {
        "mx": lambda table: table["mx"],
        "deaths": lambda table: table["mx"] * sides[0]["exposure"],
        "log_mx": lambda table: np.log(table["mx"][sides[0]["deaths"] > 0]),
        "qx": lambda table: table["qx"][table["age"] < 99],
        "e0": lambda table: table["ex"][table["age"] == 0],
        "e65": lambda table: table["ex"][table["age"] == 65],
        "skewness": lambda table: skmort.lifetime_moments(table)["skewness"],
        "std65": lambda table: skmort.lifetime_moments(table, 65)["std"],
    }
    return [columns[on](side).to_numpy() for side in sides]


@pytest.mark.parametrize("on", ["mx", "deaths", "log_mx", "qx", "e0", "e65", "skewness", "std65"])
def test_every_metric_on_every_quantity(model, on):
    assert (TEST["deaths"] == 0).any()
    observed, predicted = by_hand(TEST, model.forecast(5), on)
    error, nonzero = predicted - observed, observed != 0
    expected = {
        "me": abs(error.mean()),
        "mae": abs(error).mean(),
        "mape": abs(error[nonzero] / observed[nonzero]).mean(),
        "sse": (error**2).sum(),
    }
    mixed = TEST.sample(frac=1, random_state=0)
    for metric, value in expected.items():
        assert make_scorer(metric, on)(model, mixed) == pytest.approx(-value)


def test_deviance_on_the_training_table_is_the_models(model):
    assert make_scorer("deviance")(model, TRAIN) == pytest.approx(-model.deviance_.sum())


def test_the_default_is_the_tables_own_measure(model):
    probabilities = skmort.life_table(TEST)[[*KEYS, "qx"]]
    assert make_scorer("mae")(model, TEST) == make_scorer("mae", "mx")(model, TEST)
    assert make_scorer("mae")(model, probabilities) == make_scorer("mae", "qx")(model, TEST)


@pytest.mark.parametrize(("ages", "kept"), [((60, 62), [60, 61, 62]), ([60, 62], [60, 62])])
def test_ages_select_cells(model, ages, kept):
    expected = make_scorer("mae")(model, TEST[TEST["age"].isin(kept)])
    assert make_scorer("mae", ages=ages)(model, TEST) == pytest.approx(expected)


def test_pck_is_given_every_age_before_some_are_selected():
    table = skmort.abridge(DENMARK, range(81)).query("age >= 50")
    model, test = (
        skmort.PCKForecaster().fit(table.query("year <= 2009")),
        table.query("year > 2009"),
    )
    error = (model.predict(test, "deaths") - test["deaths"])[test["age"] == 60]
    assert make_scorer("me", "deaths", [60])(model, test) == pytest.approx(-abs(error.mean()))


@pytest.mark.parametrize("on", ["deaths", "qx", "e65"])
def test_pool_adds_deaths_first(model, on):
    def pooled(table):
        return table.groupby(KEYS[:3], as_index=False)[["deaths", "exposure"]].sum()

    expected = pooled(TEST.assign(deaths=model.predict(TEST, "deaths")))
    error = metrics.mean_absolute_error(*by_hand(pooled(TEST), expected, on))
    assert make_scorer("mae", on, pool="sex")(model, TEST) == pytest.approx(-error)


@pytest.mark.parametrize(
    ("present", "counted"),
    [(["female", "male", "total"], ["female", "male"]), (["male", "total"], ["total"])],
)
def test_pool_counts_nobody_twice(present, counted):
    total = DENMARK.groupby(KEYS[:3], as_index=False)[["deaths", "exposure"]].sum()
    table = pd.concat([DENMARK, total.assign(sex="total")])
    model, test = skmort.RandomWalk().fit(table.query("year <= 2007")), table.query("year > 2007")
    scorer = make_scorer("mae", "deaths", pool="sex")
    first, second = (scorer(model, test[test["sex"].isin(sexes)]) for sexes in (present, counted))
    assert first == second


def test_a_pipeline_is_judged_on_the_raw_groups():
    train, test = (skmort.abridge(table, [0, 1, *range(5, 86, 5)]) for table in (TRAIN, TEST))
    pipe = make_pipeline(
        skmort.SplineExpander(), skmort.KannistoTail(max_age=100), skmort.LeeCarter()
    )
    pipe.fit(train.query("year >= 2000"))
    forecast = skmort.abridge(pipe[-1].forecast(5)[[*KEYS, "qx"]], np.unique(test["age"]))
    closed = np.isfinite(forecast["width"])
    error = (forecast["qx"] - skmort.life_table(test)["qx"])[closed]
    assert make_scorer("mae", "qx")(pipe, test) == pytest.approx(-error.abs().mean())


def test_an_untold_open_group_is_closed_alike_on_both_sides(model):
    exact = skmort.abridge(model.forecast(2)[[*KEYS, "qx"]], range(86)).drop(columns="ex")
    assert make_scorer("mae", "e65")(model, exact) == pytest.approx(0, abs=1e-10)


def test_the_model_never_sees_the_answer():
    class Spy:
        def predict(self, query, measure):
            self.columns = set(query.columns)
            return np.ones(len(query))

    make_scorer("mae")(spy := Spy(), skmort.life_table(TEST))
    assert spy.columns == {*KEYS, "exposure"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metric": "rmse"}, "'rmse'"),
        ({"on": "e"}, "'e'"),
        ({"metric": "deviance", "on": "qx"}, "deviance"),
        ({"ages": 65}, "ages"),
        ({"ages": (90, 60)}, "no age"),
        ({"ages": [120]}, "selected ages"),
        ({"pool": "region"}, "'region'"),
    ],
)
def test_bad_arguments_are_named(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        make_scorer(**({"metric": "mae"} | arguments))(model, TEST)


def test_deaths_need_exposure(model):
    with pytest.raises(ValueError, match="exposure"):
        make_scorer("deviance")(model, model.forecast(1))


def test_a_stock_search_in_both_forms():
    table = DENMARK.query("60 <= age < 80 and sex == 'male'")
    grid = {"order": [(0, 1, 0), (1, 1, 0)], "window": [15, None]}
    grid["jump_off"] = ["fitted", "observed"]
    options = {"cv": skmort.BacktestSplit(2, 3), "n_jobs": 2, "error_score": "raise"}
    ours = GridSearchCV(skmort.LeeCarter(), grid, scoring=make_scorer("mae"), **options).fit(table)
    stock = GridSearchCV(skmort.LeeCarter(), grid, scoring="neg_mean_absolute_error", **options)
    stock.fit(table.drop(columns="deaths"), (table["deaths"] / table["exposure"]).rename("mx"))
    scores = ours.cv_results_["mean_test_score"]
    assert len(set(scores)) == 8
    assert stock.cv_results_["mean_test_score"] == pytest.approx(scores)
    restored = pickle.loads(pickle.dumps(ours))
    assert restored.score(table.query("year == 2012")) == make_scorer("mae")(
        ours, table.query("year == 2012")
    )


def test_several_scorers_at_once(model):
    scoring = {"rates": make_scorer("mape"), "e65": make_scorer("mae", "e65")}
    found = cross_validate(model, DENMARK, cv=skmort.BacktestSplit(1, 5), scoring=scoring)
    assert found["test_e65"] == pytest.approx([scoring["e65"](model, TEST)])
