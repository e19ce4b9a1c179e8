import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import skmort
from skmort import GKDEParetoTail, GompertzParetoTail, GompertzTail, KannistoTail
from tests.schedules.tables import closed_at_end

AGES = np.arange(60, 110)
GOMPERTZ = -np.expm1(-3e-5 * 1.1**AGES)
KANNISTO = expit(np.log(0.06) + 0.12 * (AGES + 0.5 - 80))
TAILS = [GKDEParetoTail, GompertzParetoTail, GompertzTail, KannistoTail]


@pytest.mark.parametrize("method", ["least_squares", "king_hardy"])
@pytest.mark.parametrize("grouped", [False, True])
def test_gompertz_law_comes_back(method, grouped):
    table, tail = closed_at_end(GOMPERTZ[:30], first=60), GompertzTail(method=method)
    result = tail.fit_transform(skmort.abridge(table) if grouped else table)
    assert_allclose(tail.params_.iloc[0], [3e-5, 1.1], rtol=1e-8)
    assert_allclose(result.query("age >= 90")["qx"], [*GOMPERTZ[30:40], 1], rtol=1e-8)


@pytest.mark.parametrize(("grouped", "tolerance"), [(False, 1e-6), (True, 0.01)])
def test_kannisto_law_comes_back(grouped, tolerance):
    table = pd.DataFrame({"age": AGES[:41], "width": [1] * 40 + [np.inf], "mx": KANNISTO[:41]})
    tail = KannistoTail()
    result = tail.fit_transform(skmort.abridge(table) if grouped else table)
    assert_allclose(tail.params_.iloc[0], [0.06, 0.12], rtol=tolerance)
    assert_allclose(result.query("100 <= age < 110")["mx"], KANNISTO[40:], rtol=tolerance)


@pytest.mark.parametrize("tail", [GompertzTail, KannistoTail])
def test_closed_groups_are_kept_and_a_closed_end_is_continued(tail):
    table = closed_at_end(GOMPERTZ[:30], first=60)[:-1]
    result = tail(max_age=105).fit_transform(table)
    assert result["qx"][:30].tolist() == table["qx"].tolist()
    assert result["age"].tolist() == list(range(60, 106))
    assert result["qx"].is_monotonic_increasing and result["qx"].iloc[-1] == 1


def test_counts_without_an_open_group_get_notional_exposure(denmark):
    table = denmark.query("year == 2012 and sex == 'male' and age < 95")
    tail = KannistoTail()
    with pytest.warns(UserWarning, match="notional exposure"):
        new = tail.fit_transform(table).query("age >= 95")
    assert_allclose(new["deaths"] / new["exposure"], tail.predict(new))


def test_longer_table_is_not_cut():
    table = closed_at_end(GOMPERTZ, first=60)
    assert GompertzTail().fit_transform(table)["qx"].tolist() == table["qx"].tolist()


def test_too_few_old_groups():
    with pytest.raises(ValueError, match="Lower start"):
        KannistoTail().fit(closed_at_end(GOMPERTZ[:20], first=60))


@pytest.mark.parametrize("tail", [GompertzTail, KannistoTail])
def test_falling_groups_are_refused(tail):
    table = pd.DataFrame({"age": [75, 80, 85, 90], "mx": [1.2, 1.0, 0.9, 0.7]})
    with pytest.raises(ValueError, match="do not rise with age"):
        tail().fit(table)


@pytest.mark.parametrize("tail", TAILS)
def test_single_ages_that_fall_from_75_are_refused(tail):
    mx = np.exp(np.interp(np.arange(60, 101), [60, 75, 100], np.log([0.01, 1.2, 0.5])))
    with pytest.raises(ValueError, match="do not rise with age"):
        tail().fit(pd.DataFrame({"age": np.arange(60, 101), "mx": mx}))


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.filterwarnings("ignore:Omega is unstable")
def test_tail_closes_every_year_of_a_forecast(tail):
    table = skmort.datasets.load_usa().query("year >= 1990 and age < 100")
    future = skmort.LeeCarter().fit(table).forecast(30, level=0.9)
    closed = tail().fit_transform(future)
    last = closed.groupby(["sex", "year"]).tail(1)
    assert len(last) == 60 and (last["qx"] == 1).all() and (last["age"] >= 100).all()
    assert closed.notna().all(axis=None)
    assert_allclose(skmort.life_expectancy(closed), skmort.life_expectancy(future), atol=0.1)
