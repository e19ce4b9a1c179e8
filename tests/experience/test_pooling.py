import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skmort import DataWarning, abridge, as_table, pool_years

COUNTS = ["deaths", "exposure"]


@pytest.mark.parametrize(("years", "middle"), [(1, 2000), (2, 2000), (3, 2001), (5, 2002)])
def test_sums_stand_at_their_middle_year(denmark, years, middle):
    pooled = pool_years(denmark, years)
    run = denmark[denmark["year"].between(2000, 1999 + years)]
    assert_allclose(
        pooled[pooled["year"] == middle][COUNTS], run.groupby(["sex", "age"])[COUNTS].sum()
    )
    assert pooled["year"].nunique() == 40 - years
    assert_frame_equal(as_table(pooled), pooled)


def test_no_sum_spans_a_gap(denmark):
    table = denmark[denmark["year"].isin([2000, 2001, 2002, 2004, 2005, 2006, 2010])]
    with pytest.warns(DataWarning, match="no run of 3.*sex=female in 2010"):
        assert pool_years(table)["year"].unique().tolist() == [2001, 2005]
    with pytest.raises(ValueError, match="no population has so many in a row"):
        pool_years(table, 4)


def test_exposure_without_its_deaths_does_not_lower_the_rate():
    table = pd.DataFrame({"year": [1, 2, 3], "age": 70, "deaths": [2, np.nan, 4], "exposure": 100})
    with pytest.warns(DataWarning, match="1 cells lack their deaths"):
        assert pool_years(table)[COUNTS].to_numpy().tolist() == [[6, 200]]


def test_groups_that_differ_between_years_need_abridge(denmark):
    table = pd.concat(
        [abridge(denmark.query("year == 2010"), range(86)), denmark.query("year > 2010")]
    )
    with pytest.raises(ValueError, match=r"85\+.*abridge"):
        pool_years(table)
    assert len(pool_years(abridge(table, range(86)))) == 2 * 86
