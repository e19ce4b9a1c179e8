"""Small made-up tables, and ways to read a model's output."""

import warnings
from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd

import skmort

COHORT_MODELS = [skmort.AgePeriodCohort, skmort.RenshawHaberman, skmort.M6, skmort.M7, skmort.Plat]
LIKELIHOOD_MODELS = [skmort.PoissonLeeCarter, skmort.CairnsBlakeDowd, *COHORT_MODELS]
TREND_MODELS = [skmort.LeeCarter, skmort.PoissonLeeCarter, skmort.RandomWalk, skmort.LiLee]


def table_of(mx, years, ages, exposure=None, rng=None):
    """A table from rates as years by ages: counts if there is exposure, noisy if there is rng."""
    table = pd.DataFrame({"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))})
    if exposure is None:
        return table.assign(mx=np.ravel(mx))
    expected = np.ravel(mx) * exposure
    return table.assign(deaths=rng.poisson(expected) if rng else expected, exposure=exposure)


def pension_table(seed, n_years=20, n_ages=12, exposure=1e5):
    """Poisson deaths around a surface with age, period and cohort effects."""
    rng = np.random.default_rng(seed)
    t, x = np.arange(n_years)[:, None], np.arange(n_ages)
    k = rng.normal(-0.02, 0.04, n_years).cumsum()[:, None]
    g = rng.normal(0, 0.02, n_years + n_ages)
    mx = np.exp(-4.5 + 0.1 * x + k * np.linspace(1.8, 0.2, n_ages) + g[t - x + n_ages])
    return table_of(mx, 2000 + t[:, 0], 60 + x, exposure, rng)


@cache
def hmd_since_1960(folder):
    with warnings.catch_warnings(action="ignore"):
        return skmort.read_table(*folder.glob("*s_1x1.txt")).query("year >= 1960")


def wide(table, column="mx"):
    """One population's column as an array of years by ages."""
    return table.pivot(index="year", columns="age", values=column).to_numpy()


def fitted(model, table):
    return wide(table.assign(mx=model.predict(table, "mx")))


@contextmanager
def expecting(*patterns):
    """Allow these warnings, and no others."""
    with warnings.catch_warnings():
        for pattern in patterns:
            warnings.filterwarnings("ignore", f".*{pattern}")
        yield
