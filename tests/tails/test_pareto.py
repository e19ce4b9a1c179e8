import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import gammainc
from scipy.stats import genpareto

import skmort
from skmort import GKDEParetoTail, GompertzParetoTail
from tests.schedules.tables import closed_at_end

both = pytest.mark.parametrize("tail", [GKDEParetoTail, GompertzParetoTail])
OMEGA = ["omega", "omega_lower", "omega_upper"]


def threshold_qx(shape=-0.21, scale=4.0, end=100):
    """Gompertz's law to age 90, and a Pareto law from there."""
    body = np.exp(-2e-5 * (1.11 ** np.arange(91) - 1) / np.log(1.11))
    alive = np.append(body, body[-1] * genpareto.sf(np.arange(1, end - 89), shape, scale=scale))
    return 1 - alive[1:] / alive[:-1]


@pytest.fixture(scope="module")
def korea(outside):
    return pd.read_csv(outside / "tidy" / "korea_complete_2012.csv")


@pytest.mark.parametrize(
    ("tail", "sex", "threshold", "omega"),
    [
        (GKDEParetoTail, "male", 93, [110.78, 108.29, 113.28]),
        (GKDEParetoTail, "female", 96, [110.57, 107.45, 113.70]),
        (GompertzParetoTail, "male", 90, [108.27, 107.20, 109.34]),
        (GompertzParetoTail, "female", 91, [106.79, 106.21, 107.36]),
    ],
)
def test_korea_2012_against_an_independent_fit(korea, tail, sex, threshold, omega):
    params = tail().fit(korea).params_.loc[sex, 2012]
    assert params["threshold"] == threshold
    assert_allclose(params[OMEGA], omega, atol=0.05)


def test_korea_2012_bandwidths_and_flat_profile(korea):
    tail = GKDEParetoTail().fit(korea)
    assert_allclose(tail.params_["bandwidth"], [0.0274, 0.0353], atol=1e-4)
    assert_allclose(tail.params_["omega"], [110.52, 110.87], atol=0.1)  # Sung and Choi's
    profile = tail.profile_.loc["male", 2012]
    assert (profile["loglik"].max() - profile["loglik"].loc[92:97] < 1).all()
    assert profile.index.tolist() == list(range(85, 99))


def test_cross_validation_is_seeded_and_near_the_likelihoods_choice(korea):
    params = GKDEParetoTail(bandwidth="cv", random_state=0).fit(korea).params_
    assert params["bandwidth"].between(0.02, 0.1).all()
    alone = GKDEParetoTail(bandwidth="cv", random_state=0).fit(korea.query("sex == 'male'"))
    assert_frame_equal(alone.params_, params.loc[["male"]])


def test_cross_validation_says_when_it_does_not_smooth():
    old_ages_alone = closed_at_end(threshold_qx()[65:], first=65)
    with pytest.warns(UserWarning, match="too small to smooth"):
        GKDEParetoTail(bandwidth="cv", random_state=0).fit(old_ages_alone)


def test_known_law_comes_back():
    tail = GompertzParetoTail()
    result = tail.fit_transform(closed_at_end(threshold_qx()))
    found = tail.params_.iloc[0][["threshold", "shape", "scale", "omega", "B", "C"]]
    assert_allclose(found, [90, -0.21, 4, 90 + 4 / 0.21, 2e-5, 1.11], rtol=1e-4)
    assert_allclose(result["qx"], threshold_qx(end=110), rtol=1e-4)


@pytest.mark.parametrize("bandwidth", [0.05, "ml"])
def test_kernel_body_by_hand(bandwidth):
    table = closed_at_end(threshold_qx())
    tail = GKDEParetoTail(bandwidth=bandwidth).fit(table)
    b, ages = tail.params_["bandwidth"].item(), np.arange(65, 86)
    shares = skmort.life_table(table)["dx"].to_numpy() / 1e5
    alive = 1 - shares @ gammainc(np.arange(101)[:, None] / b + 1, ages / b)
    found = tail.predict(pd.DataFrame({"age": ages[:-1]}))
    assert_allclose(found, 1 - alive[1:] / alive[:-1], rtol=1e-6)


@both
def test_given_values_are_kept_and_the_table_ends_at_omega(tail):
    table, fitted = skmort.datasets.load_usa().query("year == 1990 and sex == 'male'"), tail()
    result = fitted.fit_transform(table)
    threshold, omega = fitted.params_.iloc[0][["threshold", "omega"]]
    assert result["qx"][: int(threshold)].tolist() == table["qx"].iloc[: int(threshold)].tolist()
    assert result[["age", "width", "qx"]].iloc[-1].tolist() == [min(int(omega), 130), np.inf, 1]


@both
def test_dip_at_the_top_gives_a_plateau_to_max_age(tail):
    fitted = tail(threshold_range=(90, 90), max_age=120)
    result = fitted.fit_transform(closed_at_end(threshold_qx(shape=0.1)))
    assert fitted.params_.iloc[0][["shape", *OMEGA]].tolist() == [0, np.inf, 90, np.inf]
    assert result["age"].max() == 120
    assert_allclose(result["qx"][90:120], result["qx"][90])


def test_average_is_weighted_by_the_likelihood():
    tail = GKDEParetoTail(select="average").fit(closed_at_end(threshold_qx()))
    likelihood = np.exp(tail.profile_["loglik"] - tail.profile_["loglik"].max())
    expected = np.average(tail.profile_["omega"], weights=likelihood)
    assert tail.params_["omega"].item() == pytest.approx(expected)


def test_interval_counts_real_deaths():
    table = closed_at_end(threshold_qx())
    life = skmort.life_table(table)
    counts = life[["age", "width"]].assign(deaths=4 * life["dx"], exposure=4 * life["Lx"])
    bare, real = (GompertzParetoTail().fit(t).params_.iloc[0] for t in (table, counts))
    margins = [params["omega_upper"] - params["omega"] for params in (bare, real)]
    assert margins[0] == pytest.approx(2 * margins[1], rel=1e-3)


@both
@pytest.mark.filterwarnings("ignore:Omega is unstable")
def test_counts_keep_the_totals_on_each_side_of_the_open_age(tail, denmark):
    table = denmark.query("year == 2012 and sex == 'female'")
    result = tail(threshold_range=(85, 97)).fit_transform(table)
    for ages in ("age < 85", "85 <= age < 99", "age >= 99"):
        assert_allclose(*(t.query(ages)[["deaths", "exposure"]].sum() for t in (result, table)))


@both
def test_table_that_ends_at_80_says_which_ages_are_needed(tail):
    with pytest.raises(ValueError, match="single ages from 65 to at least 86"):
        tail().fit(closed_at_end(threshold_qx()[:80]))


def test_short_table_says_which_thresholds_are_left_out():
    with pytest.warns(UserWarning, match="thresholds above 93 are not tried"):
        GompertzParetoTail().fit(closed_at_end(threshold_qx(end=95)))


def test_groups_and_holes_are_refused():
    table = closed_at_end(threshold_qx())
    with pytest.raises(ValueError, match="Put AutoExpander first"):
        GKDEParetoTail().fit(skmort.abridge(table))
    with pytest.raises(ValueError, match=r"Age 70 .*not observed"):
        GKDEParetoTail().fit(table.query("age != 70"))
