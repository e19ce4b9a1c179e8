import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import skmort
from tests.forecasting.helpers import expecting, fitted, pension_table, table_of, wide

both = pytest.mark.parametrize("model", [skmort.LeeCarter, skmort.PoissonLeeCarter])


@both
@given(seed=st.integers(0, 10**6), absent=st.sets(st.integers(0, 239), max_size=20))
def test_constraints_hold_with_zeros_and_gaps(model, seed, absent):
    table = pension_table(seed, exposure=1e4).drop(index=list(absent)).assign(width=1)
    table.loc[table.index[::37], ["deaths", "exposure"]] = 0, 10
    fit = model(adjust="none") if model is skmort.LeeCarter else model()
    fit.fit(table[table["year"] != 2007])
    assert fit.bx_.sum().item() == approx(1)
    assert fit.kt_.sum().item() == approx(0, abs=1e-8)
    with expecting("is implausible"):
        assert fit.forecast(50)["qx"].between(0, 1).all()


@both
def test_attributes_give_the_fitted_rates(denmark, model):
    model = model().fit(denmark)
    a, b, k = (part["male"].to_numpy() for part in (model.ax_, model.bx_, model.kt_))
    assert fitted(model, denmark.query("sex == 'male'")) == approx(np.exp(a + np.outer(k, b)))


def test_adjustments_match_their_targets(denmark):
    def fit(adjust):
        mx = skmort.LeeCarter(adjust=adjust).fit(denmark).predict(denmark)
        return denmark.assign(deaths=mx * denmark["exposure"])

    totals = [
        t.groupby(["sex", "year"], observed=True)["deaths"].sum() for t in (fit("auto"), denmark)
    ]
    assert totals[0].tolist() == approx(totals[1].tolist())
    assert skmort.life_expectancy(fit("e0")).tolist() == approx(
        skmort.life_expectancy(denmark).tolist()
    )


def test_k_is_kept_where_no_value_matches_the_deaths():
    k = np.linspace(-1, 1, 9)
    table = table_of(
        np.exp(-4 + np.outer(k, [2, -1.5, 0.5])), np.arange(2000, 2009), [60, 61, 62], 1e4
    )
    table.loc[table["year"] == 2004, "deaths"] *= 0.7
    with pytest.warns(UserWarning, match="No k matches the deaths .*2004"):
        assert np.isfinite(skmort.LeeCarter().fit(table).kt_).all().item()


def test_missing_cells_are_left_out_not_filled():
    mx = np.exp(-4 + np.outer(np.linspace(1, -1, 8) ** 3, [0.5, 0.3, 0.1, 0.1]))
    table = table_of(mx, np.arange(2000, 2008), np.arange(60, 64))
    model = skmort.LeeCarter(adjust="none").fit(table.drop(index=[0, 5, 30]))
    assert fitted(model, table) == approx(mx)


def test_a_life_table_counts_as_its_dx_and_person_years():
    rates = skmort.datasets.load_usa().query("year >= 2000 and age <= 100")
    lives = skmort.life_table(skmort.abridge(rates, range(101)))[["year", "age", "sex", "mx"]]
    columns = skmort.life_table(lives.assign(width=np.where(lives["age"] == 100, np.inf, 1)))
    counts = columns[["year", "age", "width", "sex"]].assign(deaths=columns.dx, exposure=columns.Lx)
    found, expected = (skmort.PoissonLeeCarter().fit(t).kt_ for t in (columns, counts))
    assert found.to_numpy() == approx(expected.to_numpy(), abs=1e-6)


@both
def test_windows(denmark, model):
    recent = model().fit(denmark.query("year >= 2000"))
    assert model(window=13).fit(denmark).forecast(3).equals(recent.forecast(3))
    fit = model(index_window=13).fit(denmark)
    k = fit.kt_["male"]
    assert len(k) == 39
    assert fit.arima_coef_.loc[("male", "drift"), "estimate"] == approx((k[2012] - k[2000]) / 12)


@both
def test_without_drift_the_index_stays(denmark, model):
    mx = wide(model(drift=False).fit(denmark).forecast(5).query("sex == 'male'"))
    assert mx[0] == approx(mx[-1])
