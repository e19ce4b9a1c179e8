import numpy as np
import pandas as pd
import pytest

from skmort import BacktestSplit

YEARS = np.random.default_rng(0).permutation([*range(2000, 2004), *range(2005, 2011)] * 3)
TABLE = pd.DataFrame({"year": YEARS}, index=[7] * len(YEARS))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n_splits": 2}, [(2000, 2007, 2008, 2009), (2000, 2008, 2009, 2010)]),
        ({"n_splits": 2, "step": 5}, [(2000, 2003, 2005, 2005), (2000, 2008, 2009, 2010)]),
        ({"n_splits": 1, "window": 6}, [(2003, 2008, 2009, 2010)]),
        ({"n_splits": 1, "gap": 2}, [(2000, 2006, 2009, 2010)]),
        ({"origins": [2001, 2009]}, [(2000, 2001, 2002, 2003), (2000, 2009, 2010, 2010)]),
    ],
)
def test_whole_calendar_years_in_any_row_order(options, expected):
    cv = BacktestSplit(horizon=2, **options)
    assert cv.get_n_splits() == len(expected)
    for (train, test), years in zip(cv.split(TABLE), expected, strict=True):
        assert train.tolist() == np.flatnonzero(TABLE["year"].between(*years[:2])).tolist()
        assert test.tolist() == np.flatnonzero(TABLE["year"].between(*years[2:])).tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no training years.*2000-2003, 2005-2010"),
        ({"origins": [2010]}, "no test years"),
        ({"origins": []}, "origins"),
        ({"origins": [2005, 2005]}, "different"),
        ({"horizon": 0}, "horizon"),
        ({"n_splits": 1.5}, "n_splits"),
        ({"gap": -1}, "gap"),
    ],
)
def test_impossible_splits_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        list(BacktestSplit(**options).split(TABLE))
