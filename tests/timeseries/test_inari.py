import numpy as np
import pytest
from pytest import approx

from skmort.timeseries._inari import Inari, fit_inari


def process(alphas, totals=(10_000, 10_040, 10_010), variance=25.0):
    unused = np.zeros(0)
    return Inari(np.array(totals, float), 1, 3.0, np.array(alphas), variance, unused)


@pytest.mark.parametrize("alphas", [[0.5, 0.2], [-0.6, 0.25], [-0.4, -0.3]])
def test_recovers_known_coefficients(alphas):
    totals = process(alphas).simulate(4000, 1, np.random.default_rng(0))[0]
    found = fit_inari(totals.astype(float), 2, 1, "the totals")
    errors = np.sqrt(found.covariance.diagonal())
    assert errors[1:].max() < 0.02
    assert (np.abs(np.append(found.constant, found.alphas) - [3, *alphas]) < 3 * errors).all()
    assert found.variance == approx(25, rel=0.1)


def test_simulated_moments_agree_with_the_formulas():
    model = process([-0.6, 0.25], variance=4.0)
    totals = model.simulate(5, 100_000, np.random.default_rng(0))
    assert totals.dtype.kind == "i"
    assert model.mean(1) == approx([10_010 + 3 + 0.6 * 30 + 0.25 * 40])
    assert totals.mean(axis=0) == approx(model.mean(5), abs=0.1)
    # Most of this is the variance of thinning, which rounding a normal number would not have.
    assert model.next_variance() == approx(30 * 0.6 * 0.4 + 40 * 0.25 * 0.75 + 4)
    assert totals[:, 0].var() == approx(model.next_variance(), rel=0.02)


def test_coefficients_outside_the_range_of_thinning_are_shrunk():
    totals = 10_000 + np.round((-1.2) ** np.arange(25)).cumsum()
    with pytest.warns(UserWarning, match="outside the stable range"):
        assert -1 < fit_inari(totals, 1, 1, "the totals").alphas[0] < -0.9
