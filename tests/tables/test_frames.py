"""The forms in which users hold a table."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import skmort
from skmort import DataWarning, as_table

TABLE = as_table(skmort.abridge(skmort.datasets.load_denmark().query("year >= 2000")))


def polars(table):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({name: table[name].tolist() for name in table})
    return frame.with_columns(pl.col("sex").cast(pl.Categorical), year=pl.date("year", 7, 1))


def dates(table):
    return pd.to_datetime(table["year"].astype(str) + "-12-31")


def cut(table, shift, **options):
    bins = np.append(np.unique(TABLE["age"]), np.inf) + shift
    return table.drop(columns="width").assign(age=pd.cut(table["age"], bins, **options))


FORMS = {
    "polars": polars,
    "dates": lambda table: table.assign(year=dates(table)),
    "date objects": lambda table: table.assign(year=dates(table).dt.date),
    "dates as text": lambda table: table.assign(year=dates(table).astype(str)),
    "periods": lambda table: table.assign(year=dates(table).dt.to_period("Y")),
    "year in the index": lambda table: table.set_index("year"),
    "year in the index too": lambda table: table.set_index("year", drop=False),
    "keys in the index": lambda table: table.set_index(["sex", "year", "age"]),
    "capitalised": lambda table: table.rename(columns=str.capitalize),
    "capitals in the index": lambda table: table.rename(columns=str.upper).set_index("YEAR"),
    "left-closed": lambda table: cut(table, 0, right=False),
    "right-closed": lambda table: cut(table, -1),
    "intervals as text": lambda table: cut(table, 0, right=False).astype({"age": str}),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_is_a_table_and_a_query(form):
    assert_frame_equal(as_table(form(TABLE)), TABLE)
    model, cv, query = skmort.RandomWalk(), skmort.BacktestSplit(1, 2), TABLE.iloc[:50, :4]
    assert cross_val_score(model, form(TABLE), cv=cv) == cross_val_score(model, TABLE, cv=cv)
    pipe = make_pipeline(skmort.SplineExpander(), model).fit(form(TABLE))
    assert pipe.predict(form(query)) == approx(pipe.predict(query))


def test_the_index_brings_its_other_levels_only_beside_a_key():
    regions = pd.concat([TABLE.assign(region=name) for name in "ab"])
    assert_frame_equal(as_table(regions.set_index(["region", "year"])), as_table(regions))
    assert_frame_equal(as_table(TABLE.set_axis(TABLE.index.astype(str).rename("id"))), TABLE)


def test_capitals_that_name_other_quantities_are_not_folded():
    assert_frame_equal(as_table(TABLE.assign(Ex=5.0, Lx=7.0, Deaths=0)), TABLE)
    assert as_table(TABLE.rename(columns={"sex": "Sex"}))["Sex"].iloc[0] == "female"
    with pytest.raises(ValueError, match="needs an outcome"):
        as_table(pd.DataFrame({"age": [0, 1], "Lx": [9, 8]}))
    with pytest.raises(ValueError, match="'Age' and 'AGE'"):
        as_table(pd.DataFrame({"Age": [0], "AGE": [1], "mx": 0.1}))


def test_months_are_not_taken_for_years():
    months = pd.DataFrame({"year": pd.period_range("2020-01", periods=3, freq="M"), "age": 70})
    with pytest.raises(ValueError, match="parts of a year"):
        as_table(months.assign(mx=0.02))
    with pytest.raises(ValueError, match="row 1"):
        as_table(months.assign(mx=0.02, year=pd.to_datetime(["2020", None, "2022"])))


def test_the_default_intervals_of_cut_are_pointed_out():
    ages = pd.cut([62, 67, 72], [60, 65, 70, 200])
    with pytest.warns(DataWarning, match="61-65.*right=False"):
        table = as_table(pd.DataFrame({"age": ages, "mx": 0.02}))
    assert table[["age", "width"]].to_numpy().tolist() == [[61, 5], [66, 5], [71, np.inf]]


@pytest.mark.parametrize("keys", [["age"], ["age", "width"]])
def test_survivors_alone_give_the_life_table_back(keys):
    full = skmort.life_table(TABLE)
    found = as_table(full[["year", "sex", *keys, "lx"]].sample(frac=1, random_state=0))
    assert_frame_equal(found, full[["year", "age", "width", "sex", "qx"]])
    expanded = skmort.SplineExpander().fit(found).transform(full[["year", "sex", *keys, "lx"]])
    assert expanded["age"].nunique() == 96


def test_survivors_with_a_hole_an_end_or_a_rise():
    table = pd.DataFrame({"age": [0, 1, 2, 4, 5, 6], "lx": [50, 40, 30, 10, 5, 0]})
    assert as_table(table)["qx"].tolist() == approx(
        [0.2, 0.25, np.nan, 0.5, 1, np.nan], nan_ok=True
    )
    with pytest.warns(DataWarning, match=r"open \(2\+\)"):
        as_table(table[:3])
    with pytest.raises(ValueError, match="rise from 50 to 60 at age 1"):
        as_table(table.replace({"lx": {40: 60}}))
