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
