import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skmort
from skmort import WhittakerHenderson
from tests.graduation.tables import fund, men, reference, true_rates

SURFACE = {"over": "age_and_year"}


@pytest.mark.parametrize(
    "case", list(reference("whittaker_fits").itertuples()), ids=lambda c: c.case
)
def test_agrees_with_r(request, case):
    table = men(request, case.data.removesuffix("_male"), case.ages, case.years)
    is_surface = "2d" in case.case
    options = {"order": case.order, "infant_peak": False} | (SURFACE if is_surface else {})
    lambdas = (case.lambda_age, case.lambda_year) if is_surface else case.lambda_age
    fixed = WhittakerHenderson(lambdas, **options).fit(table)
    assert_allclose(
        fixed.params_[["edf", "deviance", "reml"]],
        [[case.edf, case.deviance, case.reml]],
        rtol=1e-6,
    )
    values = reference("whittaker_values").query("case == @case.case").drop(columns="case")
    both = values.merge(fixed.rates_, on=["year", "age"], suffixes=("_r", ""))
    assert len(both) == len(values)
    assert_allclose(np.log(fixed.predict(both)), both["log_rate"], atol=1e-8)
    assert_allclose(both["se"], both["se_r"], rtol=1e-5)
    if case.chosen == "REML":
        chosen = WhittakerHenderson(**options).fit(table).params_.filter(like="smoothing")
        assert_allclose(chosen.iloc[0], lambdas, rtol=1e-2)


@pytest.mark.filterwarnings("ignore:.*implausible at the oldest ages")
@given(st.integers(0, 1000), st.sampled_from([500, 20_000, 10**7]), st.integers(1, 4))
def test_deaths_are_kept_and_no_smoothing_is_much_more_likely(seed, lives, order):
    table, graduation = fund(seed, lives), WhittakerHenderson(order=order)
    assert graduation.fit_transform(table)["deaths"].sum() == pytest.approx(table["deaths"].sum())
    best = graduation.params_.iloc[0]
    for factor in (0.7, 1.5):
        other = WhittakerHenderson(best["smoothing"] * factor, order).fit(table)
        assert other.params_["reml"].item() > best["reml"] - 0.01


@pytest.mark.parametrize("options", [{}, SURFACE], ids=["curve", "surface"])
def test_the_infant_peak_and_the_open_group_stay_off_the_curve(denmark, options):
    table = skmort.abridge(denmark.query("year > 2008 and sex == 'male'"), range(86))
    result = WhittakerHenderson(**options).fit_transform(table)
    ratio = result.groupby("age")["deaths"].sum() / table.groupby("age")["deaths"].sum()
    assert_allclose(ratio[[0, 85]], 1, atol=0.01)
    assert_allclose(ratio[[83, 84]], 1, atol=0.05)
    through = WhittakerHenderson(infant_peak=False, **options).fit_transform(table)
    assert (through["deaths"] / result["deaths"])[table["age"] == 1].min() > 1.5


def test_an_infant_and_an_open_group_without_deaths_get_rates(denmark):
    table = denmark.query("year == 2012 and sex == 'female'")
    thinned = np.random.default_rng(0).binomial(table["deaths"].astype(int), 0.003)
    thinned[[0, -1]] = 0
    table = table.assign(deaths=thinned, exposure=0.003 * table["exposure"])
    mx = WhittakerHenderson().fit(table).predict(table)
    assert 3 < mx[0] / mx[1] < 15
    assert 1 < mx[-1] / mx[-2] < 1.5


@pytest.mark.parametrize("smoothing", [1e12, 1e30])
def test_heavy_smoothing_gives_gompertz_on_any_grid(smoothing):
    table = skmort.abridge(fund(0), [55, 56, 60, 65, 70, 72, 80, 85, 90, 95])
    logs = np.log(WhittakerHenderson(smoothing).fit(table).predict(table))
    slopes = np.diff(logs) / np.diff(table["age"] + table["width"] / 2)
    assert_allclose(slopes, slopes[0], rtol=1e-5)


def test_a_surface_spans_absent_years_and_ragged_ages():
    table = fund(0, years=range(2010, 2020))
    absent = (table["year"] == 2014) | (table["age"] > table["year"] - 1920)
    graduation = WhittakerHenderson(**SURFACE)
    assert len(graduation.fit_transform(table[~absent])) == (~absent).sum()
    blank = WhittakerHenderson(**SURFACE).fit(table.assign(deaths=table["deaths"].mask(absent)))
    assert_allclose(graduation.predict(table), blank.predict(table))
    assert_allclose(graduation.predict(table), true_rates(table["age"]), rtol=0.15)
    assert graduation.params_.index.tolist() == ["all"]


def test_a_long_surface_matches_dense_algebra():
    table = fund(1, years=range(2000, 2012)).query("70 <= age < 75")
    graduation = WhittakerHenderson((30, 500), (2, 1), **SURFACE).fit(table)
    by_age, by_year = np.diff(np.eye(5), 2, axis=0), np.diff(np.eye(12), axis=0)
    penalty = 30 * np.kron(np.eye(12), by_age.T @ by_age) + 500 * np.kron(
        by_year.T @ by_year, np.eye(5)
    )
    expected = graduation.predict(table, "deaths")
    assert_allclose(
        table["deaths"] - expected, penalty @ np.log(graduation.predict(table)), atol=1e-7
    )
    variances = np.linalg.inv(np.diag(expected) + penalty).diagonal()
    assert_allclose(graduation.rates_["se"] ** 2, variances, rtol=1e-5)


def test_rates_without_counts_are_smoothed_by_their_own_scatter():
    table = fund(0, 50_000)
    rates = table.assign(mx=table["deaths"] / table["exposure"])[["year", "age", "mx"]]
    graduation = WhittakerHenderson().fit(rates)
    assert graduation.params_["edf"].item() < 6
    smooth = rates.assign(mx=true_rates(rates["age"]) + 0.002)
    assert_allclose(graduation.transform(smooth)["mx"], smooth["mx"], rtol=1e-3)


def test_each_population_is_a_surface_of_its_own(denmark):
    table = denmark.query("year > 2005 and 60 <= age < 80")
    both = WhittakerHenderson(**SURFACE).fit(table)
    alone = WhittakerHenderson(**SURFACE).fit(table.query("sex == 'male'"))
    assert_frame_equal(both.params_.loc[["male"]], alone.params_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smoothing": "gcv"}, "smoothing.*'reml'"),
        ({"smoothing": 0}, "smoothing.*above 0"),
        ({"smoothing": (1, 2)}, "over='age_and_year' a pair"),
        ({"order": 5}, "order.*1 to 4"),
        ({"over": "year"}, "over.*'age_and_year'"),
        (SURFACE, "needs 3 years.*has 1"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        WhittakerHenderson(**options).fit(fund(0))


def test_too_little_data_is_refused_with_a_remedy_that_works():
    table = fund(0, years=range(2018, 2022))
    table.loc[(table["year"] == 2019) & (table["age"] != 80), "deaths"] = 0
    with pytest.raises(ValueError, match=r"in 2019 has deaths in 1 .*over='age_and_year'"):
        WhittakerHenderson().fit(table)
    WhittakerHenderson(**SURFACE).fit(table)
    with pytest.raises(ValueError, match="needs 3 age groups"):
        WhittakerHenderson().fit(table.query("age < 57"))


def test_a_surface_refuses_groups_that_differ_between_years(denmark):
    early, late = denmark.query("2008 <= year < 2010"), denmark.query("year >= 2010")
    with pytest.raises(ValueError, match=r"both 90 and 90\+.*abridge"):
        WhittakerHenderson(**SURFACE).fit(pd.concat([skmort.abridge(early, range(91)), late]))
