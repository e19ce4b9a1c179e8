import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skmort
from skmort.cli._choices import MODELS

DENMARK = "forecast --dataset denmark --paths 100"
QUICK = f"{DENMARK} --no-backtest"


def printed(result, sex, year):
    """The numbers in one row of the table of life expectancies."""
    row = re.search(rf"^ *{sex} +{year} (.*)", result.stdout, re.MULTILINE)[1]
    return [float(number) for number in re.findall(r"\d+\.\d+", row)]


def test_the_default_is_a_back_tested_auto_forecast(run):
    result = run(DENMARK)
    assert "AutoForecaster()" in result.stdout
    assert "Back-test: fitted up to 1998-2002" in result.stdout
    assert printed(result, "female", 2012)[0] == 82.0
    e0, lower, upper = printed(result, "female", 2042)[:3]
    assert 80 < lower < e0 < upper < 92
    assert result.stderr == ""


def test_it_gives_the_figures_of_the_library(run, denmark):
    options = "--model lee-carter --window 20 --jump-off observed --order 1,1,0 --adjust e0"
    result = run(f"{QUICK} {options} --horizon 8 --level 0.8 --seed 3 -o out.csv")
    model = skmort.LeeCarter(window=20, jump_off="observed", order=(1, 1, 0), adjust="e0")
    future = model.fit(denmark).forecast(8, level=0.8)
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), future, check_dtype=False)
    expected = []
    for age in (0, 65):
        paths = skmort.life_expectancy(model.simulate(8, 100, 3), age).loc["male", 2020]
        expected += [skmort.life_expectancy(future, age)["male", 2020], *paths.quantile([0.1, 0.9])]
    assert printed(result, "male", 2020) == pytest.approx(expected, abs=0.05)


def test_every_forecaster_is_a_choice():
    forecasters = {name for name in skmort.__all__ if hasattr(getattr(skmort, name), "simulate")}
    assert set(MODELS.values()) == forecasters - {"BaseForecaster", "CalibratedForecaster"}


@pytest.mark.parametrize("model", MODELS)
def test_every_model_gives_a_plausible_forecast(run, model):
    model += " --set xc=95" if model == "m8" else ""
    result = run(f"{QUICK} --model {model} --ages 30-95+ --years 1995- --horizon 3")
    e65, lower, upper = printed(result, "female", 2015)[3:]
    assert 18 < lower < e65 < upper < 23


def test_ages_that_stop_early_are_not_passed_off_as_life_expectancy(run, denmark):
    table = skmort.life_table(denmark.query("sex == 'female' and year == 2012"))
    line = f"{QUICK} --model lee-carter --ages"
    cut = run(f"{line} 0-89")
    assert "Partial life expectancy" in cut.stdout
    lived = table.query("age < 90")["Lx"].sum() / 100_000
    assert printed(cut, "female", 2012)[0] == pytest.approx(lived, abs=0.05)
    for remedy in ("0-90+", "0-89 --tail kannisto"):
        whole = run(f"{line} {remedy}")
        assert "Partial" not in whole.stdout
        assert printed(whole, "female", 2012)[0] == pytest.approx(table["ex"].iloc[0], abs=0.2)


def test_options_reach_steps_and_the_wrapped_model(run):
    result = run(
        f"{QUICK} --sex male --horizon 2 --model skew-kappa --alpha 0.5 --window 15 "
        "--set estimator=lee-carter --set estimator.order=1,1,0 --tail kannisto --set tail.start=85"
    )
    assert (
        "KannistoTail(start=85), then "
        "SkewKappaAdjuster(alpha=0.5, estimator=LeeCarter(order=(1, 1, 0), window=15))"
    ) in result.stdout


def test_a_failed_back_test_does_not_stop_the_forecast(run, denmark):
    late = denmark.query("sex == 'male' or year >= 2004")
    late.to_csv("late.csv", index=False)
    result = run("forecast late.csv --model lee-carter --paths 100")
    assert "It failed from the origins 1998-2002" in result.stdout
    assert printed(result, "female", 2013)[0] == pytest.approx(82.2, abs=0.5)


def test_a_short_table_says_why_it_has_no_back_test(run):
    assert "Not run" in run(f"{DENMARK} --model lee-carter --years 2005-").stdout


def test_pck_takes_a_population_projection(run, denmark):
    last = denmark.query("year == 2012").drop(columns="deaths")
    projection = pd.concat(last.assign(year=2012 + ahead) for ahead in (1, 2))
    projection.assign(scenario="medium").to_csv("people.csv", index=False)
    run(f"{QUICK} --model pck --horizon 2 --population people.csv -o out.csv")
    expected = skmort.PCKForecaster().fit(denmark).forecast(2, exposure=projection)
    np.testing.assert_allclose(pd.read_csv("out.csv")["mx"], expected["mx"])


def test_an_ambiguous_projection_is_sent_through_convert(run, denmark):
    last = denmark.query("year == 2012").assign(year=2013, people=lambda x: x["exposure"].round())
    rows = (f"{row.year};{row.age};{row.sex};{row.people:,.0f}" for row in last.itertuples())
    Path("people.csv").write_text("\n".join(["year;age;sex;population", *rows]))
    line = f"{QUICK} --model pck --horizon 1 --population"
    assert "skmort convert" in run(f"{line} people.csv", fails=True).output
    run("convert people.csv --decimal . -o tidy.csv")
    assert "write its age as 99+" in run(f"{line} tidy.csv", fails=True).output
    Path("people.csv").write_text(Path("people.csv").read_text().replace(";99;", ";99+;"))
    run("convert people.csv --decimal . -o tidy.csv")
    assert "2013" in run(f"{line} tidy.csv").stdout


def test_workers_change_nothing(run):
    line = f"{QUICK} --model poisson-lee-carter --ages 80- --n-bootstrap 3 --horizon 2"
    assert run(line).stdout == run(f"{line} --jobs 2").stdout


def test_raw_hmd_files(run, outside):
    files = [str(outside / "hmd/EST" / f"{name}_1x1.txt") for name in ("Deaths", "Exposures")]
    result = run(f"forecast {shlex.join(files)} --paths 100 --no-backtest")
    e0, lower, upper = printed(result, "female", 2030)[:3]
    assert 78 < lower < e0 < upper < 90


def test_an_untouched_kosis_download(run, outside):
    file = shlex.quote(str(outside / "kosis/abridged_1970_2013.xlsx"))
    result = run(f"forecast {file} --expand hp8 --sex female --paths 100 --no-backtest")
    # Statistics Korea published 85.1.
    assert printed(result, "female", 2013)[0] == pytest.approx(85.1, abs=0.11)
