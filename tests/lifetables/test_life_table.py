import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import skmort
from skmort import life_expectancy, life_table, lifetime_moments
from tests.tables.strategies import count_tables, shuffled

COUNTRIES = ["AUS", "CAN", "CHE", "CZE", "DNK", "EST", "FRATNP", "GBR_NP", "ITA", "JPN", "SWE"]


def assert_coherent(table):
    schedule = [name for name in ("region", "sex", "year") if name in table]
    lx = table.groupby(schedule)["lx"] if schedule else table["lx"]
    assert np.isfinite(table[["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]]).all(axis=None)
    assert table["qx"].between(0, 1).all()
    assert table["ax"].between(0, table["width"]).all()
    assert not (lx.diff() > 0).any()
    assert_allclose(table["dx"], table["lx"] - lx.shift(-1, fill_value=0), atol=1e-8)
    assert_allclose(table["dx"], table["mx"] * table["Lx"], atol=1e-8)
    assert_allclose(table["Tx"], table["ex"] * table["lx"])


def test_an_open_group_lives_one_over_its_rate():
    table = life_table(pd.DataFrame({"age": ["100+"], "mx": 0.5}))
    assert table[["qx", "ex"]].iloc[0].tolist() == [1, 2]


def test_a_high_rate_in_a_wide_group_leaves_survivors():
    table = life_table(pd.DataFrame({"age": ["95-99", "100+"], "mx": [0.6, 0.7]}))
    assert 0.9 < table["qx"][0] < 1
    assert_coherent(table)


def test_no_infant_rule_touches_a_table_that_begins_late():
    late = pd.DataFrame({"age": ["60-64", "65-69", "70+"], "mx": [0.01, 0.02, 0.08]})
    whole = pd.concat([pd.DataFrame({"age": ["0", "1-59"], "mx": 0.003}), late])
    columns = ["qx", "ax", "ex"]
    assert_allclose(life_table(late)[columns], life_table(whole)[columns][2:])
    assert life_table(late)["ax"][0] == pytest.approx(2.5, abs=0.25)


@pytest.mark.parametrize(
    ("sex", "mx", "ax"),
    [
        ("female", 0.01, 0.14903 - 0.0205527),
        ("female", 0.05, 0.04667 + 3.88089 * 0.05),
        ("male", 0.05, 0.02832 + 3.26021 * 0.05),
        ("total", 0.2, (0.31411 + 0.29915) / 2),
    ],
)
def test_infants_follow_andreev_and_kingkade(sex, mx, ax):
    table = life_table(pd.DataFrame({"age": ["0", "1+"], "sex": sex, "mx": [mx, 0.02]}))
    assert table["ax"][0] == pytest.approx(ax)


@pytest.mark.filterwarnings("ignore:.*open group")
@given(count_tables())
def test_generated_tables_are_coherent_and_can_be_rebuilt(counts):
    table = life_table(counts)
    assert_coherent(table)
    assert_frame_equal(life_table(shuffled(counts)), table)
    assert_frame_equal(life_table(table), table)
    rebuilt = life_table(table[["year", "age", "width", "region", "sex", "qx", "ex"]])
    assert_frame_equal(rebuilt, table.drop(columns=["deaths", "exposure"]), rtol=1e-7)
    age = counts["age"].min()
    assert_allclose(life_expectancy(counts, age), table.loc[table["age"] == age, "ex"])


@given(st.lists(st.tuples(st.integers(1, 70), st.floats(1e-5, 2)), min_size=1, max_size=2))
def test_any_group_at_any_rate_is_coherent(groups):
    widths, rates = zip(*groups, strict=True)
    columns = {"age": np.cumsum([0, *widths]), "width": [*widths, np.inf], "mx": [*rates, 0.5]}
    table = life_table(pd.DataFrame(columns))
    assert_coherent(table)
    skmort.as_table(table)


def test_a_table_that_ends_early_warns(denmark):
    with pytest.warns(UserWarning, match="ends at age 70"):
        life_table(denmark.query("age < 70"))


def test_a_hole_is_refused_and_an_unobserved_year_is_absent(denmark):
    with pytest.raises(ValueError, match="Age 50 of sex=female in 1990"):
        life_table(denmark.query("not (year == 1990 and age == 50)"))
    blank = denmark.assign(deaths=denmark["deaths"].mask(denmark["year"] == 1990))
    assert_frame_equal(life_table(blank), life_table(denmark.query("year != 1990")))


def test_empty_top_ages_are_pooled():
    counts = {"deaths": [400, 300, 2, 0, 0], "exposure": [500, 200, 3, 1, 0]}
    table = life_table(
        pd.DataFrame({"age": ["100", "101", "102", "103", "104+"], **counts}).pipe(
            lambda top: pd.concat(
                [pd.DataFrame({"age": ["90-99"], "deaths": 4, "exposure": 9}), top]
            )
        )
    )
    last = table.iloc[-1]
    assert last[["age", "width", "deaths", "exposure", "ex"]].tolist() == [102, np.inf, 2, 4, 2]


@pytest.mark.parametrize(
    ("age", "message"), [(62, "at 62; the nearest is 60-64"), (97, "at 97.* 95\\+"), (-1, "age")]
)
def test_an_age_off_the_grid_is_refused(denmark, age, message):
    with pytest.raises(ValueError, match=message):
        life_expectancy(skmort.abridge(denmark), age)


def test_moments_are_those_of_deaths_at_mid_age():
    usa = skmort.datasets.load_usa().query("year == 1950 and sex == 'male' and age >= 30")
    table = life_table(usa)
    times, share = table["age"] - 29.5, table["dx"] / 100_000
    mean = times @ share
    m2, m3, m4 = ((times - mean) ** power @ share for power in (2, 3, 4))
    expected = {"mean": mean, "std": m2**0.5, "skewness": m3 / m2**1.5, "kurtosis": m4 / m2**2}
    found = lifetime_moments(usa).loc[("male", 1950)]
    assert_series_equal(found, pd.Series(expected), check_names=False, rtol=1e-5)


def test_moments_hardly_depend_on_the_open_age(denmark):
    rates = life_table(denmark)[["year", "age", "width", "sex", "mx"]]
    cut = skmort.abridge(rates, range(86))
    assert_allclose(lifetime_moments(cut), lifetime_moments(rates), atol=0.05)
    assert_allclose(lifetime_moments(cut)["mean"], life_expectancy(rates, 30))


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize(("kind", "tolerance"), [("1x1", 0.02), ("5x1", 0.1)])
def test_hmd_life_tables_come_back_from_their_rates(outside, sex, kind, tolerance):
    path = outside / "hmd" / "USA" / f"{sex[0]}ltper_{kind}.txt"
    official = pd.read_csv(path, sep=r"\s+", skiprows=2).rename(columns=str.lower)
    rates = official[["year", "age", "mx"]].assign(sex=sex)
    for age, labels in [(0, ["0"]), (65, ["65", "65-69"])]:
        expected = official.loc[official["age"].isin(labels), "ex"]
        assert_allclose(life_expectancy(rates, age), expected, atol=tolerance)


def test_an_open_group_without_ex_follows_a_kannisto_curve(outside):
    korea = pd.read_csv(outside / "tidy" / "korea_complete_1970_2023.csv")
    cut = korea.query("year == 2023 and sex == 'female' and age <= 80")[["age", "qx"]]
    cut.loc[cut["age"] == 80, "qx"] = 1
    assert life_expectancy(cut, 80).item() == pytest.approx(10.7, rel=0.2)


def _hmd_counts(folder):
    deaths, exposure = (
        pd.read_csv(folder / name, sep=r"\s+", skiprows=2, na_values=".", dtype={"Year": str})
        for name in ("Deaths_1x1.txt", "Exposures_1x1.txt")
    )
    keys = {"year": deaths["Year"], "age": deaths["Age"], "sex": "male"}
    return pd.DataFrame(keys | {"deaths": deaths["Male"], "exposure": exposure["Male"]})


@pytest.mark.parametrize("country", [*COUNTRIES, "iceland"])
def test_raw_counts_with_empty_top_cells(outside, country):
    if country == "iceland":
        counts = pd.read_csv(outside / "tidy" / "iceland.csv")
    else:
        counts = _hmd_counts(outside / "hmd" / country)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*deaths but no exposure|The oldest ages")
        table = life_table(counts)
        closed_early = life_expectancy(skmort.abridge(counts, range(96)))
    assert_coherent(table)
    assert_allclose(table.query("age == 0")["ex"], closed_early, atol=0.2)
