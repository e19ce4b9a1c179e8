import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmort import DataWarning, HP8Expander, PCLMExpander, PlausibilityWarning, abridge, datasets
from tests.schedules.tables import HP8, closed_at_end, hp8_qx

CURVE = hp8_qx(np.arange(100), **HP8)


def test_losses_on_the_papers_tables():
    loss = HP8Expander(adjust="smooth").fit(datasets.load_korea_abridged()).params_["loss"]
    assert (loss <= [0.0861, 0.0852, 0.0829, 0.0839]).all()


@pytest.mark.parametrize("last", [80, 100])
@pytest.mark.parametrize("adjust", [True, "smooth", False])
def test_known_curve_comes_back_and_goes_on(last, adjust):
    result = HP8Expander(adjust=adjust).fit_transform(abridge(closed_at_end(CURVE[:last])))
    assert_allclose(result["qx"], [*CURVE, 1], rtol=1e-4)


def test_formula_by_hand_from_params():
    expander = HP8Expander(adjust=False).fit(datasets.load_korea_abridged())
    by_hand = hp8_qx([0, 1, 50], **expander.params_.loc["male", 1999].drop("loss"))
    query = pd.DataFrame({"year": 1999, "age": [0, 1, 50], "sex": "male"})
    assert_allclose(expander.predict(query), by_hand, rtol=1e-10)


def test_single_ages_are_graduated_or_kept():
    noisy = CURVE * np.random.default_rng(0).lognormal(0, 0.05, 100)
    graduated = HP8Expander(adjust=False).fit_transform(closed_at_end(noisy))["qx"][:100]
    assert np.abs(np.log(graduated / CURVE)).mean() < np.abs(np.log(noisy / CURVE)).mean() / 2
    assert_allclose(HP8Expander().fit_transform(closed_at_end(noisy))["qx"][:100], noisy)


@pytest.mark.filterwarnings("ignore:HP8Expander's adjustment makes q fall")
def test_no_jump_at_the_old_open_age():
    qx = (
        HP8Expander().fit_transform(datasets.load_korea_abridged()).set_index(["year", "age"])["qx"]
    )
    for year, age in ((1971, 80), (1993, 85), (1999, 95)):
        before, across = qx[year, age - 1] / qx[year, age - 2], qx[year, age] / qx[year, age - 1]
        assert across == pytest.approx(before, abs=0.01)


def test_longer_table_is_not_cut():
    result = HP8Expander(max_age=90).fit_transform(abridge(closed_at_end(CURVE)))
    assert result["age"].max() == 100


def test_first_group_of_five_years_warns_and_stays_sane():
    table = abridge(closed_at_end(CURVE), range(0, 101, 5))
    with pytest.warns(UserWarning, match="infant mortality is a guess"):
        params = HP8Expander().fit(table).params_.iloc[0]
    assert (params[["A", "B", "C", "D"]] <= 1).all() and (params > 0).drop("loss").all()
    assert hp8_qx(0, **params.drop("loss")) <= 1.01 * table["qx"][0]


def falls(single):
    """The schedules in which q falls by over 2% from one age to the next above 50."""
    change = single.query("age >= 50").groupby(["sex", "year"])["qx"].pct_change()
    return len(single.loc[change.index[change < -0.02], ["sex", "year"]].drop_duplicates())


def test_steps_warn_once_and_the_remedy_removes_them():
    steep = CURVE * np.where(np.arange(100) >= 95, 0.8, 1)
    table = abridge(pd.concat(closed_at_end(steep).assign(year=y, sex="male") for y in (1, 2)))
    with pytest.warns(DataWarning, match="in 2 of the schedules.*94 to 95.*'smooth'") as caught:
        assert falls(HP8Expander().fit_transform(table)) == 2
    assert len(caught) == 1
    assert falls(HP8Expander(adjust="smooth").fit_transform(table)) == 0


def test_steps_in_the_korean_tables(outside):
    table = pd.read_csv(outside / "tidy" / "korea_abridged_1970_2013.csv")
    with pytest.warns(DataWarning) as caught:
        found = falls(HP8Expander().fit_transform(table))
    assert f"in {found} of the schedules" in str(caught[0].message)
    assert falls(HP8Expander(adjust="smooth").fit_transform(table)) == 0


def test_the_law_alone_warns_when_it_loses_deaths(denmark):
    small = denmark.query("year == 2012 and sex == 'male'")
    deaths = np.random.default_rng(0).poisson(small["deaths"] / 50)
    small = small.assign(deaths=deaths, exposure=small["exposure"] / 50)
    with pytest.warns(PlausibilityWarning, match="PCLMExpander") as caught:
        kept = HP8Expander(adjust=False).fit_transform(small)["deaths"].sum() / deaths.sum()
    assert kept < 0.97 and f"give {kept:.0%}" in str(caught[0].message)
    assert PCLMExpander().fit_transform(small)["deaths"].sum() == pytest.approx(deaths.sum())


def test_too_few_groups():
    table = pd.DataFrame(
        {"age": range(5, 35, 5), "width": 5, "deaths": [0, 0, 0, 5, 15, 30], "exposure": 1e4}
    )
    with pytest.raises(ValueError, match="too few groups"):
        HP8Expander().fit(table)
