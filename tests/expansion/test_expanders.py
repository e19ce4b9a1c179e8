from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmort import AutoExpander, HP8Expander, PCLMExpander, SplineExpander, abridge, life_expectancy
from skmort.datasets import load_usa
from tests.schedules.tables import HP8, as_rates, closed_at_end, hp8_qx, noisy_tables

SmoothHP8 = partial(HP8Expander, adjust="smooth")
EXACT = [AutoExpander, HP8Expander, SmoothHP8, SplineExpander]
exact = pytest.mark.parametrize("expander", EXACT)
every = pytest.mark.parametrize("expander", [*EXACT, PCLMExpander])
pytestmark = pytest.mark.filterwarnings("ignore:HP8Expander's adjustment makes q fall")


@exact
@pytest.mark.parametrize("outcome", ["deaths", "mx", "qx"])
@settings(max_examples=8)
@given(data=st.data(), last=st.sampled_from([80, 85, 100]))
def test_abridging_gives_the_input_back(expander, outcome, data, last):
    table = abridge(data.draw(noisy_tables(outcome, last)))
    back = abridge(expander().fit_transform(table), table["age"].unique())
    for column in {"deaths", "exposure", "mx", "qx", "ex"} & set(table):
        known = table[column].notna() & ((column != "ex") | (table["age"] == last))
        assert_allclose(back[column][known], table[column][known], rtol=1e-10)


@every
def test_counts_give_smooth_exposure_and_the_true_rates(expander):
    qx = hp8_qx(np.arange(101), **HP8)
    mx, exposure = qx / (1 - qx / 2), 1e5 * np.cumprod(1 - qx) * 0.99 ** np.arange(101)
    ages = [*map(str, range(100)), "100+"]
    table = pd.DataFrame({"age": ages, "deaths": mx * exposure, "exposure": exposure})
    result, adult = expander().fit_transform(abridge(table)), slice(35, 90)
    assert_allclose(result["exposure"][adult], exposure[adult], rtol=0.02)
    assert_allclose(as_rates(result)["mx"][adult], mx[adult], rtol=0.01)


@every
def test_open_group_without_deaths_keeps_its_exposure(expander, denmark):
    table = abridge(denmark.query("year == 2000 and sex == 'male'"))
    table.loc[table.index[-1], "deaths"] = 0
    result = expander().fit_transform(table)
    assert result.notna().all(axis=None)
    assert result["exposure"].sum() == pytest.approx(table["exposure"].sum())


@every
def test_missing_group_takes_the_curve_with_a_warning(expander):
    qx = hp8_qx(np.arange(100), **HP8)
    table = abridge(closed_at_end(qx)).query("age != 50")
    with pytest.warns(UserWarning, match="ages 50 are not observed"):
        result = expander().fit_transform(table)
    assert_allclose(result["qx"][50:55], qx[50:55], rtol=0.01)


@every
def test_table_without_an_open_group_keeps_its_end(expander):
    table = abridge(closed_at_end(hp8_qx(np.arange(85), **HP8))[:-1])
    assert expander().fit_transform(table)[["age", "width"]].iloc[-1].tolist() == [84, 1]


@every
def test_open_group_keeps_its_life_expectancy(expander, denmark):
    table = as_rates(abridge(denmark.query("year == 2012"), [0, 1, *range(5, 81, 5)]))
    assert_allclose(
        life_expectancy(expander().fit_transform(table), 80), life_expectancy(table, 80)
    )


@pytest.mark.parametrize("expander", [AutoExpander, PCLMExpander])
@pytest.mark.parametrize(
    "ages",
    [
        [0, 1, *range(5, 61, 5)],
        [0, 1, 5, *range(15, 86, 10)],
        range(20, 91, 10),
        range(60, 96, 5),
        [40, 65, 80],
        [*range(5), *range(5, 86, 5)],
    ],
)
def test_other_grids_and_age_ranges(expander, ages):
    truth = load_usa().query("year in (1933, 2017) and age >= @ages[0]")
    truth = abridge(truth, range(ages[0], 101))
    groups = abridge(
        truth.assign(
            width=truth["width"].where(truth["age"] < 100, np.inf),
            qx=truth["qx"].where(truth["age"] < 100, 1),
        ),
        ages,
    )
    result = expander().fit_transform(groups)
    assert result[["year", "age", "sex"]].equals(truth[["year", "age", "sex"]])
    errors = np.abs(np.log(result["qx"] / truth["qx"]))
    assert errors[truth["age"] < ages[-1]].mean() < 0.05
    assert errors[truth["age"] < 95].mean() < 0.06


@pytest.mark.parametrize(
    "expander", [AutoExpander, SmoothHP8, partial(SplineExpander, adjust="smooth")]
)
def test_no_steps_at_the_edges_of_groups(expander, denmark):
    groups = abridge(denmark, [0, 1, *range(5, 91, 5)])
    smooth, stepped = (
        np.log(as_rates(it.fit_transform(groups))["mx"].to_numpy()).reshape(78, -1)[:, 50:90]
        for it in (expander(), HP8Expander())
    )
    assert (np.diff(smooth) > 0).all()
    # A step before the first age of a group would stand out from the slopes on both sides of it.
    jolts, steps = (np.abs(np.diff(it, 3))[:, 3::5].mean() for it in (smooth, stepped))
    assert jolts < steps / 5


@pytest.mark.parametrize(
    ("file", "expander", "error"),
    [
        # An independent fit reached 0.0305; this one reaches 0.03065.
        ("korea_complete_1970_2023", HP8Expander, 0.0307),
        ("france_single_age", HP8Expander, 0.0456),
        ("france_single_age", SplineExpander, 0.0635),
        ("france_single_age", PCLMExpander, 0.05),
        ("france_single_age", AutoExpander, 0.0374),
        ("korea_complete_1970_2023", AutoExpander, 0.025),
    ],
)
def test_error_against_known_single_ages(outside, file, expander, error):
    truth = pd.read_csv(outside / "tidy" / f"{file}.csv")
    truth = truth[truth["year"] >= 2001] if "korea" in file else truth
    young = truth[truth["age"] < 100]
    found = expander().fit(abridge(truth)).predict(young[["year", "age", "sex"]])
    assert np.abs(np.log(found / young["qx"])).mean() <= error
