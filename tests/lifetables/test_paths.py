import pickle
from functools import partial

import numpy as np
import pandas as pd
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


@pytest.fixture(scope="module")
def paths(model):
    return model.simulate(3, 4, random_state=0)


def test_paths_are_multiplied_by_a_number_or_by_age(paths):
    before = paths.to_frame()
    by_age = pd.Series(np.linspace(0.5, 1, 100))[::-1]
    for stressed in (paths * 0.8, 0.8 * paths, np.float64(0.8) * paths, paths * 0.4 * 2):
        assert_allclose(stressed.to_frame()["mx"], 0.8 * before["mx"])
    for stressed in (paths * by_age, by_age * paths, paths * by_age.to_dict()):
        assert_allclose(stressed.to_frame()["mx"], before["age"].map(by_age) * before["mx"])
    assert_frame_equal(paths.to_frame(), before)


def test_a_selected_population_keeps_its_paths(paths):
    expected = skmort.life_expectancy(paths, 85)
    assert_frame_equal(skmort.life_expectancy(paths.select(sex="M"), 85), expected.loc[["male"]])
    assert_frame_equal(skmort.life_expectancy(paths.select(sex=["male", "female"]), 85), expected)


@pytest.mark.parametrize("measure", ["mx", "qx"])
def test_blocks_label_every_rate(model, measure):
    paths = model.simulate(2, 502, random_state=0)
    blocks = list(paths.blocks(measure))
    assert [block.shape for block in blocks] == [(60, 500), (60, 2)]
    expected = paths.to_frame().set_index(["sex", "year", "age", "path"])[measure]
    found = pd.concat(blocks, axis=1).stack()
    assert found.to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda paths: paths * 80, "0.8 for 80%"),
        (lambda paths: paths * 0, "above 0"),
        (lambda paths: paths * {85: 0.8}, "no ages 86-99"),
        (lambda paths: paths * np.ones(15), "needs its ages"),
        (lambda paths: paths.select(region="north"), "they have 'sex'"),
        (lambda paths: paths.select(sex="total"), "'female', 'male', not 'total'"),
        (lambda paths: paths.close("kannisto"), r"KannistoTail\(\)"),
        (lambda paths: paths.blocks("deaths"), "measure"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(paths, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        change(paths)
