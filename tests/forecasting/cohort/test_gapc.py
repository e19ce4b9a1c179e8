import numpy as np
import pytest
from pytest import approx

import skmort
from skmort import GAPC
from tests.forecasting.helpers import expecting, pension_table

TABLE = pension_table(0)


def slope(x):
    return x - x.mean()


@pytest.mark.parametrize(
    ("general", "named"),
    [
        (GAPC(), skmort.PoissonLeeCarter()),
        (GAPC((1,), 1), skmort.AgePeriodCohort()),
        (GAPC((1, slope), None, False, "logit"), skmort.CairnsBlakeDowd()),
        (GAPC((1, slope), 1, False, "logit"), skmort.M6()),
        (GAPC((1, slope), lambda x: 80 - x, False, "logit"), skmort.M8(80)),
        (GAPC(cohort=1, cohort_trend=False), skmort.RenshawHaberman(cohort_trend=False)),
    ],
)
def test_it_reproduces_the_named_models(general, named):
    with expecting("is implausible"):
        found, expected = (it.fit(TABLE).forecast(10)["mx"].tolist() for it in (general, named))
    assert found == approx(expected, rel=1e-5)
    assert general.n_params_.item() == named.n_params_.item()


def test_the_attributes_give_the_fitted_rates():
    model = GAPC(("free", slope), cohort=1, clip=0, cohort_trend=False).fit(TABLE)
    age, year = TABLE["age"], TABLE["year"]

    def at(frame, keys):
        return frame.iloc[:, 0][keys].to_numpy()

    logs = at(model.ax_, age) + at(model.b0x_, age) * at(model.gc_, year - age)
    logs += at(model.bx_, age) * at(model.kt_, year) + at(model.bx2_, age) * at(model.kt2_, year)
    assert np.exp(logs) == approx(model.predict(TABLE))
    assert not hasattr(model, "kt3_")


def test_the_estimated_xc_is_the_most_likely(denmark):
    women = denmark.query("55 <= age <= 89 and sex == 'female'")
    best = skmort.M8().fit(women)
    others = [skmort.M8(xc).fit(women) for xc in (89, best.xc_.item() + 2, 110, 123)]
    assert best.deviance_.item() <= min(it.deviance_.item() for it in others)
    assert best.n_params_.item() == others[1].n_params_.item() + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "free"}, "tuple of age terms"),
        ({"period": (2,)}, r"period\[0\] must be"),
        ({"cohort": lambda x: x[1:]}, "each of the 12 ages"),
        ({"link": "probit"}, "link"),
    ],
)
def test_bad_terms_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        GAPC(**options).fit(TABLE)
