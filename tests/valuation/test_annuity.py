import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skmort
from skmort.valuation import annuity

MEN = skmort.datasets.load_denmark().query("year == 2012 and sex == 'male'")


def test_a_textbook_annuity_due():
    survivors = np.array([50, 40, 30, 20, 10])
    table = pd.DataFrame({"age": range(5), "qx": 10 / survivors})
    assert annuity(table, 2, 0).item() == pytest.approx(2)
    assert annuity(table, 2, 0, timing="immediate").item() == pytest.approx(1)


@given(
    age=st.integers(1, 99),
    interest=st.floats(-0.02, 0.1),
    timing=st.sampled_from(["due", "immediate"]),
    term=st.none() | st.integers(1, 60),
    deferral=st.integers(0, 40),
)
def test_it_is_the_sum_of_discounted_survival(age, interest, timing, term, deferral):
    mx = np.pad((MEN["deaths"] / MEN["exposure"]).to_numpy()[age:], (0, 300), mode="edge")
    alive = np.cumprod([1, *(1 - mx / (1 + mx / 2))])
    values = alive / (1 + interest) ** np.arange(len(alive))
    expected = values[deferral + (timing == "immediate") :][:term].sum()
    found = annuity(MEN, age, interest, timing=timing, term=term, deferral=deferral)
    assert found.item() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("ages", [range(81), [0, 1, *range(5, 86, 5)]])
def test_grouped_ages_and_an_early_open_group_give_nearly_the_same_value(denmark, ages):
    rates = skmort.life_table(denmark)[["year", "age", "width", "sex", "mx"]]
    grouped = skmort.abridge(rates, ages)
    assert_allclose(annuity(grouped, 65, 0.03), annuity(rates, 65, 0.03), rtol=0.002)
    assert_allclose(annuity(grouped, 65, 0), skmort.life_expectancy(grouped, 65) + 0.5, atol=0.02)


def test_only_payments_past_the_end_of_the_table_warn():
    young = MEN.query("age < 70")
    assert_allclose(annuity(young, 60, 0.03, term=11), annuity(MEN, 60, 0.03, term=11))
    with pytest.warns(UserWarning, match="ends at age 70"):
        annuity(young, 60, 0.03, term=12)


def test_a_temporary_annuity_keeps_a_last_age_without_deaths():
    table = pd.DataFrame({"age": [20, 21, 22], "qx": [0.1, 0, 0]})
    assert annuity(table, 20, 0, term=4).item() == pytest.approx(3.7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": 3}, "0.03 for 3%"),
        ({"interest": -0.45}, "no finite value"),
        ({"timing": "monthly"}, "timing"),
        ({"term": 0}, "term"),
        ({"deferral": -1}, "deferral"),
        ({"age": 65.5}, "age"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        annuity(MEN, **({"age": 65, "interest": 0.03} | options))


def test_it_can_be_imported_beside_the_life_tables():
    from skmort import lifetables

    assert lifetables.annuity is annuity
    assert not hasattr(lifetables, "insurance")
