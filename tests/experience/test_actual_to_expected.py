import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

import skmort
from skmort import DataWarning, abridge, actual_to_expected


def one_cell(deaths):
    return pd.DataFrame({"age": [70], "deaths": deaths, "exposure": 500.0})


@pytest.mark.parametrize(
    ("deaths", "limits"), [(0, [0, 3.6889]), (1, [0.0253, 5.5716]), (10, [4.7954, 18.3904])]
)
def test_limits_are_garwoods(deaths, limits):
    result = actual_to_expected(one_cell(deaths), pd.DataFrame({"age": [70], "mx": 0.02}))
    assert list(result) == ["actual", "expected", "ratio", "lower", "upper"]
    assert_allclose(result.iloc[0], [deaths, 10, deaths / 10, *np.divide(limits, 10)], atol=1e-5)


@pytest.mark.parametrize("by", [None, "age", ["year", "sex"], []])
def test_any_rows_add_up_to_the_whole(denmark, by):
    standard = skmort.life_table(denmark)[["year", "age", "width", "sex", "qx", "ex"]]
    result = actual_to_expected(denmark.assign(deaths=0.8 * denmark["deaths"]), standard, by)
    assert_allclose(result["ratio"], 0.8)
    assert result["expected"].sum() == pytest.approx(denmark["deaths"].sum())


def test_bands_of_age(denmark):
    result = actual_to_expected(denmark, denmark, ages=[60, 80])
    assert result.loc["male"].index.tolist() == [0, 60, 80]
    sixties = denmark.query("sex == 'male' and 60 <= age < 80")["deaths"].sum()
    assert result.loc[("male", 60), "actual"] == sixties
    with pytest.raises(ValueError, match="Age 62 falls inside age 60-64"):
        actual_to_expected(abridge(denmark), denmark, ages=[62])


def test_a_total_is_not_added_to_its_parts(denmark):
    total = denmark.groupby(["year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum()
    every = pd.concat([denmark, total.assign(sex="total")])
    assert actual_to_expected(every, every, "year")["actual"].sum() == denmark["deaths"].sum()
    assert_allclose(actual_to_expected(total, every)["ratio"], 1)
    with pytest.raises(ValueError, match="differs by 'sex'"):
        actual_to_expected(total, denmark)


def test_one_year_of_one_standard_serves_every_year_and_scheme(denmark):
    standard = denmark.query("year == 2000")
    fund = pd.concat([standard.assign(year=2020, scheme="a"), standard.assign(scheme="b")])
    assert_allclose(actual_to_expected(fund, standard)["ratio"], [1] * 4)


def test_other_age_groups(denmark):
    adults = denmark.query("year == 2012 and age >= 60")
    assert_allclose(actual_to_expected(abridge(adults), adults)["ratio"], 1, atol=0.01)
    with pytest.warns(DataWarning, match="Ages 60-94 lie inside wider groups"):
        assert_allclose(actual_to_expected(adults, abridge(adults))["ratio"], 1)
    oldest = one_cell(1).assign(age=103, sex="male")
    top = adults.query("sex == 'male'").iloc[-1]
    expected = actual_to_expected(oldest, adults)["expected"].item()
    assert expected == pytest.approx(500 * top["deaths"] / top["exposure"])


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        ("year < 2011", "lacks the years 2011-2012"),
        ("age >= 20", "Age 0 is not on the age grid"),
        ("sex == 'male'", "no population for sex=female"),
    ],
)
def test_a_cell_without_a_standard_is_an_error(denmark, kept, message):
    with pytest.raises(ValueError, match=message):
        actual_to_expected(denmark, denmark.query(kept))


def test_rates_and_unfitted_models_are_refused(denmark):
    with pytest.raises(ValueError, match="needs counts"):
        actual_to_expected(skmort.datasets.load_usa(), denmark)
    with pytest.raises(ValueError, match="not fitted"):
        actual_to_expected(denmark, skmort.LeeCarter())


@pytest.mark.parametrize("size", [1, 1e-3])
def test_a_forecasters_limits_agree_with_a_simulation(denmark, size):
    men = denmark.query("sex == 'male' and age >= 60")
    model, later = skmort.LeeCarter().fit(men.query("year <= 2007")), men.query("year > 2007")
    later = later.assign(deaths=later["deaths"] * size, exposure=later["exposure"] * size)
    result = actual_to_expected(later, model).iloc[0]
    rates = model.simulate(5, 2000, random_state=1).to_frame()["mx"].to_numpy().reshape(2000, -1)
    expected = rates @ later["exposure"].to_numpy()
    actual = np.random.default_rng(0).gamma(result["actual"] + 0.5, size=(50, 2000))
    for drawn, names in (
        (actual / expected, ["lower", "upper"]),
        (actual - expected, ["excess_lower", "excess_upper"]),
    ):
        limits = np.quantile(drawn, [0.025, 0.975])
        assert_allclose(result[names], limits, atol=0.05 * np.ptp(limits))
    assert result["excess"] == result["actual"] - result["expected"]


def test_a_pipeline_is_its_forecaster_and_rows_without_deaths_have_limits(denmark):
    past, later = denmark.query("year <= 2007"), denmark.query("year > 2007")
    model = skmort.LeeCarter()
    pipe = make_pipeline("passthrough", model).fit(past)
    fund = later.assign(deaths=0.0, scheme="a")
    result = actual_to_expected(fund, pipe, "year")
    assert_frame_equal(result, actual_to_expected(fund, model, "year"))
    assert (result["lower"] == 0).all() and (result["upper"] > 0).all()
