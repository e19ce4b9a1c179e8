import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from skmort import CompositionalModel


def deaths(table):
    return skmort.life_table(table).set_index(["year", "age"])["dx"] / 100_000


def test_it_matches_mortality_forecast(outside, denmark):
    reference = pd.read_csv(outside.parents[1] / "reference" / "oeppen_denmark.csv")
    for name, rows in reference.groupby("data"):
        table = denmark.query(f"age >= 55 and sex == '{name.removeprefix('denmark_')}'")
        model = CompositionalModel().fit(table)
        fitted = deaths(table[["year", "age", "width"]].assign(mx=model.predict(table)))
        anchored = CompositionalModel(jump_off="observed").fit(table)
        found = {
            "dx_fitted_1974": fitted[1974],
            "dx_fitted_2012": fitted[2012],
            "dx_h20_fitted": deaths(model.forecast(20))[2032],
            "dx_h20_observed": deaths(anchored.forecast(20))[2032],
        }
        for column, dx in found.items():
            assert dx[rows["age"]].tolist() == approx(rows[column].tolist(), rel=1e-8), column


@pytest.mark.parametrize("last_age", [89, 99])
def test_the_observed_jump_off_without_drift_repeats_the_last_year(denmark, last_age):
    table = denmark.query("sex == 'male' and age <= @last_age and age >= 40")
    future = CompositionalModel(jump_off="observed", drift=False).fit(table).forecast(1)
    assert future["mx"].tolist() == approx(table.query("year == 2012").eval("deaths / exposure"))


def test_grouped_ages_give_the_same_life_expectancy(denmark):
    single, grouped = (
        skmort.life_expectancy(CompositionalModel().fit(table).forecast(20))
        for table in (denmark, skmort.abridge(denmark, [0, 1, *range(5, 100, 5)]))
    )
    assert np.abs(single - grouped).max() < 0.5


def test_a_bad_jump_off_is_named(denmark):
    with pytest.raises(ValueError, match=r"jump_off.*'actual'"):
        CompositionalModel(jump_off="actual").fit(denmark)
