import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skmort
from skmort import SexCoordinator
from tests.schedules.tables import closed_at_end


def pair(female, male, year=2000):
    sexes = {"female": female, "male": male}
    parts = [closed_at_end([0.2, *qx], first=99).assign(sex=sex) for sex, qx in sexes.items()]
    return pd.concat(parts, ignore_index=True).assign(year=year)


def by_sex(table, column="qx"):
    return table.pivot(index=["year", "age"], columns="sex", values=column)


def test_tables_4_and_5_of_the_paper(outside):
    text = (outside.parents[1] / "papers" / "gkde-pareto-tail.txt").read_text(encoding="utf-8")
    lines = [line.split("\t") for line in text[text.index("Table 4. Est") :].splitlines()]
    rows = [line for line in lines if line[0].isdigit()]
    male, female = ([float(row[-1]) for row in part] for part in (rows[:13], rows[15:29]))
    published = np.array([[float(q or 1) for q in row[1:3]] for row in rows[30:45]])
    coordinator = SexCoordinator()
    result = by_sex(coordinator.fit_transform(pair(female, male))).loc[2000].loc[100:]
    assert_allclose(coordinator.params_["factor"], [0.988, 1.012], atol=5e-4)
    assert_allclose(result[["male", "female"]].fillna(1), published, atol=0.0015)


def test_by_hand():
    coordinator = SexCoordinator()
    result = by_sex(coordinator.fit_transform(pair([0.3, 0.5], [0.4])))
    assert_allclose(coordinator.params_["factor"], [6 / 7, 8 / 7])  # means 0.6 and 0.8
    assert_allclose(result["female"], [0.2, 0.35 * 6 / 7, 0.75 * 6 / 7, 1])
    assert_allclose(result["male"], [0.2, 0.35 * 8 / 7, 0.75 * 8 / 7, 1])


schedules = st.lists(st.floats(0.05, 0.99), min_size=1, max_size=12)


@given(schedules, schedules, st.booleans())
def test_no_crossover_is_left(female, male, pool_years):
    table = pd.concat([pair(female, male), pair(female[::-1], male[:3], 2001)])
    table = skmort.life_table(table)[["year", "age", "width", "sex", "mx", "qx"]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Women's mean q")
        result = SexCoordinator(pool_years=pool_years).fit_transform(table)
    assert result["qx"].between(0, 1).all()
    assert (result.groupby(["sex", "year"])["qx"].last() == 1).all()
    qx, mx = by_sex(result).fillna(1), by_sex(result, "mx").dropna()
    assert (qx["female"] <= qx["male"]).all() and (mx["female"] <= mx["male"]).all()


def test_women_above_men_get_the_average_and_a_warning():
    with pytest.warns(UserWarning, match="above men's in 2000"):
        result = by_sex(SexCoordinator().fit_transform(pair([0.5], [0.3])))
    assert_allclose(result.loc[2000, 100], 0.4)


def test_pooling_uses_the_years_seen_in_fit():
    fitted = SexCoordinator(pool_years=True).fit(
        pd.concat([pair([0.2], [0.4]), pair([0.4], [0.6], 2001)])
    )
    expected = SexCoordinator().fit_transform(pair([0.3], [0.5], 2020))
    assert_allclose(fitted.transform(pair([0.9], [0.1], 2020))["qx"], expected["qx"])


def test_counts_keep_exposure_and_deaths_follow_the_rates(denmark):
    table = skmort.KannistoTail().fit_transform(denmark.query("year == 2012"))
    coordinator = SexCoordinator()
    result = coordinator.fit_transform(table)
    assert_allclose(result["exposure"], table["exposure"])
    assert_allclose(result["deaths"], coordinator.predict(result, "deaths"))
    changed = ~np.isclose(result["deaths"], table["deaths"])
    assert result["age"][changed].min() == 100


def test_total_and_other_populations_stay_apart():
    north, south = pair([0.3, 0.5], [0.4]), pair([0.1], [0.2])
    total = closed_at_end([0.2, 0.35], first=99).assign(sex="total", year=2000)
    table = pd.concat([pd.concat([north, total]).assign(region="n"), south.assign(region="s")])
    result = SexCoordinator().fit_transform(table)
    assert result.query("sex == 'total'")["qx"].tolist() == total["qx"].tolist()
    assert_allclose(
        result.query("region == 's'")["qx"], SexCoordinator().fit_transform(south)["qx"]
    )


def test_unusable_tables_are_refused():
    with pytest.raises(ValueError, match="both 'female' and 'male' in 2000"):
        SexCoordinator().fit(pair([0.3], [0.4]).query("sex == 'male'"))
    with pytest.raises(ValueError, match="Put a tail before it"):
        SexCoordinator().fit(pair([], []))
    with pytest.raises(ValueError, match=r"Age 90 .*not observed"):
        SexCoordinator(85).fit(skmort.datasets.load_usa().query("year == 2017 and age != 90"))
