"""What holds for every expander and tail."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

import skmort
from tests.schedules.tables import as_rates, noisy_tables

pytestmark = pytest.mark.filterwarnings(
    "ignore:Omega is unstable", "ignore:.*makes q fall with age"
)
EXPANDERS = [skmort.AutoExpander(), skmort.HP8Expander(), skmort.SplineExpander()]
TAILS = [
    skmort.GKDEParetoTail(),
    skmort.GompertzParetoTail(select="average"),
    skmort.GompertzTail(max_age=110),
    skmort.KannistoTail(),
]
SCHEDULE = ["sex", "year"]


def name(step):
    return type(step).__name__


every_step = pytest.mark.parametrize("step", EXPANDERS + TAILS, ids=name)


def input_for(step, single):
    return skmort.abridge(single) if step in EXPANDERS else skmort.as_table(single)


@pytest.fixture(scope="module")
def to_100():
    table = skmort.datasets.load_usa().query("year > 2015 and age <= 100")
    last = table["age"] == 100
    return table.assign(qx=table["qx"].mask(last, 1), width=np.where(last, np.inf, 1))


@every_step
@pytest.mark.parametrize("outcome", ["deaths", "mx", "qx"])
@settings(max_examples=5)
@given(data=st.data())
def test_result_is_a_life_table_that_ignores_the_other_schedules(step, outcome, data):
    table = input_for(step, data.draw(noisy_tables(outcome)))
    result = clone(step).fit_transform(table)
    assert list(result.columns) == list(table.columns)
    assert result[outcome].notna().all() and (result[outcome] >= 0).all()
    life = skmort.life_table(result)
    assert life["qx"].between(0, 1).all()
    assert not (life.groupby(SCHEDULE)["lx"].diff() > 0).any()

    one = "sex == 'male' and year == 2001"
    alone = clone(step).fit_transform(table.query(one))
    assert_allclose(alone[outcome], result.query(one)[outcome], rtol=1e-9)
    if outcome == "deaths":
        totals = [t.groupby(SCHEDULE)[["deaths", "exposure"]].sum() for t in (result, table)]
        assert_allclose(*totals, rtol=1e-10)


@every_step
def test_transform_takes_unseen_years_and_leaves_a_query_alone(step, to_100):
    table = input_for(step, to_100)
    later = table[table["year"] == 2017]
    fitted = clone(step).fit(table[table["year"] == 2016])
    assert_frame_equal(fitted.transform(later), clone(step).fit_transform(later))
    query = later[["year", "age", "width", "sex"]]
    assert_frame_equal(fitted.transform(query), query)
    with pytest.raises(ValueError, match=r"does not forecast.*2017"):
        fitted.predict(query)


@every_step
def test_predict_follows_the_query_and_gives_the_new_table(step, to_100):
    fitted = clone(step)
    result = fitted.fit_transform(input_for(step, to_100))
    # A tail predicts its own law where it was fitted, and the table keeps the given values there.
    new = result[np.isfinite(result["width"]) & ((step in EXPANDERS) | (result["age"] >= 100))]
    new = new.sample(frac=1, random_state=0)
    query = new[["year", "age", "sex"]]
    assert_allclose(fitted.predict(query), new["qx"], rtol=1e-10)
    deaths = fitted.predict(query.assign(exposure=50.0), "deaths")
    assert_allclose(deaths, 50 * fitted.predict(query, "mx"))


@every_step
def test_query_and_outcome_fit_like_the_table(step, to_100):
    table = input_for(step, to_100).drop(columns="ex", errors="ignore")
    joined = clone(step).fit_transform(table.drop(columns="qx"), table["qx"])
    assert_frame_equal(joined, clone(step).fit_transform(table))


@pytest.mark.parametrize("step", [*EXPANDERS, TAILS[0]], ids=name)
def test_exposure_beside_qx_changes_no_probability(step, to_100):
    table = input_for(step, to_100)
    result = clone(step).fit_transform(table.assign(exposure=1000.0))
    assert_allclose(result["qx"], clone(step).fit_transform(table)["qx"])
    assert result["exposure"].sum() == pytest.approx(1000 * len(table))


@every_step
def test_ex_of_the_result_is_its_life_expectancy(step, to_100):
    table = skmort.life_table(input_for(step, to_100))[["year", "age", "width", "sex", "qx", "ex"]]
    result = clone(step).fit_transform(table)
    assert_allclose(result["ex"], skmort.life_table(result)["ex"], rtol=1e-9)


@pytest.mark.parametrize("step", [EXPANDERS[0], TAILS[0]], ids=name)
def test_workers_change_nothing(step, to_100):
    table, serial, parallel = input_for(step, to_100), clone(step), clone(step).set_params(n_jobs=2)
    result = parallel.fit_transform(table)
    assert_frame_equal(result, serial.fit_transform(table), rtol=1e-9)
    assert_frame_equal(parallel.params_, serial.params_, rtol=1e-6)


@pytest.fixture(scope="module")
def countries(outside):
    def read(folder):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Only .* has the year")
            table = skmort.read_table(*folder.glob("*s_1x1.txt"))
        return table.query("year >= 1950 and sex != 'total'").assign(country=folder.name)

    return skmort.as_table(pd.concat(map(read, sorted((outside / "hmd").iterdir()))))


@every_step
@pytest.mark.filterwarnings("ignore:.*deaths but no exposure", "ignore:.*oldest ages.*pooled")
def test_every_country_since_1950(step, countries):
    counts = skmort.abridge(countries, None if step in EXPANDERS else range(101))
    assert counts["country"].nunique() == 13
    for table in (counts, as_rates(counts)):
        result = clone(step).fit_transform(table)
        assert result.notna().all(axis=None)
        moved = skmort.life_expectancy(result, 65) - skmort.life_expectancy(table, 65)
        assert np.abs(moved.to_numpy()).max() < 0.15
