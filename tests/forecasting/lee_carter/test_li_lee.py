import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from tests.forecasting.helpers import expecting, hmd_since_1960, wide


def log_ratios(model):
    future = model.forecast(100)
    male, female = (wide(future[future["sex"] == sex]) for sex in ("male", "female"))
    return np.log(male / female)


def test_the_ratio_of_the_sexes_settles(denmark):
    coherent, apart = (log_ratios(m().fit(denmark)) for m in (skmort.LiLee, skmort.LeeCarter))
    assert np.abs(coherent[-1] - coherent[-11]).max() < 0.005
    assert np.abs(apart[-1] - apart[-11]).max() > 0.1


def test_paths_stay_together(denmark):
    e0 = skmort.life_expectancy(skmort.LiLee().fit(denmark).simulate(60, 200, random_state=0))
    assert e0.loc["female", 2072].corr(e0.loc["male", 2072]) > 0.8


def test_a_total_is_not_pooled_twice(denmark):
    total = denmark.groupby(["year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum()
    total["deaths"] *= 1 + (total["year"] > 2000)
    found = skmort.LiLee().fit(pd.concat([denmark, total.assign(sex="total")])).kt_["total"]
    assert found.tolist() == approx(skmort.LiLee().fit(denmark).kt_["male"].tolist())


def test_pool_chooses_who_shares_a_trend(denmark):
    other = denmark.assign(deaths=denmark["deaths"] * 0.98 ** (denmark["year"] - 1974))
    table = pd.concat([denmark.assign(country="a"), other.assign(country="b")])
    for pool, n_trends in (None, 1), ("sex", 2), ([], 4):
        assert skmort.LiLee(pool=pool).fit(table).kt_.iloc[-1].nunique() == n_trends


def test_years_that_only_some_have_are_left_out(denmark):
    with pytest.warns(UserWarning, match="leaves out the years 1974-1979"):
        model = skmort.LiLee().fit(denmark.query("sex == 'male' or year >= 1980"))
    assert model.kt_.index[0] == 1980


def test_populations_need_one_grid_and_shared_years(denmark):
    with pytest.raises(ValueError, match="one age grid"):
        skmort.LiLee().fit(denmark.query("sex == 'male' or age < 90"))
    with pytest.raises(ValueError, match="at least 3 years that"):
        skmort.LiLee().fit(denmark[(denmark["sex"] == "male") == (denmark["year"] < 1990)])


@pytest.mark.parametrize("country", ["SWE", "JPN"])
def test_a_whole_file_gives_a_total_between_the_sexes_and_limits_that_are_rates(outside, country):
    table = hmd_since_1960(outside / "hmd" / country).query("year < 2020")
    with expecting("too few deaths", "no exposure", "oldest ages"):
        future = skmort.LiLee().fit(table).forecast(50, level=0.95)
        e0 = skmort.life_expectancy(future).unstack("sex")
    assert e0.eval("male < total < female").all()
    assert future["mx_lower"].min() > 1e-7 and future["mx_upper"].max() < 100
