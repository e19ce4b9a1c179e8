"""The options that say how the period and cohort indices go on."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from tests.forecasting.helpers import COHORT_MODELS, pension_table

TABLE = pension_table(1)


def future_cohort_effects(model):
    """g of the cohorts that reach age 60 in the next 30 years, for an age-period-cohort model."""
    k = model.kt_.iloc[:, 0]
    ahead = np.arange(1, 31)
    mx = model.predict(pd.DataFrame({"year": 2019 + ahead, "age": 60}))
    return np.log(mx) - model.ax_.loc[60].item() - k[2019] - ahead * (k[2019] - k[2000]) / 19


def test_the_cohort_index_follows_its_order_and_drift():
    walk = skmort.AgePeriodCohort(cohort_order=(0, 1, 0)).fit(TABLE)
    g = walk.gc_.iloc[:, 0].to_numpy()
    assert np.diff(future_cohort_effects(walk)) == approx(np.diff(g).mean())
    level = skmort.AgePeriodCohort(cohort_order=(0, 1, 0), cohort_drift=False).fit(TABLE)
    assert future_cohort_effects(level) == approx(g[-1])
    noise = skmort.AgePeriodCohort(cohort_order=(0, 0, 0)).fit(TABLE)
    assert future_cohort_effects(noise) == approx(0, abs=1e-9)


def test_the_index_window_sets_the_drift_and_its_error():
    model = skmort.CairnsBlakeDowd(index_window=8).fit(TABLE)
    recent = skmort.CairnsBlakeDowd(window=8).fit(TABLE)
    for column in "mx", "mx_upper":
        found, expected = (it.forecast(10, 0.9)[column].tolist() for it in (model, recent))
        assert found == approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", COHORT_MODELS)
def test_index_options_change_the_future_and_not_the_past(kind):
    plain, query = kind().fit(TABLE), TABLE.query("year - age <= 1956")
    for options in {"index_window": 8}, {"cohort_order": (1, 0, 0)}, {"cohort_drift": False}:
        model = kind(n_bootstrap=2, random_state=0, **options).fit(TABLE)
        assert model.predict(query) == approx(plain.predict(query))
        assert model.forecast(10)["mx"].tolist() != approx(plain.forecast(10)["mx"].tolist())


@pytest.mark.parametrize(
    "options", [{"cohort_order": (1, 3, 0)}, {"cohort_drift": "no"}, {"index_window": 2}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        skmort.M6(**options).fit(TABLE)
