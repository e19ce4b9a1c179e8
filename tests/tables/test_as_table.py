import pandas as pd
import pytest
from hypothesis import given
from numpy import inf, nan
from pandas.testing import assert_frame_equal

import skmort
from skmort import as_table, datasets
from tests.tables.strategies import count_tables, shuffled


def frame(**columns):
    return pd.DataFrame(columns)


@given(count_tables(holes=True))
def test_canonical_form_ignores_row_order_and_is_stable(table):
    mixed = shuffled(table)
    before = mixed.copy(deep=True)
    canonical = as_table(mixed)
    assert_frame_equal(mixed, before)
    assert_frame_equal(canonical, as_table(table))
    assert_frame_equal(canonical, as_table(canonical))


def test_the_result_shares_no_memory_with_the_input(denmark):
    before, table = denmark.copy(deep=True), as_table(denmark)
    table.loc[0, ["deaths", "exposure", "year", "age", "width"]] = 77
    assert_frame_equal(denmark, before)


@pytest.mark.parametrize(
    ("ages", "outcome", "widths"),
    [
        ([60, 61, 62], {"mx": 0.1}, [1, 1, 1]),
        ([60, 61, 62, 64, 65], {"mx": 0.1}, [1, 1, 1, 1, 1]),
        ([60, 61, 62], {"qx": [0.1, 0.2, 1]}, [1, 1, inf]),
        ([70, 75, 80], {"mx": 0.1}, [5, 5, inf]),
        ([70, 75, 80], {"qx": 0.1}, [5, 5, 5]),
        ([60, 65, 70, 80, 85], {"mx": 0.1}, [5, 5, 5, 5, inf]),
        ([0, 1, 5, 10], {"qx": 0.1}, [1, 4, 5, 5]),
        (["0", "1-4", "5-14", "15+"], {"mx": 0.1}, [1, 4, 10, inf]),
        (["60", "65", "70+"], {"mx": 0.1}, [5, 5, inf]),
        (["98", "99", "100+"], {"mx": 0.1}, [1, 1, inf]),
    ],
)
def test_widths_are_read_off_the_grid(ages, outcome, widths):
    assert as_table(frame(age=ages, **outcome))["width"].tolist() == widths


def test_a_young_open_group_is_a_guess_that_warns():
    with pytest.warns(UserWarning, match=r"10\+"):
        assert as_table(frame(age=[0, 1, 5, 10], mx=0.01))["width"].iloc[-1] == inf


def test_populations_are_the_text_and_categorical_columns():
    table = frame(age=60, sex=["M", "Female"], plan=pd.Categorical([2, 1]), note=[7, 8], mx=0.1)
    result = as_table(table)
    assert result.columns.tolist() == ["age", "width", "sex", "plan", "mx"]
    assert result["sex"].tolist() == ["female", "male"]
    assert result["plan"].dtype == "category"


def test_nullable_columns_are_read(denmark):
    nullable = denmark.astype(
        {
            "age": "Int64",
            "width": "Float64",
            "sex": "string",
            "deaths": "Int64",
            "exposure": "Float64",
        }
    )
    nullable.loc[3, "deaths"] = pd.NA
    denmark.loc[3, "deaths"] = nan
    assert_frame_equal(as_table(nullable), denmark)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"mx": [0.1]}, "'age' column"),
        ({"age": [1], "deaths": 3}, "needs an outcome"),
        ({"age": [], "mx": []}, "no rows"),
        ({"age": [0, 3, 10, 24], "mx": 0.1}, "width"),
        ({"age": [1, 1], "plan": [1, 2], "mx": 0.1}, "age 1 .*categorical"),
        ({"age": ["0-4", "1-4"], "mx": 0.1}, "overlap"),
        ({"age": ["old"], "mx": 0.1}, "'old'"),
        ({"age": [1.5], "mx": 0.1}, "1.5"),
        ({"age": ["1-4"], "width": 5, "mx": 0.1}, "label disagrees"),
        ({"age": [1], "width": 0, "mx": 0.1}, "width"),
        ({"age": [1], "year": nan, "mx": 0.1}, "year"),
        ({"age": 1, "year": [2001, 2002, 203], "mx": 0.1}, "203"),
        ({"age": [1], "sex": "x", "mx": 0.1}, "'x'"),
        ({"age": [1, 2], "region": ["a", None], "mx": 0.1}, "region"),
        ({"age": [1], "mx": -0.1}, "-0.1"),
        ({"age": [1], "mx": inf}, "inf"),
        ({"age": [1], "mx": "n/a"}, "n/a"),
        ({"age": [60, 61], "qx": [8.1, 9.0]}, "per 1,000"),
        ({"age": [60, 61], "mx": [810, 900]}, "per 100,000"),
        ({"age": ["80+"], "qx": 0.8}, "open group"),
    ],
)
def test_bad_input_is_named(columns, message):
    with pytest.raises(ValueError, match=message):
        as_table(pd.DataFrame(columns))


@pytest.mark.parametrize("column", ["deaths", "mx", "qx"])
def test_a_changed_outcome_is_never_ignored(denmark, column):
    table = skmort.life_table(denmark)
    as_table(table.round({"mx": 5, "qx": 5, "exposure": 0}))
    table.loc[table["age"].between(60, 80), column] *= 0.8
    with pytest.raises(ValueError, match="disagree"):
        as_table(table)


def test_a_path_points_to_read_table():
    with pytest.raises(TypeError, match="read_table"):
        as_table("deaths.csv")


def test_x_and_y_must_say_what_they_are(denmark):
    table = skmort.abridge(denmark)
    X, y, model = table.drop(columns="deaths"), table["deaths"], skmort.RandomWalk()
    with pytest.raises(ValueError, match="no width"):
        model.fit(X.drop(columns="width"), y)
    with pytest.raises(ValueError, match="'dead'"):
        model.fit(X, y.rename("dead"))
    with pytest.raises(ValueError, match="one value for each"):
        model.fit(X, y[1:])
    rates = (y / X["exposure"]).to_numpy()
    assert_frame_equal(model.fit(X, rates).forecast(1), model.fit(table).forecast(1))


@pytest.mark.parametrize(
    ("load", "years", "last_ages"),
    [
        (datasets.load_denmark, (1974, 2012), {99}),
        (datasets.load_usa, (1933, 2017), {110}),
        (datasets.load_korea_abridged, (1971, 2001), {80, 85, 95, 100}),
    ],
)
def test_bundled_data(load, years, last_ages):
    table = load()
    assert (table["year"].min(), table["year"].max()) == years
    assert set(table.groupby("year")["age"].max()) == last_ages
    assert skmort.life_expectancy(table).between(55, 83).all()
