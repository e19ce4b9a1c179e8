import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skmort


@pytest.fixture(scope="module")
def model():
    return skmort.LeeCarter().fit(skmort.datasets.load_denmark().query("age >= 85"))


@pytest.mark.parametrize("cohort", [False, True])
@pytest.mark.parametrize(
    "figure",
    [
        skmort.life_expectancy,
        partial(skmort.annuity, interest=0.02),
        partial(skmort.annuity, interest=0.02, term=4, deferral=2),
    ],
)
def test_each_column_is_the_figure_of_that_path(model, figure, cohort):
    paths = model.simulate(12, 5, random_state=0)
    expected = figure(paths.to_frame(), 90, cohort=cohort).unstack("path")
    found = figure(paths, 90, cohort=cohort)
    assert found.index.equals(expected.index)
    assert_allclose(found, expected)


def test_quantiles_are_those_of_the_frame(model):
    paths = model.simulate(2, 700, random_state=0)
    cells = paths.to_frame().groupby(["sex", "year", "age"])["mx"]
    assert_allclose(paths.quantile(0.9)["mx"], cells.quantile(0.9))
    both = paths.quantile([0.1, 0.9])
    assert_allclose(both.loc[both["quantile"] == 0.1, "mx"], cells.quantile(0.1))
    assert (cells.nunique() == 700).all()


def test_more_or_longer_paths_begin_with_the_same_ones(model):
    few, many = model.simulate(2, 3, 0), model.simulate(5, 600, 0)
    few, many = (skmort.life_expectancy(paths, 85) for paths in (few, many))
    assert_frame_equal(many.loc[few.index, :2], few)


def test_paths_stay_the_same_without_a_seed_and_after_a_refit(denmark):
    model = skmort.RandomWalk().fit(denmark)
    paths = model.simulate(1, 2)
    before = paths.to_frame()
    model.fit(denmark.query("year < 2000"))
    assert_frame_equal(pickle.loads(pickle.dumps(paths)).to_frame(), before)


def test_the_spread_of_life_expectancy_grows_with_the_horizon(model):
    paths = skmort.life_expectancy(model.simulate(10, 1000, random_state=0), 85)
    central = skmort.life_expectancy(model.forecast(10), 85)
    assert (np.abs(paths.median(axis=1) - central) < 0.15 * paths.std(axis=1)).all()
    assert paths.std(axis=1)["male"].is_monotonic_increasing


def test_a_frame_too_large_for_memory_is_refused(model):
    with pytest.raises(ValueError, match="Simulate fewer"):
        model.simulate(100, 1_000_000).to_frame()
