"""Files that a release wrote must open in every later one, so these are never written again."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skmort

REGIONS = ["서울", "=1+1", "007", "NA"]
EXPECTED = pd.DataFrame(
    {
        "year": 2020,
        "age": [0, 1, 80] * 4,
        "width": [1, 79, np.inf] * 4,
        "sex": "female",
        "region": np.repeat(REGIONS, 3),
        "period": "first",
        "deaths": [0, np.nan, 110] * 4,
        "exposure": 1000 + np.arange(12) / 3,
    }
)


@pytest.mark.parametrize("name", ["format_1.csv", "format_1.xlsx"])
def test_a_written_table_opens_whole(name):
    table = skmort.read_table(Path(__file__).parent / "written" / name)
    assert_frame_equal(table, skmort.as_table(EXPECTED), check_exact=True)
