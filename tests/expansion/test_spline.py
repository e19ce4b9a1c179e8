import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

from skmort import SplineExpander, abridge, datasets
from tests.schedules.tables import HP8, as_rates, closed_at_end, hp8_qx


@pytest.mark.parametrize("smoothing", [0, 30])
def test_curve_is_scipys_smoothing_spline(smoothing):
    table = datasets.load_korea_abridged().query("year == 2001")
    groups = table[:-1]
    logs = np.log(-np.log1p(-groups["qx"]) / groups["width"])
    spline = make_smoothing_spline(groups["age"] + groups["width"] / 2, logs, lam=smoothing)
    qx = SplineExpander(smoothing=smoothing, adjust=False).fit_transform(table)["qx"][:97]
    assert_allclose(np.log(-np.log1p(-qx)), spline(np.arange(97) + 0.5), rtol=1e-8)


def test_groups_without_deaths_give_rates_of_zero():
    table = pd.DataFrame(
        {"age": range(5, 35, 5), "width": 5, "deaths": [0, 0, 0, 5, 15, 30], "exposure": 1e4}
    )
    mx = as_rates(SplineExpander().fit_transform(table))["mx"]
    assert (mx[:15] == 0).all() and mx[15:].between(1e-5, 0.01).all()


def test_dip_in_the_last_observed_group_is_not_continued():
    table = pd.DataFrame(
        {"age": range(85, 111, 5), "mx": [0.2, 0.3, 0.4, 0.07, np.nan, np.nan]},
    )
    result = SplineExpander().fit_transform(table)
    assert result.query("age >= 105")["mx"].between(0.3, 0.6).all()


def test_one_group_with_deaths_is_too_few():
    table = abridge(closed_at_end(hp8_qx(np.arange(20), **HP8) * (np.arange(20) == 0)))
    with pytest.raises(ValueError, match="needs 2 closed groups"):
        SplineExpander().fit(table)
