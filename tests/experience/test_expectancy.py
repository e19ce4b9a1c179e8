import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skmort import DataWarning, abridge, life_expectancy, life_expectancy_interval

TO_90 = [0, 1, *range(5, 91, 5)]


@pytest.fixture
def men(denmark):
    return abridge(denmark.query("year == 2012 and sex == 'male'"), TO_90)


# From R's PHEindicatormethods 2.1.1, which puts deaths at the middle of each group.
@pytest.mark.parametrize(
    ("age", "ex", "se"),
    [(0, 78.06506, 0.076503), (65, 17.45234, 0.053324), (90, 3.81374, 0.073206)],
)
def test_agrees_with_r(men, age, ex, se):
    result = life_expectancy_interval(men, age).iloc[0]
    assert result["ex"] == pytest.approx(ex, abs=0.05)
    assert result["upper"] - result["lower"] == pytest.approx(2 * 1.959964 * se, rel=0.005)


def test_ex_is_the_life_expectancy(denmark):
    result = life_expectancy_interval(denmark, 40, level=0.5)
    pd.testing.assert_series_equal(result["ex"], life_expectancy(denmark, 40), check_names=False)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("people", [5_000, 50_000])
def test_coverage(men, people):
    n, share = 2000, people / men["exposure"].sum()
    areas = men.loc[np.tile(men.index, n)].assign(
        area=np.repeat(np.arange(n), len(men)).astype(str)
    )
    areas["deaths"] = np.random.default_rng(0).poisson(areas["deaths"] * share)
    areas["exposure"] *= share
    result, truth = life_expectancy_interval(areas), life_expectancy(men).item()
    assert 0.93 < ((result["lower"] < truth) & (truth < result["upper"])).mean() < 0.965


def test_bad_areas_do_not_stop_the_others(men):
    areas = {
        "a": men,
        "b": men.assign(deaths=0.0),
        "c": men.query("age != 40"),
        "d": men.query("age > 20"),
        "e": men.assign(exposure=np.nan),
        "f": men,
    }
    table = pd.concat(part.assign(area=area) for area, part in areas.items())
    with pytest.warns(DataWarning, match="4 of 6 schedules.*area=b.*no deaths") as caught:
        result = (
            life_expectancy_interval(table)
            .reset_index()
            .set_index("area")[["ex", "lower", "upper"]]
        )
    assert len(caught) == 1
    assert result.loc["b":"e"].isna().all(axis=None)
    assert_allclose(result.loc[["a", "f"]], np.tile(life_expectancy_interval(men), (2, 1)))


def test_a_hole_below_the_age_does_not_matter(men):
    holed = life_expectancy_interval(men.query("age != 40"), 65)
    assert_frame_equal(holed, life_expectancy_interval(men, 65))


def test_few_deaths_warn(men):
    tiny = men.assign(deaths=men["deaths"] / 2000, exposure=men["exposure"] / 2000)
    with pytest.warns(DataWarning) as caught:
        life_expectancy_interval(tiny)
    assert any("under 20 deaths" in str(warning.message) for warning in caught)


def test_an_age_that_no_schedule_has_is_an_error(men):
    with pytest.raises(ValueError, match="begins at 62"):
        life_expectancy_interval(men, 62)
