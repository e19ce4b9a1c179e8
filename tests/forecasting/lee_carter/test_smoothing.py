"""Poisson Lee-Carter where deaths are too few for a sound maximum."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import skmort
from skmort import DataWarning, PoissonLeeCarter
from tests.forecasting.helpers import expecting


@pytest.fixture
def town(denmark):
    men = denmark.query("year > 2002 and sex == 'male'")
    deaths = np.random.default_rng(0).poisson(men["deaths"] / 200)
    return men.assign(deaths=deaths, exposure=men["exposure"] / 200)


def assert_sound(model):
    future = model.forecast(50)
    yearly = skmort.life_expectancy(future).groupby("sex").diff().dropna()
    assert yearly.between(0, 0.4).all() and future["mx"].between(1e-6, 5).all()


def test_a_sound_maximum_stays_as_it_is(denmark):
    auto, plain = (PoissonLeeCarter(smoothing=it).fit(denmark) for it in ("auto", 0))
    assert auto.smoothing_.tolist() == [0, 0]
    assert_frame_equal(auto.forecast(30, 0.9), plain.forecast(30, 0.9))


def test_few_deaths_get_the_penalised_fit_that_the_warning_names(town):
    with pytest.warns(DataWarning, match="penalised fit.*smoothing=1"):
        auto = PoissonLeeCarter().fit(town)
    assert_sound(auto)
    assert_frame_equal(auto.bx_, PoissonLeeCarter(smoothing=1).fit(town).bx_)


def test_more_smoothing_gives_a_smoother_b_and_a_looser_fit(denmark):
    fits = [PoissonLeeCarter(smoothing=it).fit(denmark) for it in (0, 0.01, 1, 100)]
    assert (np.diff([(it.bx_.diff().diff() ** 2).sum() for it in fits], axis=0) < 0).all()
    assert (np.diff([it.deviance_ for it in fits], axis=0) > 0).all()
    assert (np.diff([it.n_params_ for it in fits], axis=0) < 0).all()


@pytest.mark.parametrize("kind", [PoissonLeeCarter, skmort.SkewKappaAdjuster])
def test_ten_years_of_the_northern_territory(outside, kind):
    with expecting("no exposure", "too few deaths", "not monotone"):
        table = skmort.read_table(*(outside / "regions" / "NT").iterdir())
        with pytest.warns(DataWarning, match="penalised fit"):
            model = kind().fit(table.query("year > 2010 and sex != 'total'"))
        assert_sound(model)


@pytest.mark.parametrize("smoothing", ["reml", -1, None])
def test_bad_smoothing(town, smoothing):
    with pytest.raises(ValueError, match="smoothing must be"):
        PoissonLeeCarter(smoothing=smoothing).fit(town)
