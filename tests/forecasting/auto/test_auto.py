import numpy as np
import pandas as pd
import pytest

import skmort
from skmort import AutoForecaster, BacktestSplit, LeeCarter
from tests.forecasting.helpers import hmd_since_1960

LEE_MILLER = LeeCarter(adjust="e0", jump_off="observed")


def errors(table, cv):
    models = {"auto": AutoForecaster(), "lee-miller": LEE_MILLER}
    return skmort.backtest(models, table, cv, on=["log_mx", "e0", "e65"]).summary()["mae"]


def straight_table(pace, years=range(2000, 2020)):
    cells = [(year, age) for year in years for age in range(50, 90)]
    table = pd.DataFrame(cells, columns=["year", "age"])
    return table.assign(mx=np.exp(-9 + 0.09 * table["age"] - pace * (table["year"] - 2000)))


def with_shock(table, years, factor=1.2):
    return table.assign(deaths=table["deaths"] * np.where(table["year"].isin(years), factor, 1))


def test_beats_lee_miller_on_denmark(denmark):
    mae = errors(denmark, BacktestSplit(origins=[1997, 2002]))
    assert (mae["auto"] < 0.9 * mae["lee-miller"]).all()


@pytest.mark.filterwarnings(
    "ignore:.*(too few deaths|no exposure|are pooled|No k matches|passing shock)"
)
@pytest.mark.parametrize(
    ("name", "origins"), [("korea_complete_1970_2023", [2005, 2009]), ("iceland", [2007, 2012])]
)
def test_beats_lee_miller_outside_the_panel(outside, name, origins):
    mae = errors(pd.read_csv(outside / "tidy" / f"{name}.csv"), BacktestSplit(origins=origins))
    assert (mae["auto"] < mae["lee-miller"]).all()


def test_intervals_hold_on_denmark(denmark):
    cv = BacktestSplit(origins=[1992, 1997, 2002])
    result = skmort.backtest({"auto": AutoForecaster()}, denmark, cv, level=[0.8, 0.95])
    summary = result.summary().loc["auto"]
    assert 0.92 <= summary["coverage_95"] <= 0.97
    assert 0.75 <= summary["coverage_80"] <= 0.85


@pytest.mark.parametrize("pace", [0, 0.02])
@pytest.mark.parametrize("years", [range(2000, 2020), [2004, 2009, 2019]])
def test_an_exact_trend_is_continued_exactly(pace, years):
    future = AutoForecaster().fit(straight_table(pace, years)).forecast(10, level=0.95)
    expected = straight_table(pace, range(2020, 2030))["mx"]
    for column in ("mx", "mx_lower", "mx_upper"):
        np.testing.assert_allclose(future[column], expected, rtol=1e-3)


def test_a_pandemic_is_not_extrapolated(denmark):
    calm = AutoForecaster().fit(denmark.query("year <= 2010")).forecast(12)
    shocked = with_shock(denmark, [2011, 2012])
    with pytest.warns(UserWarning, match="2011-2012 is far above its trend"):
        model = AutoForecaster().fit(shocked)
    assert model.shock_years_["male"][-2:] == (2011, 2012)
    kept = AutoForecaster(shocks="keep").fit(shocked)
    with pytest.warns(skmort.PlausibilityWarning, match="end in a shock"):
        futures = calm, model.forecast(10), kept.forecast(10)
    usual, ignoring, keeping = (skmort.life_expectancy(future)["male", 2022] for future in futures)
    assert ignoring == pytest.approx(usual, abs=0.3)
    assert keeping < usual - 1


def test_a_lasting_rise_is_a_new_level(denmark):
    model = AutoForecaster().fit(with_shock(denmark, range(2005, 2013)))
    ratio = model.level_ / AutoForecaster().fit(denmark).level_
    np.testing.assert_allclose(ratio.loc[60:85], 1.2, rtol=0.03)


def test_a_long_forecast_stays_smooth_and_the_sexes_in_order(denmark):
    last = AutoForecaster().fit(denmark).forecast(50).query("year == 2062")
    logs = np.log(last.pivot(index="age", columns="sex", values="mx"))
    assert np.abs(np.diff(logs.loc[30:95], 2, axis=0)).max() < 0.1
    assert (logs["female"] - logs["male"]).max() < 0.2


def test_past_errors_widen_the_intervals(denmark):
    swings = np.exp(0.2 * np.sin(denmark["year"] / 3))
    unsteady = denmark.assign(deaths=denmark["deaths"] * swings)
    futures = (
        AutoForecaster(shocks="keep").fit(table).forecast(10, level=0.9).query("age == 70")
        for table in (denmark, unsteady)
    )
    usual, wide = (np.log(f["mx_upper"] / f["mx_lower"]).mean() for f in futures)
    assert wide > 1.5 * usual


def test_paths_move_together_across_ages_and_sexes(denmark):
    paths = AutoForecaster().fit(denmark).simulate(10, n_paths=500, random_state=0)
    e65 = skmort.life_expectancy(paths, age=65)
    assert e65.loc["female", 2022].corr(e65.loc["male", 2022]) > 0.5
    assert e65.loc["male", 2022].corr(e65.loc["male", 2021]) > 0.9


def test_pool_decides_who_borrows_from_whom(denmark):
    faster = denmark.assign(deaths=denmark["deaths"] * 0.98 ** (denmark["year"] - 1974))
    regions = pd.concat([denmark.assign(region="a"), faster.assign(region="b")])
    alone = AutoForecaster().fit(denmark).improvement_["male"]
    apart = AutoForecaster().fit(regions).improvement_["male", "a"]
    pooled = AutoForecaster(pool=None).fit(regions).improvement_["male", "a"]
    np.testing.assert_allclose(apart, alone)
    assert (pooled > alone).all()
    with pytest.raises(ValueError, match="pool"):
        AutoForecaster(pool="district").fit(regions)


def test_a_total_beside_the_sexes_changes_neither(denmark):
    total = denmark.groupby(["year", "age", "width"])[["deaths", "exposure"]].sum().reset_index()
    both = AutoForecaster().fit(pd.concat([denmark, total.assign(sex="total")])).forecast(5)
    expected = AutoForecaster().fit(denmark).forecast(5)
    np.testing.assert_allclose(both.query("sex != 'total'")["mx"], expected["mx"])


def test_two_years_are_too_few(denmark):
    with pytest.raises(ValueError, match="at least 3 years"):
        AutoForecaster().fit(denmark.query("year > 2010"))


def test_a_total_beside_one_sex_is_the_pool(denmark):
    total = denmark.groupby(["year", "age", "width"])[["deaths", "exposure"]].sum().reset_index()
    total = total.assign(sex="total")
    beside = AutoForecaster().fit(pd.concat([denmark.query("sex == 'male'"), total]))
    alone = AutoForecaster().fit(total)
    np.testing.assert_allclose(beside.improvement_["total"], alone.improvement_["total"])


def thinned(table, share, seed):
    deaths = np.random.default_rng(seed).poisson(table["deaths"] * share)
    return table.assign(deaths=deaths, exposure=table["exposure"] * share)


def test_a_shock_is_found_in_a_short_history(denmark):
    with pytest.warns(UserWarning, match="passing shock"):
        model = AutoForecaster().fit(with_shock(denmark.query("year > 2007"), [2011, 2012]))
    assert (model.improvement_.loc[70] > 0).all()


def test_rising_mortality_is_pointed_out(denmark):
    rising = denmark.assign(deaths=denmark["deaths"] * 1.06 ** (denmark["year"] - 2000))
    with pytest.warns(UserWarning, match="has been rising"):
        AutoForecaster(shocks="keep").fit(rising.query("year > 2000"))


@pytest.mark.parametrize("seed", range(5))
def test_a_village_gets_sane_rates_and_no_false_shock(denmark, seed):
    model = AutoForecaster().fit(thinned(denmark.query("year > 2002"), 0.001, seed))
    assert model.shock_years_["male"] == ()
    assert model.forecast(10)["mx"].between(5e-6, 2).all()


def test_an_age_that_is_never_observed_is_pointed_out(denmark):
    with pytest.warns(UserWarning, match="Ages 0 of .* are not observed"):
        AutoForecaster().fit(denmark.assign(deaths=denmark["deaths"].where(denmark["age"] > 0)))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [(0.015, [0.015, 0.015, 0.009]), (pd.Series({40: 0.02, 90: 0.0}), [0.02, 0.008, 0.0])],
)
def test_improvement_converges_to_the_long_term_rate(denmark, rate, expected):
    future = AutoForecaster(long_term_rate=rate).fit(denmark).forecast(100)
    mx = future.query("sex == 'male'").pivot(index="year", columns="age", values="mx")
    last = 1 - mx.iloc[-1] / mx.iloc[-2]
    assert last[[30, 70, 95]].tolist() == pytest.approx(expected, abs=4e-4)


@pytest.mark.parametrize("rate", [1.5, "high", pd.Series({"old": 0.01})])
def test_a_bad_long_term_rate_is_named(denmark, rate):
    with pytest.raises(ValueError, match="long_term_rate"):
        AutoForecaster(long_term_rate=rate).fit(denmark)


def test_recovery_from_a_shock_is_gradual_and_partial(denmark):
    shocked = denmark.assign(deaths=denmark["deaths"] * np.where(denmark["year"] == 2012, 1.2, 1))
    with pytest.warns(skmort.DataWarning, match="passing shock"):
        found = skmort.life_expectancy(AutoForecaster().fit(shocked).forecast(15))["male"]
    unshocked = AutoForecaster().fit(denmark.query("year < 2012")).forecast(16)
    loss = (skmort.life_expectancy(unshocked)["male"] - found).dropna()
    assert loss.iloc[0] > 2 * loss.iloc[3] > 2 * loss.iloc[-1] > 0


@pytest.mark.filterwarnings("ignore::skmort.DataWarning")
def test_published_figures_of_real_countries(outside):
    def fitted(country):
        return AutoForecaster().fit(hmd_since_1960(outside / "hmd" / country))

    assert 2023 not in fitted("DNK").shock_years_["male"]
    top = fitted("GBR_NP").improvement_.loc[90:, "male"]
    assert top.between(-0.005, 0.02).all() and top.diff().abs().max() < 0.003
