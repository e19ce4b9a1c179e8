"""How a forecaster treats tables whose cells differ between years."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skmort import LeeCarter, PoissonLeeCarter, abridge


def open_at(age):
    return [0, 1, *range(5, age + 1, 5)]


def changing(table, early, late):
    parts = abridge(table.query("year < 1980"), early), abridge(table.query("year >= 1980"), late)
    return pd.concat(parts)


def test_missing_absent_and_unexposed_cells_are_alike(denmark):
    hole = denmark.eval("(year == 1990 and age == 50) or (year == 2012 and age == 3)")
    hole |= denmark["year"] == 2000
    tables = [denmark[~hole], denmark.copy(), denmark.copy()]
    tables[1].loc[hole, "deaths"] = np.nan
    tables[2].loc[hole, ["deaths", "exposure"]] = 0
    absent, *others = (PoissonLeeCarter().fit(table).forecast(2) for table in tables)
    for other in others:
        assert_frame_equal(other, absent)


def test_an_earlier_open_group_is_not_the_closed_group_of_that_age(denmark):
    table = changing(denmark, open_at(80), open_at(90))
    with pytest.warns(UserWarning, match=r"80\+ of .* 1974-1979"):
        model = PoissonLeeCarter().fit(table)
    without = PoissonLeeCarter().fit(table.query("not (year < 1980 and age == 80)"))
    assert_frame_equal(model.forecast(2), without.forecast(2))


def test_years_that_go_past_the_open_age_are_merged(denmark):
    merged = PoissonLeeCarter().fit(changing(denmark, open_at(95), open_at(85)))
    alike = PoissonLeeCarter().fit(abridge(denmark, open_at(85)))
    assert_allclose(merged.forecast(2)["mx"], alike.forecast(2)["mx"])


def test_closed_groups_that_differ_are_refused(denmark):
    with pytest.raises(ValueError, match=r"expander.*abridge"):
        LeeCarter().fit(changing(denmark, open_at(90), range(91)))


def test_forecasting_needs_years(denmark):
    with pytest.raises(ValueError, match="'year'"):
        LeeCarter().fit(denmark.query("year == 2012").drop(columns="year"))
