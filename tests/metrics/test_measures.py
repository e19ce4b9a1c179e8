import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_poisson_deviance

from skmort import metrics

OBSERVED, PREDICTED = [2, 0, np.nan, 4], [3, 1, 100, 1]


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.mean_error, -1 / 3),
        (metrics.mean_absolute_error, 5 / 3),
        (metrics.mean_absolute_percentage_error, (1 / 2 + 3 / 4) / 2),
        (metrics.sum_squared_error, 11),
        (metrics.poisson_deviance, 3 * mean_poisson_deviance([2, 0, 4], [3, 1, 1])),
    ],
)
def test_point_errors(metric, expected):
    assert metric(OBSERVED, PREDICTED) == pytest.approx(expected)
    with pytest.raises(ValueError, match="one prediction for each"):
        metric(OBSERVED, PREDICTED[:1])
    with pytest.raises(ValueError, match="no observation"):
        metric([np.nan], [1])


def test_coverage_and_interval_score():
    observed, lower, upper = [0, 2, 3, 6, np.nan], [1] * 5, [3] * 5
    assert metrics.coverage(observed, lower, upper) == 0.5
    assert metrics.interval_score(observed, lower, upper, 0.8) == pytest.approx(2 + 10 * 4 / 4)


def test_crps_of_a_normal_forecast():
    z = np.array([-2, 0, 0.7])
    samples = np.tile(stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[::-1], (3, 1))
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert metrics.crps(z, samples) == pytest.approx(exact.mean(), rel=1e-4)
    assert metrics.crps([1], [[3]]) == 2
