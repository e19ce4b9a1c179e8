"""Tables whose oldest ages are blank, empty or wrong, and the advice that the tails give."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

import skmort
from skmort import DataWarning, GKDEParetoTail, GompertzParetoTail, GompertzTail, KannistoTail
from skmort.tables._grid import AgeGrid
from tests.schedules.tables import as_rates

laws = pytest.mark.parametrize("tail", [GompertzTail, KannistoTail])


@pytest.fixture
def women(denmark):
    return denmark.query("year == 2012 and sex == 'female'")


def hmd_men(outside, country, year):
    table = skmort.read_table(*(outside / "hmd" / country).glob("*s_1x1.txt"))
    return table[(table["year"] == year) & (table["sex"] == "male")]


def rates(table):
    return (table["deaths"] / table["exposure"] if "deaths" in table else table["mx"]).to_numpy()


@laws
@pytest.mark.parametrize("column", ["exposure", "deaths", "mx", "qx"])
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.filterwarnings("ignore:.*no exposure", "ignore:.*notional exposure")
def test_blank_last_rows_are_absent_ones(women, tail, column, grouped):
    table = skmort.abridge(women) if grouped else women
    if column in ("mx", "qx"):
        table = skmort.life_table(table)[["age", "width", column]]
    young = table["age"] < 85
    blanked = tail(start=75).fit_transform(table.assign(**{column: table[column].where(young)}))
    assert_frame_equal(blanked, tail(start=75).fit_transform(table[young]))
    assert skmort.life_expectancy(blanked).item() == pytest.approx(81.9, abs=0.25)


@pytest.mark.parametrize("tail", [GompertzTail(), KannistoTail(), GKDEParetoTail(select="average")])
@pytest.mark.parametrize(("first", "exposure"), [(97, 0), (99, 0), (99, 1.5)])
@pytest.mark.filterwarnings("ignore:The single ages end")
def test_ages_without_people_or_deaths_get_the_laws_rates(women, tail, first, exposure):
    table = women.copy()
    table.loc[table["age"] >= first, ["deaths", "exposure"]] = 0, exposure
    new = tail.fit_transform(table).query("age >= @first")
    assert new["age"].max() >= 100
    assert_allclose(rates(new), tail.predict(new))


@laws
def test_from_age_replaces_every_later_rate(women, tail):
    for table in (women, as_rates(women)):
        fitted = tail(from_age=90)
        result = fitted.fit_transform(table)
        assert rates(result)[:90].tolist() == rates(table)[:90].tolist()
        assert_allclose(rates(result)[90:], fitted.predict(result)[90:])
    assert fitted.fit_transform(women)["exposure"].sum() == pytest.approx(women["exposure"].sum())
    with pytest.raises(ValueError, match=r"from_age.*from \d\d to 1.0"):
        tail(from_age=50).fit(women)


@pytest.mark.filterwarnings("ignore:Only .* has the year", "ignore:.*no exposure")
def test_swedish_men_have_rates_past_their_last_survivor(outside):
    table = hmd_men(outside, "SWE", 2019)
    result = rates(KannistoTail(max_age=120).fit_transform(table))
    assert result[:107].tolist() == rates(table)[:107].tolist()
    assert len(result) == 121 and (np.diff(result[107:]) > 0).all() and result[107] > 0.7


@pytest.mark.filterwarnings("ignore:Only .* has the year", "ignore:.*no exposure")
def test_overstated_ages_are_replaced_and_named(outside):
    table = hmd_men(outside, "USA", 1952)
    for tail in (KannistoTail(max_age=120), GKDEParetoTail(select="average")):
        with pytest.warns(DataWarning, match=r"overstated.*1952 from age 1.*from_age=95"):
            assert skmort.life_expectancy(tail.fit_transform(table), 110).item() < 3
    assert (np.diff(rates(KannistoTail(from_age=95).fit_transform(table))[95:]) > 0).all()


@laws
def test_bare_rates_are_extended_like_a_table(denmark, tail):
    table = as_rates(denmark.query("sex == 'male'"))
    grid = AgeGrid.single(0, 99, "male", is_open=True)
    new, mx = tail()._extend(grid, table["mx"].to_numpy().reshape(-1, 100), "the paths")
    expected = tail().fit_transform(table)
    assert_allclose(mx.ravel(), expected["mx"], rtol=1e-9)
    assert new.ages.tolist() == expected["age"].unique().tolist()
    with pytest.raises(ValueError, match=r"the paths.*start=55"):
        tail()._extend(grid[:70], mx[:, :70], "the paths")


def test_tied_thresholds_with_far_omegas_give_one_warning(denmark):
    men = denmark.query("year == 1990 and sex == 'male'")
    table = pd.concat(men.assign(deaths=f * men["deaths"], times=str(f)) for f in (0.99, 1, 1.01))
    with pytest.warns(DataWarning, match=r"in 3 of .* 5\.2 years.*select='average'") as caught:
        GompertzParetoTail(threshold_range=(85, 97)).fit(table)
    assert len(caught) == 1
    averaged = GompertzParetoTail(threshold_range=(85, 97), select="average").fit(table)
    assert np.ptp(averaged.params_["omega"]) < 0.5


@pytest.mark.parametrize(
    "step",
    [GompertzTail(max_age=110), KannistoTail(), GompertzParetoTail(select="average")],
    ids=lambda step: type(step).__name__,
)
@pytest.mark.parametrize("dropped", [[], ["mx", "mx_lower", "mx_upper"]])
def test_a_forecast_keeps_its_limits(step, dropped):
    table = skmort.datasets.load_usa().query("year >= 1990 and 60 <= age < 100")
    future = skmort.RandomWalk().fit(table).forecast(5, level=0.9).drop(columns=dropped)
    closed = step.fit_transform(future.sample(frac=1, random_state=0))
    young = [each.query("age < 85").reset_index(drop=True) for each in (closed, future)]
    assert_frame_equal(*young, rtol=1e-10)
    old = closed.query("age >= 100 and qx < 0.9")
    assert len(old) and (old["qx_lower"] < old["qx"]).all() and (old["qx"] < old["qx_upper"]).all()
    assert (closed.query("qx == 1")["qx_upper"] == 1).all() and closed.notna().all(axis=None)


@pytest.mark.parametrize("tail", [GompertzTail(start=80), KannistoTail(), GKDEParetoTail()])
def test_the_advised_start_suits_a_table_whose_years_end_at_different_ages(tail):
    table = skmort.SplineExpander().fit_transform(skmort.datasets.load_korea_abridged())
    with pytest.raises(ValueError, match="start=65") as error:
        tail.fit(table)
    assert "expand the table" not in str(error.value)
    KannistoTail(start=int(re.findall(r"start=(\d+)", str(error.value))[0])).fit(table)


def test_the_advice_of_a_pareto_tail_works(women):
    tail = GKDEParetoTail(select="average")
    grouped, old = skmort.abridge(women, [0, 1, *range(5, 85, 5)]), women.query("age >= 70")
    with pytest.raises(ValueError, match="Put AutoExpander first"):
        tail.fit(grouped)
    make_pipeline(skmort.AutoExpander(), tail).fit(grouped)
    with pytest.raises(ValueError, match="Set start=70"):
        tail.fit(old)
    with pytest.warns(DataWarning, match=r"threshold_range=\(85, 97\)"):
        tail.set_params(start=70).fit(old)
    tail.set_params(threshold_range=(85, 97)).fit(old)
