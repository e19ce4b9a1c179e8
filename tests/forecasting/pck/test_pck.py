import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.pipeline import make_pipeline

import skmort
from tests.forecasting.helpers import expecting, pension_table

TABLE = skmort.abridge(skmort.datasets.load_denmark(), range(81))
TRAIN = TABLE.query("1980 <= year <= 2003")
FUTURE = TABLE.query("2004 <= year <= 2008").drop(columns="deaths").reset_index(drop=True)


@pytest.fixture(scope="module")
def model():
    return skmort.PCKForecaster().fit(TRAIN)


def summed(table, keys, column="exposure"):
    return table.groupby(keys, as_index=False, observed=True)[column].sum()


def test_danish_figures(model):
    estimates = model.summary()["estimate"]
    assert model.deviance_.sum() == approx(4205.4358, abs=1e-3)
    assert estimates["sex"].tolist() == approx([3.31704, -0.0631225], rel=1e-5)
    assert estimates["total"].tolist() == approx([119.871, -0.311714, 0.161577], rel=1e-3)
    for fit, mae, mape in (model, 12.752, 0.1506), (skmort.LeeCarter().fit(TRAIN), 13.076, 0.1611):
        errors = fit.predict(TRAIN, "deaths") - TRAIN["deaths"]
        assert errors.mean() == approx(0, abs=1e-6)
        assert errors.abs().mean() == approx(mae, abs=1e-3)
        assert (errors.abs() / TRAIN["deaths"])[TRAIN["deaths"] > 0].mean() == approx(
            mape, abs=1e-4
        )


def test_age_coefficients_match_a_binomial_glm():
    table = skmort.abridge(TRAIN.query("sex == 'male' and age >= 60"), [60, 80])
    deaths, people = (table[name].to_numpy().reshape(-1, 2) for name in ("deaths", "exposure"))
    t = np.arange(1, 25)
    design = np.column_stack([t**0, t, t**2, people[:, 1] / people.sum(axis=1)])
    glm = sm.GLM(deaths[:, ::-1], design, sm.families.Binomial()).fit()
    found = skmort.PCKForecaster().fit(table).summary().loc["age"]
    assert found["estimate"].tolist() == approx(glm.params, rel=1e-4)
    assert found["std_error"].tolist() == approx(glm.bse, rel=1e-3)


@given(seed=st.integers(0, 10**6), exposure=st.sampled_from([300, 1e5]))
def test_shares_sum_to_one(seed, exposure):
    table = pd.concat(
        pension_table(seed + i, exposure=exposure).assign(sex=sex)
        for i, sex in enumerate(["female", "male"])
    )
    with expecting("outside the stable range"):
        table["fitted"] = skmort.PCKForecaster().fit(table).predict(table, "deaths")
    totals = summed(table, "year", ["fitted", "deaths"])
    assert totals["fitted"].tolist() == approx(totals["deaths"].tolist())


def test_totals_follow_the_autoregression(model):
    constant, first, second = model.summary().loc["total", "estimate"]
    past = summed(TRAIN, "year", "deaths")["deaths"]
    expected = past.iloc[-1] + constant + past.diff().tail(2) @ [second, first]
    assert model.predict(FUTURE.query("year == 2004"), "deaths").sum() == approx(expected)


def test_paths_are_whole_deaths_with_the_stated_moments(model):
    query = FUTURE.query("year == 2004")
    frame = model.simulate(1, 4000, random_state=0, exposure=query).to_frame().merge(query)
    frame["deaths"] = frame["mx"] * frame["exposure"]
    deaths = frame.pivot(index="path", columns=["sex", "age"], values="deaths").to_numpy()
    covariance = model.deaths_covariance(query)
    errors = (deaths.mean(axis=0) - model.predict(query, "deaths")) / deaths.std(axis=0)
    assert np.abs(deaths - deaths.round()).max() < 1e-6
    assert np.abs(errors).max() < 4 / np.sqrt(4000)
    assert deaths.var(axis=0) == approx(covariance.diagonal(), rel=0.12)
    # The sexes are drawn from one total, so their sum has the total's variance.
    assert deaths.sum(axis=1).var() == approx(covariance.sum(), rel=0.07)


def test_covariance_of_past_and_of_overlapping_rows(model):
    assert model.deaths_covariance(TRAIN.query("year == 1990")).sum() == approx(0, abs=1e-6)
    rows = pd.DataFrame({"year": 1990, "sex": "male", "age": [70, 71, 70], "width": [1, 1, 2]})
    covariance = model.deaths_covariance(rows)
    assert covariance[2] == approx(covariance[0] + covariance[1])
    with pytest.raises(ValueError, match="one year"):
        model.deaths_covariance(FUTURE)


def test_exposure_from_a_query_or_a_finer_projection(model, denmark):
    finer = denmark.query("year > 2000").drop(columns="deaths")
    expected = model.predict(FUTURE).tolist()
    assert model.forecast(5, exposure=FUTURE)["mx"].tolist() == approx(expected)
    assert model.forecast(5, exposure=finer)["mx"].tolist() == approx(expected)


def test_without_exposure_the_population_is_aged(model):
    with pytest.warns(UserWarning, match="aged forward"):
        aged = skmort.life_expectancy(model.forecast(5))
    known = skmort.life_expectancy(model.forecast(5, exposure=FUTURE))
    assert aged.tolist() == approx(known.tolist(), abs=0.4)


@pytest.mark.parametrize("kept", ["sex == 'male'", "age < 80", "year < 2008 or age > 0"])
def test_exposure_must_cover_the_population(model, kept):
    with pytest.raises(ValueError, match="every age and sex"):
        model.predict(FUTURE.query(kept))


def test_exposure_of_another_size_warns(model):
    with expecting("is implausible"), pytest.warns(UserWarning, match="times that of 2003"):
        model.forecast(5, exposure=FUTURE.assign(exposure=FUTURE["exposure"] * 0.7))


def test_a_query_may_skip_years_and_mix_past_and_future(model):
    mixed = TABLE.query("year in (1990, 2007)")
    limits = model.predict_interval(mixed)[mixed["year"] == 2007]
    assert limits == approx(model.predict_interval(mixed.query("year == 2007")))


def test_behind_an_expander():
    train, test = (skmort.abridge(TABLE.query(years)) for years in ("year <= 2003", "year == 2004"))
    pipeline = make_pipeline(skmort.SplineExpander(), skmort.PCKForecaster()).fit(train)
    deaths = pipeline.predict(test.drop(columns="deaths"), measure="deaths")
    direct = skmort.PCKForecaster().fit(train).predict(test, "deaths")
    assert deaths.sum() == approx(direct.sum(), rel=0.005)
    assert np.abs(deaths - direct).sum() < 0.03 * direct.sum()


def test_a_total_and_other_countries_are_fitted_apart(model):
    total = summed(TRAIN, ["year", "age", "width"], ["deaths", "exposure"]).assign(sex="total")
    one = pd.concat([TRAIN, total]).assign(country="a")
    fit = skmort.PCKForecaster().fit(
        pd.concat([one, one.assign(country="b", deaths=one.deaths * 2)])
    )
    assert fit.predict(FUTURE.assign(country="a")) == approx(model.predict(FUTURE))
    assert fit.summary().index.droplevel(["stage", "age", "term"]).nunique() == 4


def test_extrapolations(model):
    with expecting("aged forward"), pytest.warns(skmort.PlausibilityWarning, match="implausible"):
        curved = model.forecast(47)
        straight = skmort.PCKForecaster(extrapolation="linear").fit(TRAIN).forecast(47)
    assert curved["mx"].min() < straight["mx"].min() / 100
    first = curved["year"] == 2004
    assert curved["mx"][first].tolist() == approx(straight["mx"][first].tolist(), rel=0.02)


@pytest.mark.parametrize(
    ("kept", "message"), [("year != 1990", "lacks 1990"), ("year != 1990 or age != 5", "ages 5")]
)
def test_gaps_are_refused(kept, message):
    with pytest.raises(ValueError, match=message):
        skmort.PCKForecaster().fit(TRAIN.query(kept))
