"""The estimator contract, run over every public estimator."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.utils import estimator_html_repr, get_tags
from sklearn.utils.validation import check_is_fitted

import skmort
from skmort.metrics import make_scorer

TRANSFORMERS = [name for name in skmort.__all__ if name.endswith(("Expander", "Tail", "ator"))]
FORECASTERS = [
    name
    for name in skmort.__all__
    if hasattr(getattr(skmort, name), "forecast") and name != "BaseForecaster"
]
forecasters = pytest.mark.parametrize("name", FORECASTERS)
transformers = pytest.mark.parametrize("name", TRANSFORMERS)
estimators = pytest.mark.parametrize("name", FORECASTERS + TRANSFORMERS)

# Advice about these particular data, which each model's own tests cover.
pytestmark = pytest.mark.filterwarnings(
    "ignore:PCKForecaster was given no future exposure",
    "ignore:Ages .* have too few deaths",
    "ignore:RenshawHaberman's period and cohort trends",
)

KEYS = ["year", "age", "width", "sex"]
LAST_YEAR = 2009
OPTIONS = {"SkewKappaAdjuster": {"age": 60}}


@cache
def whole(name):
    """A table that suits the estimator."""
    if name in FORECASTERS:
        return skmort.abridge(skmort.datasets.load_denmark(), range(91)).query("age >= 60")
    if name.endswith("Expander"):
        return skmort.abridge(skmort.datasets.load_denmark()).query("year >= 2007")
    table = skmort.datasets.load_usa().query("2007 <= year <= 2012")
    return table if name == "SexCoordinator" else table.query("age <= 100")


def past(name):
    table = whole(name)
    return table[table["year"] <= LAST_YEAR].copy()


def future(name):
    table = whole(name)
    return table[table["year"] > LAST_YEAR].copy()


def answerable(name):
    """Rows that the fitted estimator can predict."""
    return future(name) if name in FORECASTERS else past(name).query("age < 95")


def new(name):
    return getattr(skmort, name)(**OPTIONS.get(name, {}))


@cache
def fitted(name):
    return new(name).fit(past(name))


def as_query(table):
    return table.drop(columns=["deaths", "mx", "qx", "ex"], errors="ignore")


def as_xy(table):
    return as_query(table), table["deaths" if "deaths" in table else "qx"]


def shuffled(table):
    """The same rows in another order, under an index that repeats."""
    return table.sample(frac=1, random_state=0).set_axis([7] * len(table))


def piped(name, **options):
    """The estimator in a pipeline that forecasts."""
    if name in FORECASTERS:
        return Pipeline([("before", "passthrough"), ("model", new(name))], **options)
    return Pipeline([("before", new(name)), ("model", skmort.RandomWalk())], **options)


def judged(name):
    """Future rows that the pipeline can be scored on."""
    return future(name) if name in FORECASTERS else future(name).query("age < 95")


@cache
def piped_prediction(name):
    return piped(name).fit(past(name)).predict(as_query(judged(name)))


def test_the_suite_finds_every_estimator():
    assert (len(FORECASTERS), len(TRANSFORMERS)) == (13, 7)


# Every estimator


@estimators
def test_constructor_only_stores_its_arguments(name):
    given = {parameter: object() for parameter in new(name).get_params(deep=False)}
    estimator = getattr(skmort, name)(**given)
    assert vars(estimator) == given
    assert new(name).set_params(**given).get_params(deep=False) == given


@estimators
def test_fit_changes_neither_the_table_nor_the_parameters(name):
    table, estimator = shuffled(past(name)), new(name)
    before, parameters = table.copy(deep=True), estimator.get_params()
    assert estimator.fit(table) is estimator
    estimator.predict(table.query("age < 95"))
    assert_frame_equal(table, before)
    assert estimator.get_params() == parameters
    assert all(key in parameters or "_" in (key[0], key[-1]) for key in vars(estimator))
    query = as_query(answerable(name))
    assert_array_equal(estimator.predict(query), fitted(name).predict(query))


@estimators
def test_fit_with_y_is_the_same_fit_and_sets_the_measure(name):
    (X, y), query = as_xy(past(name)), as_query(answerable(name))
    expected = fitted(name).predict(query, measure=y.name)
    assert_allclose(new(name).fit(X, y).predict(query), expected)
    # Where X holds an outcome, y only tells the measure.
    assert_allclose(new(name).fit(past(name), y * 0).predict(query), expected)


@estimators
def test_predict_follows_the_query_and_never_reads_outcomes(name):
    table = answerable(name)
    predicted = fitted(name).predict(as_query(table))
    assert predicted.shape == (len(table),)
    assert predicted.dtype == float
    assert (predicted > 0).all()
    order = np.random.default_rng(0).permutation(len(table))
    spoilt = table.iloc[order].assign(deaths=-1.0, qx="unknown")
    assert_allclose(fitted(name).predict(spoilt), predicted[order], rtol=1e-12)
    without_width = as_query(table).drop(columns="width")
    single = (table["width"] == 1).to_numpy()
    assert_allclose(fitted(name).predict(without_width)[single], predicted[single], rtol=1e-12)


@estimators
def test_measures_agree(name):
    query = as_query(answerable(name))
    query = query if "exposure" in query else query.assign(exposure=1000.0)
    mx, qx, deaths = (fitted(name).predict(query, measure) for measure in ("mx", "qx", "deaths"))
    single = ((query["width"] == 1) & (query["age"] > 0)).to_numpy()
    assert_allclose(qx[single], (mx / (1 + mx / 2))[single])
    assert ((qx >= 0) & (qx <= 1)).all()
    assert_allclose(deaths, mx * query["exposure"])
    assert_array_equal(fitted(name).predict(query), qx if "qx" in past(name) else mx)
    with pytest.raises(ValueError, match=r"measure.*'ex'"):
        fitted(name).predict(query, "ex")
    with pytest.raises(ValueError, match="exposure"):
        fitted(name).predict(query.drop(columns="exposure"), "deaths")


@estimators
def test_a_wide_row_compounds_survival(name):
    year = answerable(name)["year"].max()
    singles = pd.DataFrame({"year": year, "age": range(70, 75), "sex": "male"})
    qx = fitted(name).predict(singles, "qx")
    wide = fitted(name).predict(singles.head(1).assign(age="70-74"), "qx")
    assert_allclose(wide, 1 - np.prod(1 - qx))


@estimators
def test_an_unknown_age_or_population_is_named(name):
    query = pd.DataFrame({"year": [answerable(name)["year"].max()], "age": 70, "sex": "male"})
    with pytest.raises(ValueError, match="149-153"):
        fitted(name).predict(query.assign(age=149, width=5))
    with pytest.raises(ValueError, match="total"):
        fitted(name).predict(query.assign(sex="total"))
    with pytest.raises(ValueError, match="sex"):
        fitted(name).predict(query.drop(columns="sex"))


@estimators
def test_clone_is_unfitted_and_pickle_is_not(name):
    query, blank = as_query(answerable(name)), clone(fitted(name))
    calls = {"predict": [query], "predict_interval": [query], "transform": [past(name)]}
    calls |= {"forecast": [1], "simulate": [1], "score": [past(name)]}
    for method, arguments in calls.items():
        if hasattr(blank, method):
            with pytest.raises(NotFittedError):
                getattr(blank, method)(*arguments)
    restored = pickle.loads(pickle.dumps(fitted(name)))
    check_is_fitted(restored)
    assert_array_equal(restored.predict(query), fitted(name).predict(query))


@estimators
def test_a_failed_fit_leaves_no_stale_model(name):
    estimator = pickle.loads(pickle.dumps(fitted(name)))
    with pytest.raises(ValueError, match="outcome"):
        estimator.fit(past(name)[KEYS])
    with pytest.raises(NotFittedError):
        estimator.predict(answerable(name))


@estimators
def test_learned_attributes_are_labelled_and_need_a_fit(name):
    learned = [key for key in dir(fitted(name)) if key.endswith("_") and key[0] != "_"]
    assert learned
    for key in learned:
        assert not hasattr(new(name), key)
        value = getattr(fitted(name), key)
        assert key == "estimator_" or isinstance(value, pd.Series | pd.DataFrame)
        if key in ("ax_", "bx_", "kt_"):
            assert value.index.names[-1] == ("year" if key == "kt_" else "age")
            assert value.columns.tolist() == ["female", "male"]


@estimators
def test_tags_and_html(name):
    tags = get_tags(new(name))
    assert not tags.target_tags.required
    assert tags.input_tags.allow_nan
    assert is_regressor(new(name)) == (name in FORECASTERS)
    assert (tags.transformer_tags is not None) == (name in TRANSFORMERS)
    for estimator in (new(name), fitted(name), piped(name)):
        assert name in estimator_html_repr(estimator)


@estimators
def test_pipeline_with_memory(name, tmp_path):
    for _ in range(2):
        pipe = piped(name, memory=str(tmp_path)).fit(past(name))
        assert_array_equal(pipe.predict(as_query(judged(name))), piped_prediction(name))


@estimators
def test_metadata_routing_and_pandas_output(name):
    query = as_query(judged(name))
    with sklearn.config_context(enable_metadata_routing=True, transform_output="pandas"):
        pipe = piped(name).set_output(transform="pandas").fit(past(name))
        assert_array_equal(pipe.predict(query), piped_prediction(name))
        assert_array_equal(pipe.predict(query, measure="qx"), pipe[-1].predict(query, "qx"))
        assert pipe.score(*as_xy(judged(name))) == pytest.approx(pipe[-1].score(judged(name)))


@pytest.mark.parametrize(
    "name", [name for name in FORECASTERS + TRANSFORMERS if "n_jobs" in new(name).get_params()]
)
def test_n_jobs_changes_nothing(name):
    query, parallel = as_query(answerable(name)), new(name).set_params(n_jobs=2).fit(past(name))
    assert_allclose(parallel.predict(query), fitted(name).predict(query), rtol=1e-6)


@estimators
def test_stock_search_gives_the_same_scores_in_both_forms(name):
    table = whole(name)
    (X, y), grid = as_xy(table), {"model": [piped(name)[-1], skmort.RandomWalk(window=3)]}
    cv = [
        (train, test[table["age"].iloc[test] < 95])
        for train, test in skmort.BacktestSplit(n_splits=1, horizon=2).split(table)
    ]
    options = {"cv": cv, "n_jobs": 2, "error_score": "raise", "refit": False}
    ours = GridSearchCV(piped(name), grid, scoring=make_scorer("mae", on=y.name), **options)
    stock = GridSearchCV(piped(name), grid, scoring="neg_mean_absolute_error", **options)
    scores = ours.fit(table).cv_results_["mean_test_score"]
    assert (scores < 0).all()
    assert_allclose(stock.fit(X, y).cv_results_["mean_test_score"], scores)


# Forecasters


@forecasters
def test_past_years_give_fitted_values(name):
    table = past(name)
    ratio = fitted(name).predict(table) * table["exposure"] / table["deaths"]
    assert np.abs(np.log(ratio)).mean() < 0.07


@forecasters
def test_a_wide_rate_is_weighted_by_the_last_exposure(name):
    last = past(name).query("year == @LAST_YEAR and sex == 'male' and age >= 80")
    query = last[KEYS].assign(year=LAST_YEAR + 1)
    if name == "PCKForecaster":
        query = query.assign(year=LAST_YEAR)
    wide = query.head(1).assign(width=np.inf)
    expected = np.average(fitted(name).predict(query), weights=last["exposure"])
    assert_allclose(fitted(name).predict(wide), expected)
    assert fitted(name).predict(wide, "qx") == 1


@forecasters
def test_forecast_is_a_table_that_agrees_with_predict(name):
    model = fitted(name)
    forecast = model.forecast(3, level=0.8)
    assert_frame_equal(forecast[KEYS], skmort.as_table(future(name))[KEYS])
    assert_frame_equal(skmort.as_table(forecast), model.forecast(3))
    assert skmort.life_expectancy(forecast, age=60).between(18, 28).all()
    for measure in ("mx", "qx"):
        limits = forecast[[f"{measure}_lower", f"{measure}_upper"]].to_numpy()
        assert_allclose(model.predict(forecast, measure), forecast[measure])
        assert_allclose(model.predict_interval(forecast, 0.8, measure=measure), limits)
        assert forecast[measure].between(*limits.T).all()


@forecasters
def test_intervals_widen_with_level_and_noise(name):
    model, query = fitted(name), as_query(future(name))
    narrow, wide = model.predict_interval(query, 0.5), model.predict_interval(query)
    noisy = model.predict_interval(query, observed=True)
    assert wide.shape == (len(query), 2)
    assert (wide[:, 0] < narrow[:, 0]).all()
    assert (wide[:, 1] > narrow[:, 1]).all()
    # PCK's paths are counts already.
    assert np.ptp(noisy, axis=1).mean() >= np.ptp(wide, axis=1).mean() * (1 - 1e-12)
    assert_allclose(model.predict_interval(query[::-1], observed=True), noisy[::-1])
    with pytest.raises(ValueError, match="exposure"):
        model.predict_interval(query[KEYS], observed=True)
    with pytest.raises(ValueError, match=r"level.*95"):
        model.predict_interval(query, level=95)


@forecasters
def test_an_interval_does_not_depend_on_the_other_rows(name):
    query = pd.DataFrame(
        {"year": [2011, 2012, 2000], "age": ["70", "80-84", "65"], "sex": "female"}
    )
    alone = [fitted(name).predict_interval(query[row : row + 1]) for row in range(3)]
    assert_allclose(fitted(name).predict_interval(query), np.vstack(alone))


@forecasters
def test_paths_agree_with_intervals(name):
    model = fitted(name)
    forecast, paths = model.forecast(3, level=0.8), model.simulate(3, 2000, random_state=1)
    assert isinstance(paths, skmort.Paths)
    width = forecast["mx_upper"] - forecast["mx_lower"]
    for q, column in [(0.1, "mx_lower"), (0.5, "mx"), (0.9, "mx_upper")]:
        assert (np.abs(paths.quantile(q)["mx"] - forecast[column]) / width).mean() < 0.04


@forecasters
def test_random_state_fixes_the_paths(name):
    first, again, other = (fitted(name).simulate(2, 3, seed).to_frame() for seed in (0, 0, 1))
    assert_frame_equal(first, again)
    assert (first["mx"] != other["mx"]).mean() > 0.5


@forecasters
def test_score_is_minus_the_mean_log_error(name):
    model, test = fitted(name), future(name)
    error = np.log(model.predict(test) * test["exposure"] / test["deaths"])
    assert model.score(test) == pytest.approx(-np.abs(error).mean())
    assert model.score(*as_xy(test)) == pytest.approx(model.score(test))
    assert make_scorer("mae", on="log_mx")(model, test) == pytest.approx(model.score(test))
    assert -0.15 < model.score(test) < 0


@forecasters
def test_cross_validation_needs_no_scoring(name):
    cv = skmort.BacktestSplit(origins=[LAST_YEAR])
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_validate(new(name), whole(name), cv=cv, error_score="raise")["test_score"]
    assert_allclose(scores, fitted(name).score(future(name)))


@forecasters
def test_rates_alone_are_enough(name):
    table = skmort.life_table(past(name))[[*KEYS, "qx", "ex"]]
    if name == "PCKForecaster":
        with pytest.raises(ValueError, match="exposure"):
            new(name).fit(table)
        return
    query = future(name)[KEYS]
    ratio = new(name).fit(table).predict(query) / fitted(name).predict(query, "qx")
    assert np.abs(np.log(ratio)).mean() < 0.05


@pytest.mark.parametrize("name", [name for name in FORECASTERS if name != "PCKForecaster"])
def test_scoring_interpolation_warns(name):
    table = past(name)
    held_out = (table["year"] == 1990) & (table["age"] == 70)
    model = new(name).fit(table[~held_out])
    for score in (model.score, lambda test: make_scorer("mae")(model, test)):
        with pytest.warns(UserWarning, match="BacktestSplit"):
            score(table[held_out])
        score(table[~held_out])


# Expanders and tails


@transformers
def test_transform_gives_a_table_with_the_same_outcome(name):
    table = past(name)
    result = fitted(name).transform(table)
    outcomes = ["deaths", "exposure", "mx", "qx"]
    assert set(result.columns) & set(outcomes) == set(table.columns) & set(outcomes)
    assert_frame_equal(skmort.as_table(result), result)
    assert_frame_equal(new(name).fit_transform(*as_xy(shuffled(table))), result)
    before, after = (skmort.life_expectancy(each) for each in (table, result))
    assert_allclose(after, before, atol=0.3)
    assert fitted(name).params_.index.equals(before.index)


@transformers
def test_transform_returns_a_query_unchanged(name):
    query = shuffled(as_query(future(name)))
    assert_frame_equal(fitted(name).transform(query), query)


@transformers
def test_each_year_is_transformed_alone(name):
    unseen = future(name).query("year == 2012")
    together = new(name).fit_transform(future(name)).query("year == 2012")
    assert_frame_equal(fitted(name).transform(unseen), together.reset_index(drop=True), rtol=1e-5)
