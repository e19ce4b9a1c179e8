"""Expanders and tails in scikit-learn's own pipeline and search."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skmort

# Each year ends at its own omega, so the top ages are thin, and the models say so.
pytestmark = pytest.mark.filterwarnings(
    r"ignore:Ages 1\d\d.*too few deaths", "ignore:Omega is unstable"
)
both_models = pytest.mark.parametrize("model", [skmort.LeeCarter, skmort.PoissonLeeCarter])


@pytest.fixture(scope="module")
def korea(outside):
    return pd.read_csv(outside / "tidy" / "korea_abridged_1970_2013.csv")


def pipeline(model, tail):
    return Pipeline(
        [("expand", skmort.HP8Expander(adjust="smooth")), ("tail", tail), ("model", model)]
    )


@both_models
def test_ragged_top_ages_do_not_spoil_the_forecast(model, korea):
    closed, plain = (
        pipeline(model(), tail).fit(korea)[-1].forecast(30)
        for tail in (skmort.GKDEParetoTail(), "passthrough")
    )
    assert closed["age"].max() > 100
    assert np.isfinite(closed["mx"]).all() and closed["qx"].between(0, 1).all()
    assert (skmort.life_expectancy(closed) - skmort.life_expectancy(plain)).abs().max() < 0.1


@both_models
@pytest.mark.parametrize("measure", ["mape", None])
def test_grid_search_on_the_five_year_groups(model, measure, korea):
    search = GridSearchCV(
        pipeline(model(), skmort.GKDEParetoTail()),
        {"model__jump_off": ["fitted", "observed"]},
        cv=skmort.BacktestSplit(n_splits=2, horizon=3),
        scoring=measure and skmort.metrics.make_scorer(measure, on="qx"),
        error_score="raise",
    ).fit(korea)
    scores = search.cv_results_["mean_test_score"]
    # Korea's rates fell unevenly, so the last observed year is the better start by far.
    assert np.isfinite(scores).all() and scores[0] < scores[1] and -0.1 < scores[1] < 0
