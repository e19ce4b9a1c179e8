"""Intervals, paths and the bootstrap."""

import numpy as np
import pytest
from pytest import approx

import skmort
from tests.forecasting.helpers import LIKELIHOOD_MODELS, pension_table, table_of, wide

YEARS, AGES = np.arange(1970, 2020), np.arange(60, 72)
X = AGES - AGES.mean()


def walk(rng, drift, spread, n=50):
    return rng.normal(drift, spread, n).cumsum()[:, None]


def lee_carter(rng):
    return np.exp(-4 + 0.1 * X + walk(rng, -0.02, 0.02) * (1 - X / 10))


def logit_line(rng):
    odds = np.exp(-4 + walk(rng, -0.02, 0.02) + X * (0.1 + walk(rng, 0, 0.002)))
    return odds / (1 + odds / 2)


def age_period_cohort(rng):
    g = walk(rng, 0, 0.01, 62)[:, 0]
    return np.exp(-4 + 0.1 * X + walk(rng, -0.02, 0.02) + g[YEARS[:, None] - AGES - 1899])


def separate_walks(rng):
    return np.exp(-4 + rng.normal(-0.02, 0.02, (len(YEARS), len(AGES))).cumsum(axis=0))


@pytest.mark.parametrize(
    ("model", "truth", "exposure"),
    [
        (skmort.LeeCarter(), lee_carter, 1e7),
        (skmort.PoissonLeeCarter(), lee_carter, 1e7),
        (skmort.CairnsBlakeDowd(), logit_line, 1e7),
        (skmort.AgePeriodCohort(), age_period_cohort, 1e7),
        (skmort.RandomWalk(), separate_walks, 1e7),
        (skmort.RandomWalk(), separate_walks, 1e5),
    ],
)
@pytest.mark.filterwarnings("ignore:.*end in a shock")  # one of 200 random walks may
def test_intervals_cover_data_from_the_model(model, truth, exposure):
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        mx = truth(rng)
        future = model.fit(table_of(mx[:40], YEARS[:40], AGES, exposure, rng)).forecast(10, 0.95)
        covered.append(
            future["mx_lower"].le(mx[40:].ravel()) & future["mx_upper"].ge(mx[40:].ravel())
        )
    assert np.mean(covered) == approx(0.95, abs=0.03)


@pytest.mark.parametrize("model", [*LIKELIHOOD_MODELS, skmort.RandomWalk, skmort.LiLee])
def test_paths_agree_with_the_formula(model):
    model = model().fit(pension_table(1))
    future, paths = model.forecast(10, 0.9), model.simulate(10, 4000, random_state=0)
    width = np.log(future["mx_upper"] / future["mx_lower"])
    for level, column in (0.05, "mx_lower"), (0.5, "mx"), (0.95, "mx_upper"):
        assert (np.log(paths.quantile(level)["mx"] / future[column]) / width).abs().max() < 0.04


def test_random_walk_continues_each_age(denmark):
    table = denmark.query("sex == 'male' and 50 <= age < 90")
    mx = wide(table.assign(mx=table["deaths"] / table["exposure"]))
    future = wide(skmort.RandomWalk().fit(table).forecast(19))
    assert future[-1] == approx(mx[-1] * np.sqrt(mx[-1] / mx[0]))


def test_random_walk_does_not_accumulate_sampling_noise():
    table = table_of(np.full((50, 12), 0.01), YEARS, AGES, 2000, np.random.default_rng(0))
    last = skmort.RandomWalk().fit(table).forecast(30, 0.95).tail(12)
    # With 20 deaths a cell, noise gives a width of 1.5 in logs, or 8.6 if it were to add up.
    assert 1.2 < np.log(last["mx_upper"] / last["mx_lower"]).mean() < 2.2


@pytest.mark.parametrize("kind", ["poisson", "residual"])
def test_bootstrap_recovers_the_sampling_error(kind):
    mx = np.exp(-4 + np.outer(-0.05 * np.arange(20), 1 - X / 10))

    def fit(seed, **options):
        table = table_of(mx, YEARS[:20], AGES, 2e4, np.random.default_rng(seed))
        return skmort.PoissonLeeCarter(drift=True, **options).fit(table)

    def spread(model):
        future = model.forecast(1, 0.95)
        return np.log(future["mx_upper"] / future["mx_lower"]).to_numpy() / 3.92

    # At the oldest age b is small, so the error of a and b outweighs that of k.
    true_error = np.std([np.log(wide(fit(seed).forecast(1))[0, -1]) for seed in range(100)])
    plain, bootstrapped = fit(0), fit(0, n_bootstrap=200, bootstrap=kind, random_state=0)
    added = np.sqrt(spread(bootstrapped)[-1] ** 2 - spread(plain)[-1] ** 2)
    assert added == approx(true_error, rel=0.3)
    assert bootstrapped.forecast(5).equals(plain.forecast(5))


@pytest.mark.parametrize("kind", ["poisson", "residual"])
@pytest.mark.parametrize("model", LIKELIHOOD_MODELS)
def test_bootstrap_paths_surround_the_forecast(model, kind):
    table = pension_table(1, exposure=1e6)
    plain = model().fit(table).forecast(10, 0.95)
    found = model(n_bootstrap=10, bootstrap=kind, random_state=0).fit(table).forecast(10, 0.95)
    assert found.eval("mx_lower < mx < mx_upper").all()
    widths = [np.log(it["mx_upper"] / it["mx_lower"]).mean() for it in (found, plain)]
    assert 0.95 < widths[0] / widths[1] < 1.5


def test_bootstrap_depends_on_the_seed_and_not_on_n_jobs(denmark):
    def limits(seed, n_jobs):
        model = skmort.PoissonLeeCarter(n_bootstrap=30, random_state=seed, n_jobs=n_jobs)
        return model.fit(denmark).forecast(2, 0.9)["mx_upper"].tolist()

    assert limits(0, 2) == approx(limits(0, None), rel=1e-10)
    assert limits(1, None) != approx(limits(0, None), rel=1e-3)
