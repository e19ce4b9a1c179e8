"""Inputs that trip mortality software."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from tests.forecasting.helpers import (
    COHORT_MODELS,
    LIKELIHOOD_MODELS,
    TREND_MODELS,
    expecting,
    fitted,
    hmd_since_1960,
    pension_table,
    table_of,
    wide,
)

MODELS = [*dict.fromkeys(TREND_MODELS + LIKELIHOOD_MODELS)]
WITH_JUMP_OFF = [model for model in MODELS if model is not skmort.RandomWalk]
LEE_CARTERS = [skmort.LeeCarter, skmort.PoissonLeeCarter]
YEARS, AGES = np.arange(2000, 2012), np.arange(60, 70)
# Rates whose logit q is a straight line, so that every model can fit them.
RATES = 1 / (0.5 + 99.5 * np.exp(-0.1 * (AGES - 60)))


@pytest.mark.parametrize("model", MODELS)
def test_a_cell_without_deaths_is_an_observation(model):
    table = pension_table(0, exposure=2e4)
    table.loc[100, ["deaths", "exposure"]] = 0, 100
    model = model().fit(table)
    assert model.forecast(10)["mx"].between(1e-3, 0.1).all()
    if hasattr(model, "residuals_"):
        assert model.residuals_.iloc[100].item() < 0


@pytest.mark.parametrize("model", [*MODELS, skmort.SkewKappaAdjuster])
def test_iceland(outside, model):
    table = pd.read_csv(outside / "tidy" / "iceland.csv")
    advice = (
        "too few deaths",
        "has no deaths",
        "pull against",
        "to k",
        "monotone in k",
        "from about 55",
        "penalised",
        "implausible",
    )
    with expecting(*advice), pytest.warns(UserWarning, match="deaths but no exposure"):
        model = model().fit(table)
        future = model.forecast(10)
    assert future["mx"].between(1e-9, 2).all()
    assert skmort.life_expectancy(future).between(77, 88).all()
    if hasattr(model, "kt_"):
        assert model.kt_.count().tolist() == [table["year"].nunique()] * 2


@pytest.mark.parametrize("country", ["EST", "DNK"])
@pytest.mark.parametrize("model", TREND_MODELS)
def test_raw_files_give_plausible_paths(outside, country, model):
    with expecting("too few deaths", "no exposure", "No k matches", "penalised", "at age 10"):
        model = model().fit(hmd_since_1960(outside / "hmd" / country).query("sex == 'male'"))
        e0 = skmort.life_expectancy(model.forecast(30)).iloc[-1]
        paths = skmort.life_expectancy(model.simulate(30, 200, random_state=0)).iloc[-1]
    lower, upper = paths.quantile([0.025, 0.975])
    assert 75 < e0 < 85
    assert e0 - 10 < lower < e0 - 1
    assert e0 + 1 < upper < e0 + 6


@pytest.mark.parametrize("model", TREND_MODELS)
def test_uneven_years_and_ages(model):
    years = np.array([1990, 1995, 2005])
    mx = np.outer(np.exp(-0.02 * (years - 1990)), [0.01, 0.002, 0.001, 0.02])
    with expecting("open"):
        future = model().fit(table_of(mx, years, [0, 1, 5, 10])).forecast(5)
    assert np.log(wide(future)[-1] / mx[-1]) == approx(-0.1, abs=1e-6)


@pytest.mark.parametrize("model", COHORT_MODELS)
def test_cohort_models_refuse_wide_groups(denmark, model):
    with pytest.raises(ValueError, match=r"needs single ages.*1-4"):
        model().fit(skmort.abridge(denmark))


@pytest.mark.parametrize("model", LEE_CARTERS)
@pytest.mark.parametrize("b", [[0.5, 0.3, 0.2], [0.8, 0.4, -0.2]])
def test_rank_one_surface(model, b):
    mx = np.exp(-4 + np.outer([2, 1, 0, -1, -2], b))
    model = model().fit(table_of(mx, YEARS[:5], AGES[:3], 1e4))
    assert model.bx_.iloc[:, 0].tolist() == approx(b, abs=1e-6)
    assert model.forecast_index(1)["kt"].item() == approx(-3)


@pytest.mark.parametrize("model", WITH_JUMP_OFF)
def test_everything_starts_from_the_observed_rate(model):
    table = pension_table(1)
    table["deaths"] *= np.where((table.year == 2019) & (table.age == 65), 1.1, 1)
    with expecting("pull against each other"):
        plain, anchored = (model(jump_off=start).fit(table) for start in ("fitted", "observed"))
    lift = table.eval("deaths / exposure").iloc[-7] / fitted(plain, table)[-1, 5]
    assert lift > 1.02
    for column in "mx", "mx_lower", "mx_upper":
        before, after = (wide(it.forecast(1, 0.9), column)[0, 5] for it in (plain, anchored))
        assert after / before == approx(lift, rel=2e-3)
    before, after = (wide(it.simulate(1, 50, 0).quantile())[0, 5] for it in (plain, anchored))
    assert after / before == approx(lift, rel=2e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("last", [2022, 2025])
def test_missing_years_keep_the_calendar(model, last):
    years = np.setdiff1d(np.arange(2005, last + 1), [2020, 2021, 2022])
    table = table_of(np.outer(np.exp(-0.02 * (years - 2005)), RATES), years, AGES, 1e5)
    found = model().fit(table).predict(pd.DataFrame({"year": [2021, 2030], "age": 60}))
    assert found == approx(0.01 * np.exp(-0.02 * np.array([16, 25])), rel=2e-3)


@pytest.mark.parametrize("model", LEE_CARTERS)
def test_limits_are_ordered_where_b_is_negative(model):
    k = np.random.default_rng(0).normal(-0.1, 0.1, len(YEARS)).cumsum()
    model = model().fit(table_of(np.exp(-4 + np.outer(k, [0.8, 0.4, -0.2])), YEARS, AGES[:3], 1e4))
    future = model.forecast(10, 0.95)
    assert model.bx_.min().item() < 0
    assert future.eval("mx_lower < mx < mx_upper and qx_lower < qx < qx_upper").all()


@pytest.mark.parametrize("model", [*MODELS, skmort.PCKForecaster])
@pytest.mark.parametrize("exposure", [1e5, None])
def test_constant_rates_stay_constant(model, exposure):
    table = table_of(np.tile(RATES, (len(YEARS), 1)), YEARS, AGES, exposure)
    if model is skmort.PCKForecaster and exposure is None:
        with pytest.raises(ValueError, match="needs counts"):
            model().fit(table)
        return
    model, future = model().fit(table), table.assign(year=table["year"] + len(YEARS))
    assert fitted(model, future) == approx(np.tile(RATES, (len(YEARS), 1)), rel=1e-3)
    assert np.isfinite(model.predict_interval(future)).all()


@pytest.mark.parametrize("model", [*MODELS, skmort.PCKForecaster])
def test_two_years_are_too_few(model):
    with pytest.raises(ValueError, match=r"at least \d years"):
        model().fit(pension_table(0, n_years=2))


@pytest.mark.parametrize("model", LEE_CARTERS)
def test_four_years_are_too_few_for_two_lags(model):
    with pytest.raises(ValueError, match=r"at least 5 years.*has 4"):
        model(order=(2, 1, 0)).fit(pension_table(0, n_years=4))


@pytest.mark.parametrize("model", TREND_MODELS + COHORT_MODELS[:1])
def test_an_age_without_deaths_follows_its_neighbours(model):
    table = pension_table(0, exposure=1e4)
    table.loc[table["age"] == 65, ["deaths", "exposure"]] = 0, 0.5
    with pytest.warns(UserWarning, match="Ages 65 .* too few deaths"):
        mx = wide(model().fit(table).forecast(5))[-1]
    assert mx[5] == approx(np.sqrt(mx[4] * mx[6]), rel=0.1)


@pytest.mark.parametrize("model", [skmort.PoissonLeeCarter, skmort.CairnsBlakeDowd])
def test_a_year_without_deaths_gets_half_a_death(model):
    table = pension_table(0, exposure=500)
    table.loc[table["year"] == 2005, "deaths"] = 0
    with pytest.warns(UserWarning, match="year 2005 .* half a death"):
        model = model().fit(table)
    assert 0.1 < model.predict(table.query("year == 2005"), "deaths").sum() < 2
