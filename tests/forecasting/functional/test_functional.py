import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from skmort import FunctionalModel
from tests.forecasting.helpers import wide


def test_unsmoothed_it_matches_demography(outside, denmark):
    reference = pd.read_csv(outside.parents[1] / "reference" / "fdm_denmark.csv")
    for (name, decay), rows in reference.fillna({"beta": 0}).groupby(["data", "beta"]):
        sex = name.removeprefix("denmark_")
        table = denmark[denmark["age"].between(55, 89) & (denmark["sex"] == sex)]
        model = FunctionalModel(decay=decay, smooth=False).fit(table)
        for year in 2012, 2032:
            found = np.log(model.predict(rows[["age"]].assign(year=year)))
            exact = rows[f"log_m_{year}" if decay else f"plain_svd_log_m_{year}"]
            assert found == approx(exact, abs=1e-8)
            assert found == approx(rows[f"log_m_{year}"], abs=0.05)
        query = rows[["age"]].assign(year=2032)
        # R leaves out the error of the drift, which alone adds a quarter to the width here.
        width = np.ptp(np.log(model.predict_interval(query)), axis=1)
        assert 1 < (width / (rows["log_upper95_2032"] - rows["log_lower95_2032"])).mean() < 1.5
        anchored = np.log(model.set_params(jump_off="observed").fit(table).predict(query))
        assert anchored == approx(rows["log_m_2032_observed"], abs=1e-8 if decay else 0.05)


def test_smoothing_makes_the_forecast_smooth(denmark):
    men = denmark.query("sex == 'male' and 20 <= age <= 90")
    smooth, rough = (
        np.diff(np.log(wide(FunctionalModel(smooth=flag).fit(men).forecast(20))[-1]), 2).std()
        for flag in (True, False)
    )
    assert smooth < rough / 5


def test_coherent_ratios_settle(denmark):
    def change_in_ratio(coherent):
        future = FunctionalModel(coherent=coherent).fit(denmark.query("age >= 50")).forecast(60)
        female, male = (wide(part) for _, part in future.groupby("sex"))
        return np.abs(np.diff(np.log(male / female), axis=0)[-1]).mean()

    assert change_in_ratio(True) == change_in_ratio("sex") < change_in_ratio(False) / 3


def test_the_coherent_model_keeps_the_contract():
    skmort.testing.check_forecaster(FunctionalModel(coherent=True, smooth=False))


def test_coherent_populations_need_the_same_years(denmark):
    with pytest.raises(ValueError, match="sex=male has other years"):
        FunctionalModel(coherent=True).fit(denmark.query("sex == 'female' or year > 1980"))


@pytest.mark.parametrize(
    "bad", [{"n_components": 0}, {"decay": 1}, {"smooth": "yes"}, {"jump_off": "actual"}]
)
def test_a_bad_argument_is_named(denmark, bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        FunctionalModel(**bad).fit(denmark)
