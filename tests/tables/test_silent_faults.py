import numpy as np
import pytest

import skmort


@pytest.mark.parametrize("model", [skmort.AutoForecaster(), skmort.PoissonLeeCarter()], ids=repr)
def test_a_zero_rate_in_the_open_group_leaves_the_forecast_in_place(denmark, model):
    rates = denmark.assign(mx=denmark["deaths"] / denmark["exposure"])
    rates = rates.drop(columns=["deaths", "exposure"])
    expected = skmort.life_expectancy(model.fit(rates).forecast(5))
    rates.loc[(rates["year"] == 1990) & (rates["age"] == 99), "mx"] = 0
    np.testing.assert_allclose(
        skmort.life_expectancy(model.fit(rates).forecast(5)), expected, atol=0.05
    )


def test_a_stress_on_the_oldest_groups_of_a_forecast_is_not_ignored(denmark):
    future = skmort.LeeCarter().fit(skmort.abridge(denmark)).forecast(1)
    future.loc[future["age"].between(80, 90), "qx"] *= 0.95
    with pytest.raises(ValueError, match="qx and mx disagree"):
        skmort.life_expectancy(future)


def test_y_in_another_order_than_x_is_pointed_out(denmark):
    X = denmark.drop(columns="deaths").sort_values(["year", "sex", "age"])
    with pytest.warns(UserWarning, match="paired by position"):
        skmort.RandomWalk().fit(X, denmark["deaths"])
