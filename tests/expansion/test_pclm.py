import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from skmort import PCLMExpander, abridge, datasets
from skmort.expansion._shapes import learned_shapes

TO_85 = [0, 1, *range(5, 86, 5)]
MEN = datasets.load_denmark().query("year == 2012 and sex == 'male'")


def thinned(people, seed=0):
    groups = abridge(MEN, TO_85)
    share = people / groups["exposure"].sum()
    deaths = np.random.default_rng(seed).poisson(groups["deaths"] * share)
    return groups.assign(deaths=deaths.astype(float), exposure=groups["exposure"] * share)


# From R's ungroup 1.4.4, with grouped exposure and BIC, before its rescaling.
@pytest.mark.parametrize(
    ("sex", "errors"),
    [("male", [0.19741, 0.05407, 0.13833]), ("female", [0.18525, 0.08036, 0.27363])],
)
def test_no_worse_than_ungroup(denmark, sex, errors):
    counts = denmark.query("year == 2012 and sex == @sex")
    fitted, counts = (
        PCLMExpander().fit(abridge(counts, TO_85)),
        counts.query("age < 99 and deaths > 0"),
    )
    error = np.abs(np.log(fitted.predict(counts, "deaths") / counts["deaths"]))
    for span, peer in zip([(0, 98), (30, 84), (85, 98)], errors, strict=True):
        assert error[counts["age"].between(*span)].mean() <= peer
    assert error.iloc[0] < 0.02


def test_the_fit_minimises_the_documented_loss():
    groups = thinned(200_000).query("50 <= age < 85")
    fitted = PCLMExpander(smoothing=1e3)
    result = fitted.fit_transform(groups)
    ages, exposure, deaths = (
        np.arange(50, 85),
        result["exposure"].to_numpy(),
        groups["deaths"].to_numpy(),
    )
    standard = learned_shapes()[ages, 0]

    def deviance(z):
        expected = (exposure * np.exp(standard + z)).reshape(-1, 5).sum(axis=1)
        return 2 * (deaths * np.log(deaths / expected) - deaths + expected).sum()

    def with_component(theta):
        return theta[1:] + theta[0] * learned_shapes()[ages, 1]

    def loss(theta):
        bends = np.exp((ages[1:-1] - 60) / 20) * np.diff(theta[1:], 2) ** 2
        slope = theta[1:][ages == 60] - theta[1:][ages == 59]
        loosely_held = theta[0] ** 2 + (slope.item() / 0.03) ** 2
        return deviance(with_component(theta)) + 1e3 * bends.sum() + loosely_held

    z = np.log(result["deaths"] / exposure).to_numpy() - standard
    assert_allclose(z, with_component(minimize(loss, np.zeros(36)).x), atol=0.01)
    assert fitted.params_["deviance"].item() == pytest.approx(deviance(z), abs=1e-3)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_criterion_is_at_its_least(criterion):
    table = thinned(500_000)
    fixed = [
        PCLMExpander(smoothing=s).fit(table).params_[criterion].item() for s in np.logspace(2, 8, 7)
    ]
    assert (
        PCLMExpander(smoothing=criterion).fit(table).params_[criterion].item() <= min(fixed) + 0.05
    )


@given(st.sampled_from([1_000, 5_000, 50_000]), st.integers(0, 2**32))
def test_small_counts_give_rates_that_keep_the_totals(people, seed):
    table = thinned(people, seed)
    result = PCLMExpander().fit_transform(table)
    assert (result["deaths"] / result["exposure"]).between(1e-9, 2).all()
    assert result["deaths"].sum() == pytest.approx(table["deaths"].sum())
    assert_allclose(abridge(result, TO_85)["exposure"], table["exposure"])


def test_large_schedules_keep_their_groups_unless_told_otherwise():
    table = abridge(MEN, TO_85)
    kept, smoothed = (
        np.abs(abridge(expander.fit_transform(table), TO_85)["deaths"] / table["deaths"] - 1)[
            7:
        ].max()
        for expander in (PCLMExpander(), PCLMExpander(interpolate_from=None))
    )
    assert kept < 0.01 < smoothed


def test_few_groups_and_no_deaths():
    table = pd.DataFrame(
        {"age": range(5, 35, 5), "width": 5, "deaths": [0, 0, 0, 0, 0, 3], "exposure": 1e3}
    )
    assert (PCLMExpander().fit_transform(table)["deaths"] > 0).all()
    with pytest.raises(ValueError, match="no deaths"):
        PCLMExpander().fit(table.assign(deaths=0))


@pytest.mark.parametrize("smoothing", ["reml", 0, None])
def test_bad_smoothing(smoothing):
    with pytest.raises(ValueError, match="smoothing must be"):
        PCLMExpander(smoothing=smoothing).fit(thinned(5000))
