"""The contract suite passes a sound model from outside, and names what a faulty one breaks."""

from dataclasses import dataclass

import numpy as np
import pytest

import skmort
from examples.custom_forecaster import CommonTrend, ParallelShift
from skmort.testing import check_forecaster


@dataclass(frozen=True)
class OwnRandomNumbers(ParallelShift):
    def sample(self, steps, noise):
        shocks = np.random.default_rng().normal(0, 0.02, (len(noise), len(steps), 1))
        return self.rates(self.last_year + steps) * np.exp(shocks)


@dataclass(frozen=True)
class CountsRows(ParallelShift):
    def rates(self, years):
        return np.exp(self.a + self.k.at(years[:1]) - 0.02 * np.arange(len(years))[:, None])


@dataclass(frozen=True)
class PathsOffCentre(ParallelShift):
    def sample(self, steps, noise):
        return 1.01 * super().sample(steps, noise)


class Faulty(CommonTrend):
    def __init__(self, projection=ParallelShift):
        self.projection = projection

    def fit_population(self, surface):
        sound = CommonTrend().fit_population(surface)
        return self.projection(surface, sound.a, sound.k, learned=sound.learned)


class KeepsACache(CommonTrend):
    def __init__(self, base_years=5, order=(0, 1, 0)):
        super().__init__(base_years, order)
        self.cache = {}


@pytest.fixture
def table(denmark):
    return denmark.query("80 <= age <= 90 and year > 1995")


def test_a_sound_model_passes(table):
    check_forecaster(Faulty(), table)


@pytest.mark.parametrize(
    ("model", "broken"),
    [
        (Faulty(OwnRandomNumbers), "random_state_fixes_the_paths"),
        (Faulty(CountsRows), "a_year_does_not_depend_on_the_other_years"),
        (Faulty(PathsOffCentre), "paths_agree_with_intervals"),
        (KeepsACache(), "constructor_only_stores_its_arguments"),
    ],
)
def test_a_fault_is_named(table, model, broken):
    with pytest.raises(AssertionError, match=broken):
        check_forecaster(model, table)


def test_a_table_of_rates_is_refused():
    with pytest.raises(ValueError, match="deaths and exposure"):
        check_forecaster(CommonTrend(), skmort.datasets.load_usa())
