import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sklearn.pipeline import make_pipeline

import skmort
from skmort import LeeCarter, PoissonLeeCarter, SkewKappaAdjuster
from tests.forecasting.helpers import expecting

USA = skmort.datasets.load_usa().query("1950 <= year <= 1977 and sex == 'female'")


@pytest.fixture(scope="module")
def korea(outside):
    table = pd.read_csv(outside / "tidy" / "korea_abridged_1970_2013.csv")
    return make_pipeline(skmort.SplineExpander(), skmort.GompertzTail()).fit_transform(table)


@pytest.mark.parametrize("wrapped", [LeeCarter(), PoissonLeeCarter(jump_off="observed")])
def test_alpha_zero_is_the_wrapped_model(wrapped):
    model = SkewKappaAdjuster(wrapped, alpha=0).fit(USA)
    assert model.forecast(10, 0.9).equals(model.estimator_.forecast(10, 0.9))
    assert model.simulate(3, 5, 0).to_frame().equals(model.estimator_.simulate(3, 5, 0).to_frame())


@settings(max_examples=6)
@given(alpha=st.floats(0, 1), relation=st.sampled_from(["exact", "linear"]))
def test_k_is_linear_in_alpha(alpha, relation):
    models = [SkewKappaAdjuster(alpha=a, relation=relation).fit(USA) for a in (0, 1, alpha)]
    none, full, blend = (np.log(model.forecast(10)["mx"].to_numpy()) for model in models)
    assert np.abs(full - none).max() > 0.01
    assert blend == approx((1 - alpha) * none + alpha * full)
    inner, k = models[2].estimator_, models[2].forecast_index(10)["kt"]
    assert blend == approx((inner.ax_["female"].to_numpy() + np.outer(k, inner.bx_)).ravel())
    assert models[2].forecast(10, 0.99)["qx_upper"].max() <= 1


@pytest.mark.parametrize("moment", ["skewness", "std", "kurtosis"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_the_forecast_has_the_targeted_moment(moment, jump_off):
    model = SkewKappaAdjuster(PoissonLeeCarter(jump_off=jump_off), moment=moment).fit(USA)
    observed = skmort.lifetime_moments(USA)[moment].to_numpy()
    last = USA.query("year == 1977")
    start = last.assign(qx=model.predict(last)) if jump_off == "fitted" else last
    drift = (observed[-1] - observed[0]) / 27
    expected = skmort.lifetime_moments(start)[moment].item() + drift * np.arange(1, 4)
    assert model.moment_["female"].tolist() == approx(observed)
    assert model.forecast_index(3)["target"].tolist() == approx(expected)
    assert skmort.lifetime_moments(model.forecast(3))[moment].tolist() == approx(expected)


def test_paths_move_with_the_forecast():
    model = SkewKappaAdjuster().fit(USA)
    shift = model.forecast(10)["mx"] / model.estimator_.forecast(10)["mx"]
    ours, wrapped = (it.simulate(10, 51, 0).quantile()["mx"] for it in (model, model.estimator_))
    assert (ours / wrapped).tolist() == approx(shift.tolist())


def test_korean_figures(korea):
    model = PoissonLeeCarter(index_window=13).fit(korea)
    assert model.arima_coef_["estimate"].tolist() == approx([-7.99, -5.03], rel=0.06)
    e30 = skmort.life_expectancy(model.forecast(11), 30).xs(2024, level="year")
    assert e30.tolist() == approx([59.14, 53.46], abs=0.3)
    women = korea.query("sex == 'female'")
    adjusted = SkewKappaAdjuster(PoissonLeeCarter(window=13), order=(0, 2, 1)).fit(women)
    assert 57 < skmort.life_expectancy(adjusted.forecast(11), 30).iloc[-1] < e30["female"] - 0.5


@pytest.mark.parametrize("relation", ["exact", "linear"])
def test_korean_women_whose_skewness_is_not_monotone(korea, relation):
    women = korea.query("sex == 'female'")
    model = SkewKappaAdjuster(order=(0, 2, 1), relation=relation).fit(women)
    with pytest.warns(UserWarning, match="not monotone in k"):
        future = model.forecast(30)
    assert future["qx"].between(0, 1).all()
    first, last = skmort.life_expectancy(future, 30), skmort.life_expectancy(women, 30)
    assert first.iloc[0] == approx(last.iloc[-1], abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": skmort.M6()}, "estimator must be"),
        ({"alpha": 1.5}, "alpha must be"),
        ({"age": 120}, "age=120"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        SkewKappaAdjuster(**options).fit(USA)


@pytest.mark.parametrize("expander", [skmort.HP8Expander(), skmort.SplineExpander()], ids=repr)
@pytest.mark.parametrize("tail", [skmort.GompertzTail(), skmort.KannistoTail(start=70)], ids=repr)
@pytest.mark.parametrize("window", [None, 13])
def test_korean_life_expectancy_never_jumps(outside, expander, tail, window):
    table = pd.read_csv(outside / "tidy" / "korea_abridged_1970_2013.csv")
    pipe = make_pipeline(expander, tail, SkewKappaAdjuster(PoissonLeeCarter(window=window)))
    # Fifty years at Korea's pace take the rates of children below any on record.
    children = r"the death rate at age (\d+ is \S+e-07|0 is 0\.000)"
    with expecting("not monotone in k", "makes q fall", children):
        e30 = skmort.life_expectancy(skmort.forecast(pipe.fit(table), 50), 30)
    assert e30.groupby("sex").diff().dropna().between(-0.1, 0.8).all()
