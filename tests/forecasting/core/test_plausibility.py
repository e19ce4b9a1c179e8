"""The review that every forecaster gets from its base."""

import re
import warnings
from ast import literal_eval
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skmort
from benchmarks.plausibility import models, verdict
from skmort import PlausibilityWarning
from skmort.base import BaseForecaster, Projection
from tests.forecasting.helpers import hmd_since_1960, table_of

pytestmark = pytest.mark.filterwarnings("ignore::skmort.DataWarning")

YEARS, AGES = np.arange(1990, 2020), np.arange(101)
MODERN = 0.004 * np.exp(-2.0 * AGES) + 0.0002 + 0.00002 * np.exp(0.1 * AGES)


def steady(mx=MODERN, pace=0.015, people=None, seed=0):
    rates = np.outer(np.exp(-pace * (YEARS - YEARS[-1])), mx)
    survivors = np.exp(-np.cumsum(mx))
    exposure = np.tile(survivors / survivors.sum(), len(YEARS)) * (people or 1e7)
    table = table_of(rates, YEARS, AGES, exposure, people and np.random.default_rng(seed))
    return table.assign(width=np.where(table["age"] == 100, np.inf, 1), sex="female")


@dataclass(frozen=True)
class Scripted(Projection):
    factor: object

    def rates(self, years):
        ahead = np.maximum(years - self.last_year, 0)[:, None]
        return (
            self.surface.mx[-1] * self.factor(ahead, self.surface.ages) * np.ones((len(years), 1))
        )

    def sample(self, steps, noise):
        return np.tile(self.rates(self.last_year + steps), (len(noise), 1, 1))


class Script(BaseForecaster):
    """The last rates, times a given function of the years ahead and the ages."""

    def __init__(self, factor=None):
        self.factor = factor

    def fit_population(self, surface):
        return Scripted(surface, self.factor)


FAULTS = {
    "start": lambda h, x: 0.6 * 0.99**h,
    "jump": lambda h, x: 0.99**h * np.where(h < 12, 1, 0.85),
    "collapse": lambda h, x: 1.01**h,
    "explosion": lambda h, x: 0.966**h,
    "impossible_rate": lambda h, x: np.where((x == 99) & (h > 30), 100, 0.99**h),
    "rate": lambda h, x: np.where(x == 20, 0.8, 0.99) ** h,
    "age_order": lambda h, x: np.where(x < 95, 0.999, 0.97) ** h,
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_fault_is_found_and_nothing_else(check):
    model = Script(FAULTS[check]).fit(steady())
    (finding,) = skmort.diagnose(model).itertuples()
    assert (finding.population, finding.check) == ("female", check)
    assert str(finding.year) in finding.message
    with pytest.warns(PlausibilityWarning, match=re.escape(finding.message)):
        future = model.forecast(50)
    in_that_year = future[future["year"] == finding.year]
    if "expectancy" in finding.message:
        assert finding.value == pytest.approx(skmort.life_expectancy(in_that_year).item())
    elif check != "age_order":
        assert finding.value == in_that_year.set_index("age")["mx"][finding.age]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, -1])
def test_rates_that_are_no_numbers(bad):
    model = Script(lambda h, x: np.where((x == 40) & (h == 3), bad, 1)).fit(steady())
    findings = skmort.diagnose(model).set_index("check")
    assert findings.loc["impossible_rate", ["year", "age"]].tolist() == [2022, 40]


def test_every_way_of_asking_warns_for_its_own_years():
    model = Script(FAULTS["collapse"]).fit(steady())
    year = skmort.diagnose(model)["year"].item()
    late, early = (pd.DataFrame({"year": [2000, last], "age": 60}) for last in (year, year - 1))
    for ask, fails, passes in [
        (model.forecast, year - 2019, year - 2020),
        (model.simulate, year - 2019, year - 2020),
        (model.predict, late, early),
        (model.predict_interval, late, early),
    ]:
        with pytest.warns(PlausibilityWarning) as caught:
            ask(fails)
        assert [note.filename for note in caught] == [__file__]
        ask(passes)


def test_a_sound_forecast_gives_an_empty_frame():
    findings = skmort.diagnose(Script(lambda h, x: 0.985**h).fit(steady()), horizon=100)
    assert findings.empty
    assert list(findings) == ["population", "check", "year", "age", "value", "message"]


def test_a_country_of_high_mortality_may_gain_25_years():
    table = steady(0.12 * np.exp(-0.8 * AGES) + 0.006 + 0.0001 * np.exp(0.088 * AGES), pace=0.027)
    now = skmort.life_expectancy(table).iloc[-1]
    future = skmort.LeeCarter().fit(table).forecast(50)
    assert now < 52
    assert skmort.life_expectancy(future).iloc[-1] > now + 25


def test_a_total_outside_the_sexes():
    paces = {"female": (0.8, 0.01), "male": (1.2, 0.01), "total": (1, 0.02)}
    parts = [steady(level * MODERN, pace).assign(sex=sex) for sex, (level, pace) in paces.items()]
    findings = skmort.diagnose(skmort.LeeCarter().fit(pd.concat(parts)))
    assert findings[["population", "check"]].to_numpy().tolist() == [["total", "total"]]


def test_many_populations_give_few_warnings():
    table = pd.concat(steady().assign(area=f"area {number:02}") for number in range(40))
    model = Script(FAULTS["collapse"]).fit(table)
    with pytest.warns(PlausibilityWarning) as caught:
        model.forecast(50)
    assert len(caught) == 3
    assert "37 more" in str(caught[-1].message)
    assert skmort.diagnose(model)["population"].nunique() == 40


@pytest.mark.parametrize("name", models())
def test_every_model_warns_when_its_data_end_in_a_shock(denmark, name):
    table = skmort.abridge(denmark, range(91)).query("sex == 'male' and age >= 60")
    table = table.assign(deaths=table["deaths"] * np.where(table["year"] > 2010, 1.2, 1))
    model = getattr(skmort, name)(**{"age": 60} if name == "SkewKappaAdjuster" else {})
    # AutoForecaster sets the shock aside, so its forecast may be used.
    kind = skmort.DataWarning if name == "AutoForecaster" else PlausibilityWarning
    with pytest.warns(kind, match="shock"):
        model.fit(table).forecast(5)


def test_the_pandemic_in_the_united_states(outside):
    men = hmd_since_1960(outside / "hmd" / "USA").query("sex == 'male' and age >= 55")
    with pytest.warns(PlausibilityWarning, match="began in 2020.*Fit the years up to 2019"):
        skmort.LeeCarter().fit(men).forecast(29)
    skmort.LeeCarter().fit(men.query("year <= 2019")).forecast(31)


@pytest.mark.parametrize(
    ("name", "source", "ages", "horizon"),
    [
        ("M7", "korea_complete_1970_2023", (55, 100), 20),
        ("M6", "FRATNP", (55, 89), 50),
        ("AgePeriodCohort", "korea_complete_1970_2023", (0, 100), 50),
        ("Plat", "korea_complete_1970_2023", (0, 100), 50),
        ("RandomWalk", "iceland", (0, 105), 50),
    ],
)
def test_absurd_forecasts_of_real_women_come_with_remedies_that_work(
    outside, name, source, ages, horizon
):
    if source.isupper():
        table = hmd_since_1960(outside / "hmd" / source)
    else:
        table = skmort.read_table(outside / "tidy" / f"{source}.csv")
    women = table[(table["sex"] == "female") & table["age"].between(*ages)]
    model = getattr(skmort, name)().fit(women)
    with pytest.warns(PlausibilityWarning, match="se AutoForecaster") as caught:
        model.forecast(horizon)
    assert set(skmort.diagnose(model, horizon)["check"]) - {"shock"}
    skmort.AutoForecaster().fit(women).forecast(horizon)
    for key, value in re.findall(r"Use (\w+)=(.+?), or", str(caught[-1].message)):
        clone(model).set_params(**{key: literal_eval(value)}).fit(women).forecast(horizon)


def test_a_setting_is_offered_only_if_it_helps():
    table = steady()
    # Mortality fell at 6% a year until 1999, which the mean drift carries on.
    table["deaths"] *= np.exp(0.2 * np.maximum(1999 - table["year"], 0) * (table["age"] > 0) / 2)
    model = skmort.LeeCarter(adjust="none").fit(table)
    with pytest.warns(PlausibilityWarning, match="Use index_window=20, or"):
        model.forecast(50)
    model.set_params(index_window=20).fit(table).forecast(50)
    with pytest.warns(PlausibilityWarning, match=r"years\. Use AutoForecaster"):
        skmort.LeeCarter().fit(steady(pace=-0.02)).forecast(50)


def reviewed(model, table):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", PlausibilityWarning)
        return verdict(table, model.fit(table).forecast(50)), bool(caught)


populations = st.builds(
    lambda size, pace, seed, n_years: steady(MODERN, pace, int(10**size), seed).tail(101 * n_years),
    st.floats(np.log10(5000), 7),
    st.floats(0.005, 0.025),
    st.integers(0, 1000),
    st.integers(10, 30),
)


@given(populations, st.sampled_from(["LeeCarter", "RandomWalk", "CairnsBlakeDowd", "Plat"]))
def test_no_absurd_forecast_comes_without_a_warning(table, name):
    found, warned = reviewed(getattr(skmort, name)(), table)
    assert warned or found != "absurd"


@given(populations, st.sampled_from(["AutoForecaster", "PoissonLeeCarter", "SkewKappaAdjuster"]))
def test_the_main_models_are_never_absurd_where_mortality_falls(table, name):
    assert reviewed(getattr(skmort, name)(), table)[0] != "absurd"


def test_pipelines_and_searches_are_forecast_like_their_model(denmark):
    pipe = make_pipeline(skmort.KannistoTail(), skmort.RandomWalk())
    search = GridSearchCV(pipe, {"randomwalk__window": [20]}, cv=skmort.BacktestSplit(1, 1))
    for call in skmort.forecast, skmort.simulate, skmort.diagnose:
        for unfitted in pipe, search:
            with pytest.raises(NotFittedError):
                call(unfitted, 5)
    model = search.fit(denmark.query("age >= 60")).best_estimator_[-1]
    pd.testing.assert_frame_equal(skmort.forecast(search, 5, 0.9), model.forecast(5, 0.9))
    pd.testing.assert_frame_equal(
        skmort.simulate(search, 2, 3, 0).to_frame(), model.simulate(2, 3, 0).to_frame()
    )
    with pytest.raises(ValueError, match="KannistoTail cannot forecast"):
        skmort.forecast(search.best_estimator_[:1], 5)
    with pytest.raises(ValueError, match="refit=True"):
        skmort.forecast(clone(search).set_params(refit=False).fit(denmark), 5)
