"""What holds for both graduations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skmort
from tests.graduation.tables import fund, true_rates

STEPS = {
    "curve": skmort.WhittakerHenderson(),
    "surface": skmort.WhittakerHenderson(over="age_and_year"),
    "law": skmort.MortalityLaw("makeham"),
}
YEARS = range(2016, 2020)


@pytest.fixture(params=STEPS)
def step(request):
    return clone(STEPS[request.param])


@pytest.mark.parametrize("outcome", ["deaths", "mx", "qx"])
def test_the_rows_and_the_outcome_stay(step, outcome):
    table = skmort.as_table(fund(0, years=YEARS))
    if outcome != "deaths":
        table = table.assign(**{outcome: table.pop("deaths") / table.pop("exposure") / 2})
    table = table[~table["age"].isin([70, 71])].reset_index(drop=True)
    result = step.fit_transform(table)
    assert_frame_equal(result.drop(columns=outcome), table.drop(columns=outcome))
    assert_allclose(result[outcome], step.predict(table, outcome))
    assert (result[outcome] > 0).all()


def test_absent_missing_and_unexposed_cells_are_alike(step):
    table = fund(0, years=YEARS)
    gap = table["age"].between(70, 72) | (table["year"] == 2017)
    asked = table.query("year != 2017")
    expected = clone(step).fit(table[~gap]).predict(asked)
    for value, columns in [(np.nan, ["deaths"]), (0, ["deaths", "exposure"])]:
        blanked = table.copy()
        blanked.loc[gap, columns] = value
        assert len(step.fit_transform(blanked)) == len(table)
        assert_allclose(step.predict(asked), expected)
    with pytest.raises(ValueError, match="No cell"):
        step.fit(table.assign(deaths=np.nan))


@pytest.mark.parametrize("width", [1, np.inf])
def test_the_one_that_closes_a_table_of_qx_stays_and_is_not_fitted(step, width):
    table = fund(0, years=YEARS)[["year", "age"]].assign(width=1.0)
    table["qx"] = true_rates(table["age"]) / (1 + true_rates(table["age"]) / 2)
    table.loc[table["age"] == 99, ["qx", "width"]] = 1, width
    assert_allclose(step.fit_transform(table)["qx"], table["qx"], rtol=1e-4)


@pytest.mark.parametrize("name", ["curve", "law"])
def test_intervals_hold_the_true_rates_and_new_observations(name):
    table, again = (fund(seed, years=range(1900, 2100)) for seed in (0, 1))
    step = clone(STEPS[name]).fit(table)
    lower, upper = step.predict_interval(table, 0.9).T
    assert 0.87 < pd.Series(true_rates(table["age"])).between(lower, upper).mean() < 0.94
    lower, upper = step.predict_interval(table, 0.9, observed=True, measure="deaths").round().T
    assert 0.9 < again["deaths"].between(lower, upper).mean() < 0.96


def test_intervals_of_every_measure_and_width_surround_the_prediction(step):
    step.fit(fund(0, 10**8, YEARS))
    query = pd.DataFrame({"year": 2018, "age": ["60", "90-99"], "exposure": 10.0})
    for measure in ("mx", "qx", "deaths"):
        lower, upper = step.predict_interval(query, measure=measure).T
        predicted = step.predict(query, measure)
        assert (lower < predicted).all() and (predicted < upper).all()
        assert_allclose(np.sqrt(lower * upper), predicted, rtol=1e-5)
    with pytest.raises(ValueError, match="exposure"):
        step.predict_interval(query[["year", "age"]], observed=True)


def test_rates_are_a_table_with_every_age(step):
    table = fund(0, years=YEARS)
    table.loc[table["age"] > 96, ["deaths", "exposure"]] = 0
    rates = step.fit(table).rates_
    assert_allclose(rates["mx"], step.predict(table))
    assert_allclose(
        rates["mx"] * np.exp(1.959964 * rates["se"]), step.predict_interval(table)[:, 1]
    )
    assert skmort.life_table(rates)["ex"].notna().all()


def test_rates_that_fall_at_the_oldest_ages_warn_with_remedies_that_work():
    table = fund(0, 10**7)
    table["deaths"] *= np.interp(table["age"], [92, 99], [1, 0.1])
    with pytest.warns(skmort.PlausibilityWarning, match="fall from 0.2.* at age 9"):
        skmort.WhittakerHenderson().fit(table)
    skmort.MortalityLaw("kannisto").fit(table)
    closed = make_pipeline(skmort.WhittakerHenderson(), skmort.KannistoTail())
    assert closed.fit(table.query("age < 92")).predict(table.tail(1)[["age"]]) > 0.3
