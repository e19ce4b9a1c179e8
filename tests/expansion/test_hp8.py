import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmort import HP8Expander, abridge, datasets
from tests.schedules.tables import HP8, closed_at_end, hp8_qx

CURVE = hp8_qx(np.arange(100), **HP8)


def test_losses_on_the_papers_tables():
    loss = HP8Expander().fit(datasets.load_korea_abridged()).params_["loss"]
    assert (loss <= [0.0861, 0.0852, 0.0829, 0.0839]).all()


@pytest.mark.parametrize("last", [80, 100])
@pytest.mark.parametrize("adjust", [True, False])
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


def test_too_few_groups():
    table = pd.DataFrame(
        {"age": range(5, 35, 5), "width": 5, "deaths": [0, 0, 0, 5, 15, 30], "exposure": 1e4}
    )
    with pytest.raises(ValueError, match="too few groups"):
        HP8Expander().fit(table)
