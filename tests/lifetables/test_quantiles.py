import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmort
from skmort.lifetables import _paths
from skmort.lifetables._quantiles import quantiles

LEVELS = [0, 0.005, 1 / 3, 0.5, 0.9, 1]


@pytest.mark.parametrize("kind", ["continuous", "tied", "constant", "rising"])
def test_quantiles_are_numpys_to_the_last_bit(kind):
    draws = np.random.default_rng(0).lognormal(size=(20_011, 7))
    draws = {
        "continuous": draws,
        "tied": draws.round(),
        "constant": np.ones(draws.shape),
        "rising": np.sort(draws, axis=0),
    }[kind]
    passes = []

    def blocks():
        passes.append(1)
        return np.array_split(draws, 41)

    assert_array_equal(quantiles(blocks, len(draws), LEVELS), np.quantile(draws, LEVELS, axis=0))
    # Only draws that are out of random order need a wider window.
    assert (len(passes) > 1) == (kind == "rising")


@pytest.fixture(scope="module")
def model():
    return skmort.LeeCarter().fit(skmort.datasets.load_denmark().query("age >= 80 & sex == 'male'"))


@pytest.mark.parametrize("rates_in_memory", [9_000, 70_000])
def test_any_split_of_the_cells_gives_the_same_quantiles(model, monkeypatch, rates_in_memory):
    monkeypatch.setattr(_paths, "_RATES_IN_MEMORY", rates_in_memory)
    paths = model.simulate(3, 1200, random_state=0)
    expected = np.quantile(np.hstack(list(paths.blocks())), 0.3, axis=1)
    assert_array_equal(paths.quantile(0.3)["mx"], expected)


def test_memory_does_not_grow_with_the_paths(model, monkeypatch):
    monkeypatch.setattr(_paths, "_RATES_IN_MEMORY", 100_000)
    peaks = []
    for n_paths in (20_000, 200_000):
        paths = model.simulate(2, n_paths, random_state=0)
        tracemalloc.start()
        paths.quantile(0.995)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
