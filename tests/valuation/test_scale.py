import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skmort
from skmort import apply_scale, improvement_scale

BASE = pd.DataFrame({"age": [64, 65, 66], "width": 1, "qx": [0.1, 0.2, 1]})
SCALE = pd.DataFrame(
    {"year": [2021] * 3 + [2022] * 3, "age": [64, 65, 66] * 2}
    | {"improvement": [0.1, -0.1, 0.1, 0.02, 0.03, 0.04]}
)


@pytest.mark.parametrize("ages", [range(100), [0, 1, *range(5, 96, 5)]])
def test_a_forecast_comes_back_from_its_first_year_and_its_scale(denmark, ages):
    future = skmort.LeeCarter().fit(skmort.abridge(denmark, ages)).forecast(12)
    scale = improvement_scale(future)
    assert list(scale) == ["year", "age", "sex", "improvement"]
    found = apply_scale(future.query("year == 2013"), scale, 11)
    assert_frame_equal(found, future.query("year > 2013").reset_index(drop=True))


def test_the_years_of_a_gap_share_its_improvement():
    table = pd.DataFrame({"year": [2000, 2002, 2003], "age": 65, "qx": [0.1, 0.081, 0.0891]})
    scale = improvement_scale(table).set_index("year")["improvement"]
    assert scale.to_dict() == pytest.approx({2001: 0.1, 2002: 0.1, 2003: -0.1})


def test_the_last_year_carries_on_and_a_closing_q_stays_one():
    found = apply_scale(BASE, SCALE.sample(frac=1, random_state=0), 3, year=2020)
    assert found["year"].unique().tolist() == [2021, 2022, 2023]
    assert_allclose(found["qx"][-3:], [0.09 * 0.98**2, 0.22 * 0.97**2, 1])


def test_ages_outside_the_scale_take_the_nearest_with_a_warning():
    with pytest.warns(skmort.DataWarning, match="no ages 64, 66"):
        found = apply_scale(BASE, SCALE.query("age == 65"), 1, year=2020)
    assert_allclose(found["qx"], [0.11, 0.22, 1])


def test_a_wide_group_takes_the_mean_of_its_ages():
    base = pd.DataFrame({"year": 2020, "age": ["64-66"], "qx": 0.3})
    assert apply_scale(base, SCALE, 1)["qx"].item() == pytest.approx(0.3 * (1 - 0.1 / 3))


def test_populations_are_matched_on_the_columns_that_they_share(denmark):
    scale = pd.MultiIndex.from_product([["M", "F"], range(100)], names=["sex", "age"]).to_frame()
    scale = scale.assign(improvement=np.repeat([0.02, 0], 100)).reset_index(drop=True)
    found = apply_scale(denmark.assign(region="north"), scale, 2).query("age == 65")
    ratios = found.groupby("sex")["qx"].last() / found.groupby("sex")["qx"].first()
    assert ratios.to_dict() == pytest.approx({"female": 1, "male": 0.98})
    with pytest.raises(ValueError, match="0 populations of the scale match sex=female"):
        apply_scale(denmark, scale.query("sex == 'M'"), 2)
    with pytest.raises(ValueError, match="2 populations of the scale match the table"):
        apply_scale(BASE, scale, 2, year=2020)


@pytest.mark.parametrize(
    ("scale", "year", "message"),
    [
        (SCALE, None, "year=2012"),
        (SCALE, 2018, "lacks the years 2019-2020"),
        (SCALE.assign(improvement=0.8), 2020, "0.015 for 1.5%"),
        (SCALE.drop(index=4), 2020, "no improvement at age 65 in 2022"),
        (pd.concat([SCALE, SCALE[:1]]), 2020, "age 64 of the table in 2021 twice"),
        (BASE, 2020, "'improvement' columns"),
    ],
)
def test_a_scale_that_cannot_be_applied_is_refused(scale, year, message):
    with pytest.raises(ValueError, match=message):
        apply_scale(BASE, scale, 3, year=year)


def test_one_year_gives_no_scale(denmark):
    with pytest.raises(ValueError, match="sex=female has only 2012"):
        improvement_scale(denmark.query("year == 2012"))
