import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmort import AutoExpander, DataWarning, HP8Expander, abridge, datasets
from skmort.expansion._shapes import learned_shapes
from tests.schedules.tables import HP8, as_rates, closed_at_end, hp8_qx


def test_beats_hp8_on_tables_that_it_has_not_seen():
    truth = datasets.load_usa().query("age < 90")
    auto, hp8 = (
        np.abs(np.log(expander.fit(abridge(truth)).predict(truth) / truth["qx"])).mean()
        for expander in (AutoExpander(), HP8Expander(adjust="smooth"))
    )
    assert auto < hp8


def test_groups_without_deaths_stay_so():
    table = pd.DataFrame(
        {"age": range(5, 35, 5), "width": 5, "deaths": [0, 0, 0, 5, 15, 30], "exposure": 1e4}
    )
    mx = as_rates(AutoExpander().fit_transform(table))["mx"]
    assert (mx[:15] == 0).all() and mx[15:].between(1e-5, 0.01).all()
    assert (AutoExpander().fit_transform(table.assign(deaths=0))["deaths"] == 0).all()


def test_very_high_mortality():
    qx = hp8_qx(
        np.arange(80), **HP8 | {"A": 0.2, "B": 0.6, "C": 0.35, "D": 0.02, "G": 8e-4, "H": 1.08}
    )
    result = AutoExpander().fit_transform(abridge(closed_at_end(qx)))["qx"]
    assert np.abs(np.log(result[:80] / qx)).mean() < 0.03
    assert (np.diff(result[50:]) > 0).all()


def test_infants_get_their_peak_from_a_group_of_five_years():
    truth = datasets.load_usa().query("year == 2000 and age < 90")
    with pytest.warns(DataWarning, match="infant mortality is a guess"):
        result = AutoExpander().fit_transform(abridge(truth, range(0, 90, 5)))
    assert_allclose(result.query("age == 0")["qx"], truth.query("age == 0")["qx"], rtol=0.1)


def test_no_jump_at_the_open_age():
    qx = AutoExpander().fit_transform(datasets.load_korea_abridged()).set_index(["year", "age"])
    for year, age in ((1971, 80), (1993, 85), (1999, 95)):
        before, across = np.diff(np.log(qx["qx"][year][age - 2 : age + 1]))
        assert across == pytest.approx(before, abs=0.02)


def test_an_open_group_alone_is_refused():
    with pytest.raises(ValueError, match="nothing to expand"):
        AutoExpander().fit(pd.DataFrame({"age": ["60+"], "mx": 0.05}))


def test_the_script_rebuilds_the_shipped_coefficients(outside):
    script = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "train_expander.py")
    tables = (script["read_country"](outside / "hmd" / name) for name in script["COUNTRIES"])
    assert_allclose(script["shapes"]([*map(script["curves"], tables)]), learned_shapes(), atol=2e-4)
