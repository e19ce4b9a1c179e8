"""The y of fit(X, y) is used, or refused."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skmort
from skmort import DataWarning, RandomWalk

COUNTS = skmort.abridge(skmort.datasets.load_denmark().query("year >= 2003"))
FULL = skmort.life_table(COUNTS)
X = FULL[["year", "age", "width", "sex"]]


def fitted(table, y=None, *steps):
    return make_pipeline(*steps, RandomWalk()).fit(table, y).predict(X[:5], measure="mx")


@pytest.mark.parametrize(
    ("table", "y"),
    [
        (COUNTS, COUNTS["deaths"] * 0.5),
        (COUNTS, COUNTS["deaths"].mask(COUNTS["age"] == 30)),
        (COUNTS, FULL["mx"] * 0.95),
        (COUNTS, FULL["mx"].mask(FULL["age"] == 30)),
        (COUNTS, FULL["qx"].to_numpy()),
        (X.assign(qx=FULL["qx"]), FULL["mx"] * 0.8),
        (X.assign(mx=FULL["mx"]), COUNTS["deaths"]),
    ],
)
def test_a_y_that_contradicts_the_table_is_refused(table, y):
    model = RandomWalk().fit(table)
    for call in model.score, model.fit, skmort.SplineExpander().fit:
        with pytest.raises(ValueError, match=r"disagrees.*drop deaths, mx and qx"):
            call(table, y)


@pytest.mark.parametrize("measure", ["deaths", "mx", "qx"])
def test_a_y_that_agrees_tells_the_measure(measure):
    mixed = FULL.sample(frac=1, random_state=0)
    model = RandomWalk().fit(mixed[list(COUNTS)], mixed[measure])
    assert model.predict(COUNTS) == approx(RandomWalk().fit(COUNTS).predict(COUNTS, measure))


def test_the_remedy_makes_y_count():
    halved = fitted(COUNTS.drop(columns="deaths"), COUNTS["deaths"] * 0.5)
    assert halved == approx(fitted(COUNTS) / 2, rel=0.02)


def test_behind_a_transformer_y_only_tells_the_measure():
    pipe = make_pipeline(skmort.SplineExpander(), skmort.KannistoTail(max_age=100), RandomWalk())
    expected = pipe.fit(COUNTS).score(COUNTS)
    assert pipe.fit(COUNTS, COUNTS["deaths"]).score(COUNTS, COUNTS["deaths"]) == expected


def test_a_users_own_step_may_move_rows():
    y = COUNTS["deaths"]
    sort = FunctionTransformer(lambda table: table.sort_values("age").query("age < 90"))
    assert fitted(COUNTS, y, sort) == approx(fitted(COUNTS))
    for other in y[:10], pd.Series(y.to_numpy()[::-1], name="deaths"):
        with pytest.warns(DataWarning, match="does not match the rows"):
            assert fitted(COUNTS, other) == approx(fitted(COUNTS))


def test_probabilities_without_a_name_are_not_taken_for_rates_in_silence():
    with pytest.warns(DataWarning, match="taken as mx"):
        RandomWalk().fit(X, FULL["qx"].to_numpy())
    voting = VotingRegressor([("walk", RandomWalk())])
    with pytest.warns(DataWarning, match="taken as mx"):
        voting.fit(X, FULL["qx"])
    assert voting.fit(X, FULL["mx"]).predict(X[:5]) == approx(fitted(X, FULL["mx"]))
    with pytest.raises(ValueError, match="y has no name"):
        RandomWalk().fit(X, COUNTS["deaths"].to_numpy())


def test_rates_that_give_whole_deaths_need_no_name():
    closed = COUNTS.query("age < 90")
    y = closed["deaths"] / closed["exposure"]
    assert fitted(closed.drop(columns="deaths"), y) == approx(fitted(closed))


def test_one_column_is_as_good_as_a_series():
    expected = fitted(X, FULL["qx"])
    assert fitted(X, FULL[["qx"]]) == approx(expected)
    assert fitted(X, FULL[["mx"]].to_numpy()) == approx(fitted(X, FULL["mx"]))
    with pytest.raises(ValueError, match="one value for each row"):
        fitted(X, FULL[["mx", "qx"]])
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"Qx": np.array(FULL["qx"])})
    assert fitted(X, frame) == approx(expected) == fitted(X, frame["Qx"])
