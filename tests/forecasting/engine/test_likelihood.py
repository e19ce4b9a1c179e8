import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sklearn.exceptions import ConvergenceWarning

import skmort
from tests.forecasting.helpers import COHORT_MODELS, LIKELIHOOD_MODELS, expecting, pension_table

COHORT_TRENDS = dict(zip(COHORT_MODELS, [1, 0, 1, 2, 2], strict=True))


def by_hand(model, table):
    """The documented formula, from the learned attributes: m, or q under the logit."""
    x, kind = table["age"] - table["age"].mean(), type(model)

    def at(name, keys):
        return getattr(model, name).iloc[:, 0].reindex(keys).to_numpy()

    predictor = at("kt_", table["year"])
    if kind in (skmort.PoissonLeeCarter, skmort.RenshawHaberman):
        predictor = predictor * at("bx_", table["age"])
    loadings = {
        skmort.CairnsBlakeDowd: [x],
        skmort.M6: [x],
        skmort.M7: [x, x**2 - x.var(ddof=0)],
        skmort.Plat: [-x, np.maximum(-x, 0)],
    }
    for number, loading in enumerate(loadings.get(kind, []), 2):
        predictor = predictor + loading.to_numpy() * at(f"kt{number}_", table["year"])
    if kind in COHORT_MODELS:
        predictor = predictor + at("gc_", table["year"] - table["age"])
    if hasattr(model, "ax_"):
        return np.exp(predictor + at("ax_", table["age"]))
    return 1 / (1 + np.exp(-predictor))


@pytest.mark.parametrize("kind", LIKELIHOOD_MODELS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), gap=st.sets(st.integers(2005, 2012), max_size=2))
def test_constrained_parameters_still_maximise_the_likelihood(kind, seed, gap):
    table = pension_table(seed)
    table = table[~table["year"].isin(gap)]
    model = kind().fit(table)
    has_level = hasattr(model, "ax_")
    rates = by_hand(model, table)
    kept = ~np.isnan(rates)
    assert rates[kept] == approx(model.predict(table[kept], "mx" if has_level else "qx"))

    # At the maximum, fitted and observed deaths agree by year (weighted by b), age and cohort.
    size = table["exposure"] + (not has_level) * table["deaths"] / 2
    excess = (table["deaths"] - size * rates)[kept]
    b = model.bx_.iloc[:, 0].reindex(table["age"][kept]).to_numpy() if hasattr(model, "bx_") else 1
    assert (excess * b).groupby(table["year"]).sum().abs().max() < 0.01
    margins = [table["age"]] * has_level
    margins += [table["year"] - table["age"]] * (kind in COHORT_MODELS)
    for margin in margins:
        assert excess.groupby(margin).sum().abs().max() < 0.01

    for name in "kt_", "kt2_", "kt3_":
        if has_level and hasattr(model, name):
            assert getattr(model, name).sum().item() == approx(0, abs=1e-7)
    if hasattr(model, "bx_"):
        assert model.bx_.sum().item() == approx(1)
    if kind in COHORT_MODELS:
        g = model.gc_.iloc[:, 0]
        trend = np.polyfit(g.index - g.index[0], g, COHORT_TRENDS[kind])
        assert trend == approx(0, abs=1e-8)
    with expecting("is implausible"):
        assert model.forecast(100)["qx"].between(0, 1).all()


@pytest.mark.parametrize("kind", COHORT_MODELS)
def test_clipped_cohorts_do_not_count(kind):
    table = pension_table(1)
    born = table["year"] - table["age"]
    corners = ~born.between(born.min() + 3, born.max() - 3)
    changed = table.assign(deaths=table["deaths"] * (1 + corners))
    found, expected = (kind().fit(t).forecast(10)["mx"].tolist() for t in (changed, table))
    assert found == approx(expected, rel=1e-5)
    assert len(kind(clip=0).fit(table).gc_) == born.nunique()
    with pytest.raises(ValueError, match="clip=12 leaves too little"):
        kind(clip=12).fit(table)


def test_an_open_group_has_its_own_level(denmark):
    table = skmort.abridge(denmark.query("age >= 60 and sex == 'male'"), range(60, 86))
    top = table.query("age == 85")
    deaths = skmort.CairnsBlakeDowd().fit(table).predict(top, "deaths")
    assert deaths.sum() == approx(top["deaths"].sum(), rel=1e-3)


@pytest.mark.parametrize("kind", LIKELIHOOD_MODELS)
def test_stopping_early_warns(kind):
    with pytest.warns(ConvergenceWarning, match="did not converge for sex=male in 1 steps"):
        model = kind(max_iter=1).fit(pension_table(0).assign(sex="male"))
    assert not model.converged_.item()


def test_a_cohort_without_survivors_has_a_finite_effect():
    table = pension_table(0)
    table.loc[table["year"] - table["age"] == 1932, ["deaths", "exposure"]] = 1, 0.5
    with pytest.warns(UserWarning, match="cohort 1932 .* half a survivor"):
        assert 4 < skmort.M6().fit(table).gc_.loc[1932].item() < 8


@pytest.mark.parametrize("kind", [skmort.CairnsBlakeDowd, skmort.M6, skmort.M7])
def test_models_of_pension_ages_warn_of_the_young(kind, denmark):
    males = denmark.query("sex == 'male'")
    with pytest.warns(skmort.PlausibilityWarning, match="sex=male.*over a factor of 2 at ages 0"):
        kind().fit(males).forecast(1)
    kind().fit(males.query("age >= 40")).forecast(1)


def test_chance_is_no_misfit():
    sparse = pension_table(0, n_years=4, n_ages=30, exposure=50)
    fitted = skmort.CairnsBlakeDowd().fit(sparse).predict(sparse, "deaths")
    by_age = sparse.assign(fitted=fitted).groupby("age").sum()
    assert (by_age["fitted"] > 2 * by_age["deaths"]).any()
