import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skmort
from skmort import annuity, life_expectancy


def constant(schedule, years):
    return pd.concat([schedule.assign(year=year) for year in years])


def diagonal(table, age, year):
    """The rates that a cohort meets, up to the first open group, as one schedule."""
    met = table[(table["year"] - table["age"] == year - age) & (table["age"] >= age)]
    is_open = met["width"] == float("inf")
    return met.loc[is_open.cumsum().shift(fill_value=0) == 0, ["age", "width", "mx"]]


@pytest.mark.parametrize("ages", [range(100), [0, 1, *range(5, 91, 5)]])
def test_under_constant_rates_cohort_equals_period(denmark, ages):
    table = constant(skmort.abridge(denmark.query("year == 2012"), ages), range(2012, 2050))
    for figure in (life_expectancy, lambda *args, **kw: annuity(*args, interest=0.03, **kw)):
        cohort = figure(table, 65, cohort=True)
        assert cohort.index[0] == ("female", 2012)
        assert_allclose(cohort, figure(table, 65)[cohort.index])


def test_too_short_a_forecast_names_the_missing_years(denmark):
    forecast = skmort.LeeCarter().fit(denmark).forecast(20)
    with pytest.raises(ValueError, match="2033-2047"):
        life_expectancy(forecast, 65, cohort=True)
    # A temporary annuity needs only its own years.
    assert len(annuity(forecast, 65, 0.03, term=21, cohort=True)) == 2


def test_a_cohort_meets_the_rates_of_its_diagonal(denmark):
    table = skmort.life_table(denmark.query("sex == 'male'"))
    cohort = life_expectancy(table, 70, cohort=True)["male"]
    assert cohort.index.tolist() == list(range(1974, 1984))
    assert cohort[1980] == pytest.approx(life_expectancy(diagonal(table, 70, 1980), 70).item())


def test_a_pareto_closed_forecast_needs_years_only_until_the_cohort_ends():
    usa = skmort.datasets.load_usa().query("sex == 'male' and 60 <= age <= 100")
    forecast = skmort.LeeCarter(adjust="none", window=30).fit(usa).forecast(60)
    closed = skmort.life_table(skmort.GompertzParetoTail().fit_transform(forecast))
    assert closed.groupby("year")["age"].max().nunique() > 1
    met = diagonal(closed, 65, 2018)
    enough = closed[closed["year"] < 2018 + len(met)]
    for table in (closed, enough):
        assert life_expectancy(table, 65, cohort=True)["male", 2018] == pytest.approx(
            life_expectancy(met, 65).item()
        )
        assert annuity(table, 65, 0.03, cohort=True)["male", 2018] == pytest.approx(
            annuity(met, 65, 0.03).item()
        )


def test_a_cohort_stays_in_the_open_group_that_it_reaches():
    short = pd.DataFrame({"age": ["100", "101+"], "mx": [0.4, 0.8]})
    long = pd.DataFrame({"age": ["100", "101", "102", "103+"], "mx": [0.4, 0.1, 0.1, 0.1]})
    table = pd.concat([long.assign(year=2000), short.assign(year=2001)])
    found = life_expectancy(table, 100, cohort=True)
    assert found.to_dict() == {2000: pytest.approx(life_expectancy(short, 100).item())}


def test_a_year_that_ends_early_warns(denmark):
    with pytest.warns(UserWarning, match="ends at age 80"):
        life_expectancy(denmark.query("year != 1990 or age < 80"), 70, cohort=True)
