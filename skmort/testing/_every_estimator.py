"""The part of the contract that forecasters and transformers share."""

import pickle
import tempfile

import numpy as np
import pandas as pd
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_html_repr, get_tags
from sklearn.utils.validation import check_is_fitted

from skmort.tables._populations import population_columns, split_table
from skmort.testing._trial import Trial, as_xy, raises, require, shuffled, without_outcome


def check_constructor_only_stores_its_arguments(trial: Trial) -> None:
    given = {parameter: object() for parameter in trial.estimator.get_params(deep=False)}
    stored = vars(type(trial.estimator)(**given))
    require(stored == given, "__init__ must store its arguments as they are, and nothing else.")
    require(
        trial.new().set_params(**given).get_params(deep=False) == given, "set_params must work."
    )


def check_fit_changes_neither_the_table_nor_the_parameters(trial: Trial) -> None:
    table, estimator = shuffled(trial.train), trial.new()
    before, parameters = table.copy(deep=True), estimator.get_params()
    require(estimator.fit(table) is estimator, "fit must return the estimator.")
    estimator.predict(table.query("age < 95"))
    assert_frame_equal(table, before)
    after = estimator.get_params()
    require(all(after[key] is parameters[key] for key in after), "fit must not set parameters.")
    added = [key for key in vars(estimator) if key not in after and "_" not in (key[0], key[-1])]
    require(not added, f"What fit learns must begin or end with an underscore: {added}.")
    assert_array_equal(estimator.predict(trial.query), trial.fitted.predict(trial.query))


def check_fit_with_y_is_the_same_fit_and_sets_the_measure(trial: Trial) -> None:
    X, y = as_xy(trial.train)
    expected = trial.fitted.predict(trial.query, measure=y.name)
    assert_allclose(trial.new().fit(X, y).predict(trial.query), expected)
    assert_allclose(trial.new().fit(trial.train, y).predict(trial.query), expected)


def check_predict_follows_the_query_and_never_reads_outcomes(trial: Trial) -> None:
    table, predict = trial.test, trial.fitted.predict
    predicted = predict(trial.query)
    require(predicted.shape == (len(table),), "predict must give one value for each row.")
    require(predicted.dtype == float and (predicted > 0).all(), "Rates must be floats above 0.")
    order = np.random.default_rng(0).permutation(len(table))
    spoilt = table.iloc[order].assign(deaths=-1.0, qx="unknown")
    assert_allclose(predict(spoilt), predicted[order], rtol=1e-12)
    single = (table["width"] == 1).to_numpy()
    without_width = trial.query.drop(columns="width")
    assert_allclose(predict(without_width)[single], predicted[single], rtol=1e-12)


def check_measures_agree(trial: Trial) -> None:
    query, predict = trial.query, trial.fitted.predict
    query = query if "exposure" in query else query.assign(exposure=1000.0)
    mx, qx, deaths = (predict(query, measure) for measure in ("mx", "qx", "deaths"))
    single = ((query["width"] == 1) & (query["age"] > 0)).to_numpy()
    assert_allclose(qx[single], np.minimum(mx / (1 + mx / 2), 1)[single])
    require(((qx >= 0) & (qx <= 1)).all(), "qx must lie from 0 to 1.")
    assert_allclose(deaths, mx * query["exposure"])
    assert_array_equal(predict(query), mx if {"mx", "deaths"} & {*trial.train} else qx)
    with raises(ValueError, r"measure.*'ex'"):
        predict(query, "ex")
    with raises(ValueError, "exposure"):
        predict(query.drop(columns="exposure"), "deaths")


def check_a_wide_row_compounds_survival(trial: Trial) -> None:
    parts = trial.last_schedule[trial.keys].query("width < inf").tail(5)
    whole = parts.head(1).assign(width=parts["width"].sum())
    qx = trial.fitted.predict(parts, "qx")
    assert_allclose(trial.fitted.predict(whole, "qx"), 1 - np.prod(1 - qx))


def check_an_unknown_age_or_population_is_named(trial: Trial) -> None:
    query = trial.last_schedule[trial.keys].head(1)
    with raises(ValueError, "149-153"):
        trial.fitted.predict(query.assign(age=149, width=5))
    for column in population_columns(trial.train):
        if trial.train[column].nunique() > 1 and "total" not in {*trial.train[column]}:
            with raises(ValueError, "total"):
                trial.fitted.predict(query.assign(**{column: "total"}))
            with raises(ValueError, column):
                trial.fitted.predict(query.drop(columns=column))


def check_clone_is_unfitted_and_pickle_is_not(trial: Trial) -> None:
    blank = clone(trial.fitted)
    calls = {"predict": trial.query, "predict_interval": trial.query, "transform": trial.train}
    for method, argument in (calls | {"forecast": 1, "simulate": 1, "score": trial.train}).items():
        if hasattr(blank, method):
            with raises(NotFittedError):
                getattr(blank, method)(argument)
    restored = pickle.loads(pickle.dumps(trial.fitted))
    check_is_fitted(restored)
    assert_array_equal(restored.predict(trial.query), trial.fitted.predict(trial.query))


def check_a_failed_fit_leaves_no_stale_model(trial: Trial) -> None:
    estimator = pickle.loads(pickle.dumps(trial.fitted))
    with raises(ValueError, "outcome"):
        estimator.fit(trial.train[trial.keys])
    with raises(NotFittedError):
        estimator.predict(trial.query)


def check_learned_attributes_are_labelled_and_need_a_fit(trial: Trial) -> None:
    for key in [key for key in dir(trial.fitted) if key.endswith("_") and key[0] != "_"]:
        require(not hasattr(trial.new(), key), f"{key} must not exist before fit.")
        value = getattr(trial.fitted, key)
        is_labelled = isinstance(value, pd.Series | pd.DataFrame) or hasattr(value, "fit")
        require(is_labelled, f"{key} must be a Series, a DataFrame or a fitted estimator.")
        if key in ("ax_", "bx_", "kt_"):
            axis = "year" if key == "kt_" else "age"
            require(value.index.names[-1] == axis, f"{key} must be indexed by {axis}.")
            populations = list(split_table(trial.train))
            require(list(value) == populations, f"{key} must have a column for each population.")


def check_tags_and_html(trial: Trial) -> None:
    tags, transforms = get_tags(trial.new()), hasattr(trial.estimator, "transform")
    require(not tags.target_tags.required, "The tags must not require y.")
    require(tags.input_tags.allow_nan, "The tags must allow missing values.")
    require(is_regressor(trial.new()) != transforms, "A forecaster must be tagged a regressor.")
    require((tags.transformer_tags is not None) == transforms, "Only a transformer has its tags.")
    for estimator in (trial.new(), trial.fitted, trial.pipeline()):
        is_shown = type(trial.estimator).__name__ in estimator_html_repr(estimator)
        require(is_shown, "The HTML repr must name the estimator.")


def check_pipeline_with_memory(trial: Trial) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            pipe = trial.pipeline(memory=folder).fit(trial.train)
            predicted = pipe.predict(without_outcome(trial.future))
            assert_array_equal(predicted, trial.pipeline_prediction)


def check_metadata_routing_and_pandas_output(trial: Trial) -> None:
    query = without_outcome(trial.future)
    with sklearn.config_context(enable_metadata_routing=True, transform_output="pandas"):
        pipe = trial.pipeline().set_output(transform="pandas").fit(trial.train)
        assert_array_equal(pipe.predict(query), trial.pipeline_prediction)
        assert_array_equal(pipe.predict(query, measure="qx"), pipe[-1].predict(query, "qx"))
        assert_allclose(pipe.score(*as_xy(trial.future)), pipe[-1].score(trial.future), rtol=1e-6)


def check_n_jobs_changes_nothing(trial: Trial) -> None:
    if "n_jobs" in trial.estimator.get_params():
        parallel = trial.new().set_params(n_jobs=2).fit(trial.train)
        assert_allclose(parallel.predict(trial.query), trial.fitted.predict(trial.query), rtol=1e-6)
