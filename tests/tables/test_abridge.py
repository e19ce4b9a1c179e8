import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skmort
from skmort import abridge, life_expectancy, life_table
from tests.tables.strategies import count_tables, shuffled

KEYS = ["year", "age", "width", "sex"]


def test_counts_are_added_up(denmark):
    groups = pd.cut(denmark["age"], [0, 1, *range(5, 100, 5), 200], right=False)
    expected = denmark.groupby(["sex", "year", groups], observed=True)[["deaths", "exposure"]].sum()
    abridged = abridge(denmark)
    assert_allclose(abridged[["deaths", "exposure"]], expected)
    assert abridged["width"].head(21).tolist() == [1, 4, *[5] * 18, np.inf]
    assert_frame_equal(abridge(abridged), abridged)


@given(count_tables())
def test_totals_are_kept_in_any_row_order(table):
    ages = np.unique(table["age"])[::2]
    abridged = abridge(shuffled(table), ages)
    assert_frame_equal(abridged, abridge(table, ages))
    assert_allclose(abridged[["deaths", "exposure"]].sum(), table[["deaths", "exposure"]].sum())


@pytest.mark.parametrize("outcome", [["qx", "ex"], ["mx"], ["mx", "qx"]])
def test_rates_keep_survivors_and_life_expectancy(denmark, outcome):
    full = life_table(denmark)
    abridged = life_table(abridge(full[KEYS + outcome], [0, 1, *range(5, 90, 5)]))
    expected = abridged[["year", "age", "sex"]].merge(full)
    assert_allclose(abridged["lx"], expected["lx"], rtol=1e-10 if "mx" not in outcome else 0.01)
    assert_allclose(abridged["ex"], expected["ex"], atol=0.05)


def test_a_wider_open_group_of_qx_keeps_its_life_expectancy():
    korea = skmort.datasets.load_korea_abridged()
    abridged = abridge(korea, [0, 1, *range(5, 85, 5)])
    assert_allclose(life_expectancy(abridged, 80), life_expectancy(korea, 80))


def test_rates_are_weighted_by_exposure_where_there_is_any(denmark):
    rates = denmark.assign(mx=denmark["deaths"] / denmark["exposure"]).drop(columns="deaths")
    counts = abridge(denmark)
    assert_allclose(abridge(rates)["mx"], counts["deaths"] / counts["exposure"])


def test_a_group_that_lacks_an_age_is_not_observed(denmark):
    table = denmark.query("year == 2012 and sex == 'male'")
    absent = abridge(table[table["age"] != 42])
    missing = abridge(table.assign(deaths=table["deaths"].mask(table["age"] == 42)))
    for abridged in (absent, missing):
        assert abridged.loc[abridged["deaths"].isna(), "age"].tolist() == [40]


def test_a_population_alone_is_added_up(denmark):
    population = abridge(denmark.drop(columns="deaths"))
    assert_frame_equal(population, abridge(denmark).drop(columns="deaths"))


@pytest.mark.parametrize(
    ("ages", "message"), [([0, 3], "inside the group 1-4"), ([5, 10], "first age, 0"), (5, "list")]
)
def test_impossible_groups_are_refused(denmark, ages, message):
    with pytest.raises(ValueError, match=message):
        abridge(abridge(denmark), ages)


def test_hmd_single_ages_give_its_five_year_groups(outside):
    folder = outside / "hmd" / "USA"
    single, grouped = (
        skmort.read_table(folder / f"Deaths_{kind}.txt", folder / f"Exposures_{kind}.txt")
        for kind in ("1x1", "5x1")
    )
    assert_frame_equal(abridge(single), grouped, atol=0.06, rtol=0)
