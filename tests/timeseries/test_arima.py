import warnings
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from skmort.timeseries._arima import fit_arima

YEARS = np.arange(1950, 2020)


def series(seed, ar=0.5, d=1):
    values = lfilter([1], [1, -ar], np.random.default_rng(seed).normal(-0.5, 1, len(YEARS)))
    for _ in range(d):
        values = values.cumsum()
    return values


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "order", [(0, 1, 0), (1, 1, 0), (1, 0, 0), (1, 2, 0), (2, 1, 0), (1, 1, 1)]
)
@pytest.mark.parametrize("missing", [[], [20, 21, 50]])
def test_agrees_with_the_kalman_filter(order, missing):
    values = series(0, d=order[1])
    values[missing] = np.nan
    known = ~np.isnan(values)
    ours = fit_arima(YEARS[known], values[known], order, True, "k")
    theirs = ARIMA(values, order=order, trend=["c", "t", "n"][order[1]]).fit()
    assert ours.loglik == approx(theirs.llf, abs=2e-3)
    assert ours.ar == approx(theirs.arparams, abs=2e-3)
    assert ours.forecast(5)[0] == approx(theirs.forecast(5), abs=0.02)


def test_a_walk_has_the_textbook_variance_and_errors():
    values, steps = series(0, ar=0), np.arange(1, 11)
    model, variance = fit_arima(YEARS, values, (0, 1, 0), True, "k"), np.diff(values).var(ddof=1)
    assert model.variances(steps) == approx(variance * (steps + steps**2 / 69))
    assert model.coefficients()["drift"] == approx((np.diff(values).mean(), (variance / 69) ** 0.5))


def test_the_error_of_a_lag_is_near_its_asymptotic_value():
    estimate, error = fit_arima(YEARS, series(0), (1, 1, 0), True, "k").coefficients()["ar1"]
    assert error == approx(np.sqrt((1 - estimate**2) / 69), rel=0.1)


@pytest.mark.parametrize(("ar", "d", "order"), [(0, 1, (0, 1, 0)), (-0.7, 1, (1, 1, 0))])
def test_the_search_finds_the_order_at_any_scale(ar, d, order):
    for scale in 0.001, 1000:
        assert fit_arima(YEARS, scale * series(1, ar, d), "bic", True, "k").order == order


def test_persistence_is_capped():
    assert fit_arima(YEARS, series(0), (1, 0, 0), False, "k", 0.9).ar == approx([0.9])


def noisy_walk(seed, n):
    """Like the index of a small country, whose likelihood has a second maximum at ma1 = -1."""
    rng = np.random.default_rng(seed)
    return rng.normal(-2, 1, n).cumsum() + rng.normal(0, 1.5, n)


def kalman_loglik(values, order):
    p, d, q = order
    model = ARIMA(np.diff(values, d), order=(p, 0, q), trend="c" if d == 1 else "n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(cov_type="none").llf


@pytest.mark.parametrize("order", list(product(range(3), (1, 2), range(3))), ids=str)
def test_every_searched_order_is_at_least_as_likely_as_statsmodels_fit(order):
    for seed in range(3):
        values = noisy_walk(seed, 15 + 7 * seed)
        ours = fit_arima(YEARS[: len(values)], values, order)
        assert ours.loglik > kalman_loglik(values, order) - 1e-3


def test_a_moving_average_is_the_best_of_its_whole_range():
    thetas, n = np.linspace(-1, 1, 201), 19
    bands = np.eye(n, k=1) + np.eye(n, k=-1)
    covariances = np.multiply.outer(1 + thetas**2, np.eye(n)) + np.multiply.outer(thetas, bands)
    precisions, with_two_maxima = np.linalg.inv(covariances), 0
    for seed in range(60):
        values = noisy_walk(seed, n + 1)
        drifts = precisions.sum(axis=1) @ np.diff(values) / precisions.sum(axis=(1, 2))
        errors = np.diff(values) - drifts[:, None]
        variances = np.einsum("ti,tij,tj->t", errors, precisions, errors) / n
        logliks = (np.linalg.slogdet(precisions)[1] - n * np.log(2 * np.pi * np.e * variances)) / 2
        with_two_maxima += logliks[0] > logliks[1] and logliks.argmax() > 0
        model = fit_arima(YEARS[: n + 1], values, (0, 1, 1))
        assert model.loglik == approx(logliks.max(), abs=1e-3)
    assert with_two_maxima >= 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": [2000, 2002, 2001, 2003]}, "rising order"),
        ({"years": [2000, 2000.5, 2001, 2002]}, "whole numbers"),
        ({"values": [1, 2, 3]}, "one value"),
        ({"values": [1, np.nan, 3, 4]}, "not finite in 2001"),
        ({"order": (0, 3, 0)}, "d in order"),
        ({"order": (2, 1, 0)}, "at least 5 years.*smaller order"),
        ({"years": [2000, 2001], "values": [1, 2]}, r"Give more years\.$"),
        ({"drift": "no"}, "drift"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_arima(**({"years": range(2000, 2004), "values": [4, 2, 1, 0]} | arguments))
