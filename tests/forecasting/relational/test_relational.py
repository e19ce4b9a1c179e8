import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

import skmort
from skmort import DataWarning, RelationalForecaster
from tests.forecasting.helpers import expecting

NATION = skmort.datasets.load_denmark()
OLD = NATION.query("age >= 60")


def fund(share, ratio=1.0, seed=0, first_year=2003):
    table = OLD[OLD["year"] >= first_year]
    deaths = np.random.default_rng(seed).poisson(table["deaths"] * share * ratio)
    return table.assign(deaths=deaths, exposure=table["exposure"] * share)


@pytest.mark.parametrize("estimator", [None, skmort.PoissonLeeCarter(window=15)])
def test_a_multiple_of_the_reference_is_forecast_as_that_multiple(estimator):
    model = RelationalForecaster(OLD, estimator).fit(fund(1, ratio=0.8))
    ratio = model.forecast(20)["mx"] / model.estimator_.forecast(20)["mx"]
    assert ratio.mean() == pytest.approx(0.8, abs=0.02)
    assert ratio.between(0.72, 0.88).all()


def test_only_many_deaths_show_a_trend_of_their_own():
    def drift(share):
        years = OLD["year"][OLD["year"] >= 1990]
        table = fund(share, ratio=0.99 ** (years - 2012), first_year=1990)
        return RelationalForecaster(OLD).fit(table).drift_.loc[65].mean()

    assert -0.01 < drift(1) < 2 * drift(0.0005) < 0.002


def test_later_years_of_the_reference_are_never_used():
    table = fund(0.02).query("year <= 2008")
    spoiled = OLD.assign(deaths=OLD["deaths"] * np.where(OLD["year"] > 2008, 2, 1))
    found = [RelationalForecaster(it).fit(table).forecast(5, 0.9) for it in (spoiled, OLD)]
    assert_frame_equal(*found)


def test_paths_share_the_references_errors_and_have_their_own():
    areas = pd.concat(fund(0.05, seed=seed).assign(area=f"a{seed}") for seed in (1, 2))
    model = RelationalForecaster(OLD).fit(areas)
    e65, national = (
        skmort.life_expectancy(it.simulate(20, 500, random_state=0), 65).xs(2032, level="year")
        for it in (model, model.estimator_)
    )
    men = e65.xs("male", level="sex")
    assert 0.6 < men.T.corr().iloc[0, 1] < 0.99
    assert (men.std(axis=1) > national.loc["male"].std()).all()


def test_intervals_hold_the_true_rates_of_small_funds():
    truth = skmort.life_expectancy(OLD.query("year == 2012").eval("deaths = 0.8 * deaths"), 65)
    funds = pd.concat(
        fund(0.005, 0.8, seed, 1998).query("year < 2008").assign(fund=f"f{seed}")
        for seed in range(10)
    )
    paths = RelationalForecaster(OLD).fit(funds).simulate(5, 500, random_state=0)
    e65 = skmort.life_expectancy(paths, 65).xs(2012, level="year")
    actual = truth.droplevel("year")[e65.index.get_level_values("sex")].to_numpy()
    lower, upper = e65.quantile([0.025, 0.975], axis=1).to_numpy()
    assert ((lower < actual) & (actual < upper)).mean() >= 0.9
    assert (upper - lower).max() < 3


def test_the_default_reference_is_the_sum_without_the_total():
    parts = [fund(0.1, seed=1).assign(area="a"), fund(0.3, 1.2, seed=2).assign(area="b")]
    total = pd.concat(parts).groupby(["year", "age", "width", "sex"], as_index=False)
    total = total[["deaths", "exposure"]].sum()
    table = pd.concat([*parts, total.assign(area="Total")])
    found = [RelationalForecaster(it).fit(table).forecast(5) for it in (None, total)]
    assert_frame_equal(*found)


def test_wider_groups_and_older_ages_than_the_references():
    single = fund(1, 0.8)
    grouped = skmort.abridge(single, range(60, 91, 5))
    older = skmort.KannistoTail(max_age=105).fit_transform(single)
    expected, *found = (
        skmort.life_expectancy(RelationalForecaster(OLD).fit(it).forecast(10), 65)
        for it in (single, grouped, older)
    )
    assert_allclose(found[0], expected, atol=0.4)  # 1 / m overstates life at 90+
    assert_allclose(found[1], expected, atol=0.05)


def test_the_remedy_for_a_coarse_reference_works():
    groups = skmort.abridge(OLD, range(60, 91, 5))
    with pytest.raises(ValueError, match=r"no rate for age 60 .* AutoExpander"):
        RelationalForecaster(groups).fit(fund(0.1))
    expanding = make_pipeline(skmort.AutoExpander(), skmort.AutoForecaster())
    assert (
        RelationalForecaster(groups, expanding).fit(fund(0.1)).ratio_.mean().between(0.9, 1.1).all()
    )


def test_one_year_or_no_deaths_lean_on_the_reference():
    empty = fund(1e-5, ratio=0).query("year == 2012")
    model = RelationalForecaster(OLD).fit(empty)
    assert model.ratio_.stack().between(0.9, 1).all()
    with expecting("is implausible"):
        assert model.forecast(10, 0.95).notna().all(axis=None)


def test_years_that_the_reference_lacks_are_named():
    with pytest.warns(DataWarning, match="begins after 2003-2004"):
        RelationalForecaster(OLD.query("year >= 2005")).fit(fund(0.1))
    with pytest.warns(DataWarning, match="ends in 2010"):
        model = RelationalForecaster(OLD.query("year <= 2010")).fit(fund(0.1))
    assert model.forecast(1, 0.9)["year"].unique().tolist() == [2013]


def test_a_population_may_end_before_the_others():
    table = fund(0.1).query("sex == 'male' or year <= 2010")
    future = RelationalForecaster(OLD).fit(table).forecast(4, 0.9)
    assert future.groupby("sex")["year"].min().tolist() == [2011, 2013]
    assert future.eval("mx_lower < mx < mx_upper").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": OLD.query("sex == 'male'")}, "0 of .* match sex=female"),
        ({"reference": pd.concat(OLD.assign(land=it) for it in "ab")}, "2 of .* Select one"),
        ({"reference": OLD.assign(year=OLD["year"] + 50)}, "no years up to 2012"),
        ({"reference": "denmark.csv"}, "reference must be a table"),
        ({"estimator": skmort.KannistoTail()}, "estimator must end in a forecaster"),
    ],
)
def test_bad_references_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        RelationalForecaster(**options).fit(fund(0.1))


def test_the_regions_of_new_zealand(outside):
    files = sorted((outside / "regions").glob("new_zealand_*"))
    with pytest.warns(DataWarning):
        model = RelationalForecaster().fit(skmort.read_table(*files, absent="zero"))
    with expecting("Area Outside Region", "Hawke's Bay"):  # a few hundred people; a bad year
        assert skmort.life_expectancy(model.forecast(30)).between(74, 95).all()
