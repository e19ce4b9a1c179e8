import numpy as np
import pandas as pd
import pytest

import skmort
from skmort import (
    DataWarning,
    PlausibilityWarning,
    annuity,
    life_expectancy,
    life_table,
    lifetime_moments,
)

FIGURES = [life_table, life_expectancy, lifetime_moments, lambda table: annuity(table, 65, 0.03)]


@pytest.fixture
def women(denmark):
    return denmark.query("year == 2012 and sex == 'female'")


def with_open_group(table, age, deaths, exposure):
    table = skmort.abridge(table, range(age + 1))
    table.loc[table["age"] == age, ["deaths", "exposure"]] = deaths, exposure
    return table


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize(("age", "deaths", "exposure"), [(85, 1, 60), (80, 2, 50), (90, 1, 14)])
def test_an_open_group_that_lives_too_long_is_named(women, figure, age, deaths, exposure):
    with pytest.warns(PlausibilityWarning, match=rf"open group {age}\+ of sex=female in 2012"):
        figure(with_open_group(women, age, deaths, exposure))


def test_the_remedy_for_a_long_lived_open_group_works(women):
    rest = with_open_group(women, 85, 1, 60).query("age < 85")
    with pytest.warns(DataWarning, match="no open group to spread"):
        closed = skmort.KannistoTail(start=70).fit_transform(rest)
    assert life_expectancy(closed).item() == pytest.approx(life_expectancy(women).item(), abs=0.3)


def test_a_thin_open_group_warns_only_where_it_matters(women):
    table = with_open_group(women, 99, 1, 8)
    assert life_expectancy(table).item() == pytest.approx(82, abs=0.3)
    assert annuity(with_open_group(women, 85, 1, 60), 65, 0, term=20).item() < 20
    with pytest.warns(PlausibilityWarning, match=r"99\+"):
        life_expectancy(table, 95)


def test_many_long_lived_open_groups_give_one_warning(denmark):
    with pytest.warns(PlausibilityWarning, match="77 more schedules") as caught:
        life_expectancy(with_open_group(denmark, 85, 1, 60))
    assert len(caught) == 1


@pytest.mark.parametrize("figure", FIGURES)
def test_counts_warn_where_most_reach_the_open_group(women, figure):
    with pytest.warns(DataWarning, match=r"7\d% of sex=female in 2012 reach the open group 75\+"):
        figure(skmort.abridge(women, range(76)))
    figure(skmort.abridge(women, range(86)))
    figure(skmort.abridge(life_table(women)[["age", "width", "mx"]], range(76)))


def test_japanese_women_pooled_at_85(outside):
    folder = outside / "hmd" / "JPN"
    table = skmort.read_table(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt")
    table = table.query("year == 2019 and sex == 'female'")
    with pytest.warns(DataWarning, match=r"85\+.*1 / m"):
        pooled = life_expectancy(skmort.abridge(table, range(86)))
    assert (pooled - life_expectancy(table)).item() == pytest.approx(0.8, abs=0.05)


@pytest.fixture
def insurers():
    ages = np.arange(60, 101)
    return pd.DataFrame({"age": ages, "qx": np.append(0.005 * 1.11 ** (ages[:-1] - 60), 1)})


@pytest.mark.parametrize(
    "figure", [life_expectancy, lifetime_moments, lambda table, age: annuity(table, age, 0.03)]
)
def test_an_assumed_open_group_warns_where_it_changes_the_value(insurers, figure):
    with pytest.warns(DataWarning, match=r"open group 100\+.*width=1"):
        figure(insurers, 96)
    figure(insurers, 60)


def test_either_remedy_settles_what_the_last_age_is(insurers):
    alive = np.cumprod([1, *(1 - insurers["qx"][36:])])
    assert annuity(insurers.assign(width=1), 96, 0).item() == pytest.approx(alive.sum())
    labelled = insurers.assign(age=[*range(60, 100), "100+"])
    assert annuity(labelled, 96, 0).item() > alive.sum() + 0.3


def test_a_life_table_warns_of_an_assumed_open_group(insurers):
    life_table(insurers)
    with pytest.warns(DataWarning, match="width=1"):
        life_table(insurers.query("age >= 90"))
