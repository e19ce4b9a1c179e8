"""Figures from R: StMoMo 0.4.1, demography 2.0.1 and forecast 8.20."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import skmort
from tests.forecasting.helpers import expecting, hmd_since_1960


@pytest.fixture
def reference(outside, denmark):
    """Each row of a reference file, with the table that it was computed on."""
    tables = {f"denmark_{sex}": part for sex, part in denmark.groupby("sex", observed=True)}
    tables["england_wales_male"] = pd.read_csv(outside / "tidy" / "england_wales_male.csv")

    def rows(name):
        for row in pd.read_csv(outside.parents[1] / "reference" / name).itertuples():
            table = tables[row.data]
            yield row, table[table.age.between(*map(int, row.ages.split("-")))]

    return rows


def rate65_h20(model, measure="mx"):
    with expecting("is implausible"):  # as R's forecast is too
        return model.forecast(20).query("age == 65")[measure].iloc[-1]


def test_likelihood_fits_match_stmomo(reference):
    for row, table in reference("likelihood_fits.csv"):
        if not row.exact:
            # gnm stalls here, and counts one parameter too few: its rank at that point.
            model = skmort.RenshawHaberman().fit(table)
            assert model.deviance_.item() <= row.deviance
            assert model.n_params_.item() == row.n_params + 1
            continue
        model = getattr(skmort, row.model)().fit(table)
        assert model.deviance_.item() == approx(row.deviance, rel=1e-6), row
        assert model.loglik_.item() == approx(row.loglik, rel=1e-6), row
        assert model.n_params_.item() == row.n_params, row
        assert model.residuals_.count().item() == row.n_cells, row
        assert model.aic_.item() == approx(2 * row.n_params - 2 * row.loglik)
        assert model.bic_.item() == approx(np.log(row.n_cells) * row.n_params - 2 * row.loglik)
        if not np.isnan(row.rate65_h20):
            found = rate65_h20(model, "mx" if row.link == "log" else "qx")
            assert found == approx(row.rate65_h20, rel=1e-2 if row.clip else 1e-5), row


def test_least_squares_fits_match_demography(reference):
    for row, table in reference("svd_fits.csv"):
        model = skmort.LeeCarter(adjust=row.adjust).fit(table)
        observed = skmort.LeeCarter(adjust=row.adjust, jump_off="observed").fit(table)
        k = model.kt_.iloc[:, 0]
        assert model.bx_.loc[65].item() == approx(row.b65, rel=1e-4)
        assert k.iloc[-1] - k.iloc[0] == approx(row.k_last_minus_first, rel=1e-4)
        assert model.deviance_.item() == approx(row.deviance, rel=1e-4)
        assert rate65_h20(model) == approx(row.m65_h20_fitted, rel=1e-4)
        assert rate65_h20(observed) == approx(row.m65_h20_observed, rel=1e-4)


@pytest.mark.parametrize(
    ("order", "aic", "k", "error"),
    [
        ((0, 1, 0), 188.250, -89.132, 12.387),
        ((2, 1, 0), 189.909, -91.451, 14.929),
        ((0, 1, 1), 190.078, -88.921, 11.869),
        ((0, 2, 1), 183.643, -121.312, 30.205),
    ],
)
def test_index_models_match_forecast_package(denmark, order, aic, k, error):
    model = skmort.PoissonLeeCarter(order=order).fit(denmark.query("sex == 'male'"))
    last = model.forecast_index(20).iloc[-1]
    assert model.arima_["aic"].item() == approx(aic, abs=2e-3)
    assert last.kt == approx(k, rel=1e-4)
    # R leaves out the error of the drift, which adds about 20 times its standard error.
    drift_error = model.arima_coef_["std_error"].droplevel("sex").get("drift", 0)
    assert (last.upper - last.kt) / 1.96 == approx(np.hypot(error, 20 * drift_error), rel=1e-2)


def test_cohort_models_fit_every_country_or_warn(outside):
    for folder in sorted((outside / "hmd").iterdir()):
        table = hmd_since_1960(folder).query("55 <= age <= 89 and sex != 'total'")
        for model in skmort.AgePeriodCohort(), skmort.M6(), skmort.M7(), skmort.Plat():
            with expecting("is implausible"):
                assert model.fit(table).forecast(20)["qx"].between(1e-4, 0.5).all(), folder.name


def test_a_cohort_index_without_a_trend_mends_renshaw_haberman(outside):
    table = hmd_since_1960(outside / "hmd" / "SWE")
    table = table.query("55 <= age <= 89 and sex == 'female'")
    with pytest.warns(UserWarning, match="did not converge.*cohort_trend=False"):
        skmort.RenshawHaberman().fit(table)
    model = skmort.RenshawHaberman(cohort_trend=False).fit(table)
    g = model.gc_["female"]
    assert np.polyfit(g.index - g.index[0], g, 1) == approx(0, abs=1e-8)
    assert model.converged_.item()


def test_m8_and_two_period_terms_match_stmomo(reference):
    for row, table in reference("stmomo_fits.csv"):
        if row.model == "M8":
            model = skmort.M8(row.xc, row.link, clip=row.clip).fit(table)
        else:
            model = skmort.GAPC(("free",) * int(row.model[9])).fit(table)
        assert model.deviance_.item() == approx(row.deviance, rel=1e-6), row
        assert model.loglik_.item() == approx(row.loglik, rel=1e-6), row
        assert model.n_params_.item() == row.n_params, row
        found = rate65_h20(model, "mx" if row.link == "log" else "qx")
        assert found == approx(row.rate65_h20, rel=1e-2 if row.model == "M8" else 1e-5), row


@pytest.mark.parametrize("country", ["AUS", "JPN"])
def test_cohorts_of_a_few_centenarians_do_not_stop_a_fit(outside, country):
    table = hmd_since_1960(outside / "hmd" / country).query("sex == 'male'")
    with expecting("too few deaths", "has no deaths", "has no survivors", "no exposure"):
        assert skmort.AgePeriodCohort().fit(table).converged_.item()
        assert skmort.M7().fit(table.query("age >= 55")).converged_.item()
