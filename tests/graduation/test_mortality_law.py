import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skmort
from skmort import MortalityLaw, PlausibilityWarning
from tests.graduation.tables import fund, men, reference, true_rates
from tests.schedules.tables import HP8, closed_at_end, hp8_qx

FORMULAS = {
    "gompertz": lambda x, p: p.A * np.exp(p.B * x),
    "makeham": lambda x, p: p.A * np.exp(p.B * x) + p.C,
    "kannisto": lambda x, p: p.A * np.exp(p.B * x) / (1 + p.A * np.exp(p.B * x)),
    "beard": lambda x, p: p.A * np.exp(p.B * x) / (1 + p.K * p.A * np.exp(p.B * x)),
    "gamma_gompertz": lambda x, p: (
        p.A * np.exp(p.B * x) / (1 + p.G * p.A * np.expm1(p.B * x) / p.B)
    ),
    "weibull": lambda x, p: (x / p.M) ** (p.M / p.sigma - 1) / p.sigma,
    "siler": lambda x, p: p.A * np.exp(-p.B * x) + p.C + p.D * np.exp(p.E * x),
}


def log_quadratic(x, level=-4.0, slope=0.1, bend=0.001):
    return np.exp(level + slope * (x - 70) + bend * (x - 70) ** 2)


@pytest.mark.parametrize("case", list(reference("laws").itertuples()), ids=lambda c: c.law)
def test_reaches_the_best_likelihood_found_in_r(request, case):
    country, year = case.data.split("_male_")
    table, name = men(request, country, case.ages, year), case.law.replace("ggom", "gamma_gom")
    law = MortalityLaw(name).fit(table)
    params = law.params_.iloc[0]
    assert_allclose(params[["loglik", "deviance"]], [case.loglik, case.deviance], atol=1e-4, rtol=0)
    assert_allclose(law.predict(pd.DataFrame({"age": [80, 98]})), [case.h80, case.h98], rtol=1e-4)
    ages = np.arange(131)
    expected = FORMULAS[name](ages + 0.5, params)
    assert_allclose(law.predict(pd.DataFrame({"age": ages})), expected, rtol=1e-10)
    k = len(params) - 5
    assert params["aic"] == pytest.approx(2 * k - 2 * case.loglik)
    assert params["bic"] == pytest.approx(k * np.log(len(table)) - 2 * case.loglik)


@pytest.mark.parametrize("grouped", [False, True])
def test_heligman_pollard_comes_back(grouped):
    qx = hp8_qx(np.arange(100), **HP8)
    table = skmort.abridge(closed_at_end(qx)) if grouped else closed_at_end(qx)
    law = MortalityLaw("heligman_pollard").fit(table.drop(columns="ex", errors="ignore"))
    assert_allclose(law.predict(pd.DataFrame({"age": range(100)})), qx, rtol=1e-4)


def test_heligman_pollard_keeps_the_deaths_of_a_tiny_country(outside):
    table = pd.read_csv(outside / "tidy" / "iceland.csv").query("year == 2022 and age < 100")
    deaths = MortalityLaw("heligman_pollard").fit_transform(table)["deaths"]
    assert deaths.sum() == pytest.approx(table["deaths"].sum(), rel=0.002)


def test_grouped_and_open_ages_give_the_law_of_the_single_ones():
    single = skmort.life_table(
        pd.DataFrame({"age": range(50, 130), "mx": true_rates(range(50, 130))})
    )
    counts = single.assign(deaths=single["dx"], exposure=single["Lx"])[
        ["age", "deaths", "exposure"]
    ]
    grouped = skmort.abridge(counts, [50, 60, 65, 70, 75, 80, 85])
    law = MortalityLaw().fit(grouped)
    assert_allclose(law.params_[["A", "B"]], [[2e-5, 0.1]], rtol=1e-5)
    assert_allclose(law.transform(grouped)["deaths"], grouped["deaths"], rtol=1e-5)
    # Without widths, ages are the fitted groups only if they all begin one.
    assert_allclose(law.predict(grouped[["age"]]), law.predict(grouped))
    assert_allclose(law.predict(counts[["age"]]), single["mx"], rtol=1e-5)


def test_standard_errors_are_those_of_a_poisson_regression():
    table = fund(0)
    law = MortalityLaw().fit(table)
    design = np.column_stack([np.ones(len(table)), table["age"]])
    information = design.T * law.predict(table, "deaths") @ design
    variances = (design @ np.linalg.inv(information) * design).sum(axis=1)
    assert_allclose(law.rates_["se"], np.sqrt(variances), rtol=2e-3)


def test_a_function_is_a_law_whose_parameters_may_change_sign():
    table = fund(0).assign(
        deaths=lambda t: t["exposure"] * log_quadratic(t["age"] + 0.5, bend=-4e-4)
    )
    law = pickle.loads(pickle.dumps(MortalityLaw(log_quadratic).fit(table)))
    assert_allclose(law.params_[["level", "slope", "bend"]], [[-4, 0.1, -4e-4]], rtol=1e-5)
    own = MortalityLaw(lambda x, a, b: a * np.exp(b * x), initial={"a": 1e-3, "b": 0.05})
    assert_allclose(own.fit(table).predict(table), MortalityLaw().fit(table).predict(table), 1e-5)


def test_a_function_is_not_read_where_it_is_negative():
    law = MortalityLaw(lambda x, a=0.001, b=40: a * (x - b)).fit(fund(0).query("age < 75"))
    with pytest.raises(ValueError, match="no positive rate at age 20"):
        law.predict(pd.DataFrame({"age": [70, 20]}))


def test_a_law_of_adults_warns_on_children(denmark):
    table = denmark.query("year == 2012")
    with pytest.warns(PlausibilityWarning, match="age 0 has a rate.*from 30 on") as caught:
        MortalityLaw().fit(table)
    assert len(caught) == 1
    MortalityLaw().fit(table.query("age >= 30"))


def test_a_law_of_all_ages_warns_without_children():
    with pytest.warns(skmort.DataWarning, match="childhood.*makeham"):
        law = MortalityLaw("siler").fit(fund(0))
    lower, upper = law.predict_interval(pd.DataFrame({"age": [0]}))[0]
    assert upper > 100 * lower


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "perks"}, "law.*'gompertz'.*'perks'"),
        ({"initial": {"A": 1}}, "initial.*function"),
        ({"law": lambda x, a, b: a * x**b}, r"starting value.*\['a', 'b'\]"),
        ({"law": log_quadratic, "initial": {"curve": 1}}, r"initial has \['curve'\]"),
        ({"law": log_quadratic, "initial": {"bend": "low"}}, "initial bend must be a number"),
        ({"law": lambda x, a=-1: a * x}, "no positive, finite rate at age 55"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        MortalityLaw(**options).fit(fund(0))


def test_too_few_groups_are_refused():
    with pytest.raises(ValueError, match=r"3 parameters.*2 observed"):
        MortalityLaw("makeham").fit(fund(0).query("age in (70, 71)"))
