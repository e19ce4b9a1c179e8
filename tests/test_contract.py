"""The estimator contract, run over every public estimator."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.model_selection import GridSearchCV

import skmort
from skmort.metrics import make_scorer
from skmort.testing import _every_estimator, check_forecaster
from skmort.testing._check import checks_in
from skmort.testing._trial import Trial, as_xy, shuffled, without_outcome

TRANSFORMERS = [name for name in skmort.__all__ if hasattr(getattr(skmort, name), "transform")]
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
    "ignore:Omega is unstable",
)

KEYS = ["year", "age", "width", "sex"]
LAST_YEAR = 2009
OPTIONS = {
    "CalibratedForecaster": {"estimator": skmort.LeeCarter(), "cv": skmort.BacktestSplit(2)},
    "GompertzParetoTail": {"select": "average"},
    "HP8Expander": {"adjust": "smooth"},
    "M8": {"xc": 90},
    "SkewKappaAdjuster": {"age": 60},
}


@cache
def whole(name):
    """A table that suits the estimator."""
    if name in FORECASTERS:
        return skmort.abridge(skmort.datasets.load_denmark(), range(91)).query("age >= 60")
    if name == "MortalityLaw":
        return skmort.datasets.load_usa().query("2007 <= year <= 2012 and 60 <= age <= 100")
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
def trial(name):
    # A pipeline's model ends where its transformer does, which may be before the table's end.
    judged = future(name) if name in FORECASTERS else future(name).query("age < 95")
    return Trial(new(name), past(name), answerable(name), judged)


def fitted(name):
    return trial(name).fitted


def test_the_suite_finds_every_estimator():
    estimators = {name for name in skmort.__all__ if hasattr(getattr(skmort, name), "fit")}
    assert estimators == {*FORECASTERS, *TRANSFORMERS, "BaseForecaster"}


@forecasters
def test_forecasters_keep_the_contract(name):
    check_forecaster(new(name), whole(name))


@transformers
@pytest.mark.parametrize("check", checks_in(_every_estimator), ids=lambda check: check.__name__)
def test_transformers_keep_the_common_contract(name, check):
    check(trial(name))


# What holds for skmort's own estimators, beyond the contract


@estimators
def test_something_is_learned(name):
    assert [key for key in dir(fitted(name)) if key.endswith("_") and key[0] != "_"]


@estimators
def test_stock_search_gives_the_same_scores_in_both_forms(name):
    table = whole(name)
    (X, y), grid = (
        as_xy(table),
        {"model": [trial(name).pipeline()[-1], skmort.RandomWalk(window=3)]},
    )
    cv = [
        (train, test[table["age"].iloc[test] < 95])
        for train, test in skmort.BacktestSplit(n_splits=1, horizon=2).split(table)
    ]
    options = {"cv": cv, "n_jobs": 2, "error_score": "raise", "refit": False}
    ours = GridSearchCV(
        trial(name).pipeline(), grid, scoring=make_scorer("mae", on=y.name), **options
    )
    stock = GridSearchCV(trial(name).pipeline(), grid, scoring="neg_mean_absolute_error", **options)
    scores = ours.fit(table).cv_results_["mean_test_score"]
    assert (scores < 0).all()
    assert_allclose(stock.fit(X, y).cv_results_["mean_test_score"], scores)


@forecasters
def test_past_years_give_fitted_values(name):
    table = past(name)
    ratio = fitted(name).predict(table) * table["exposure"] / table["deaths"]
    assert np.abs(np.log(ratio)).mean() < 0.07


@forecasters
def test_the_next_years_are_forecast_well(name):
    assert skmort.life_expectancy(fitted(name).forecast(3), age=60).between(18, 28).all()
    assert -0.15 < fitted(name).score(future(name)) < 0


@pytest.mark.parametrize("name", [name for name in FORECASTERS if name != "PCKForecaster"])
def test_a_wide_forecast_is_weighted_by_the_last_exposure(name):
    last = past(name).query("year == @LAST_YEAR and sex == 'male' and age >= 80")
    query = last[KEYS].assign(year=LAST_YEAR + 1)
    expected = np.average(fitted(name).predict(query), weights=last["exposure"])
    assert_allclose(fitted(name).predict(query.head(1).assign(width=np.inf)), expected)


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
    before, after = (skmort.life_expectancy(it, table["age"].min()) for it in (table, result))
    assert_allclose(after, before, atol=0.3)
    assert fitted(name).params_.index.equals(before.index)


@transformers
def test_transform_returns_a_query_unchanged(name):
    query = shuffled(without_outcome(future(name)))
    assert_frame_equal(fitted(name).transform(query), query)


@transformers
def test_each_year_is_transformed_alone(name):
    unseen = future(name).query("year == 2012")
    together = new(name).fit_transform(future(name)).query("year == 2012")
    assert_frame_equal(fitted(name).transform(unseen), together.reset_index(drop=True), rtol=1e-5)
