"""experience, graduate, and forecasts that lean on a reference or on their own back-tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skmort

RECORDS = """id,Gender,born,joined,left,dead
1,F,1940-03-01,2010-01-01,,0
2,M,1935-07-01,2010-06-01,2011-06-01,1
3,M,1930-02-28,2010-01-01,2012-01-01,0
"""
COLUMNS = "--birth born --entry joined --exit left --died dead --end 2012-12-31"
QUICK = "--horizon 5 --paths 100 --no-backtest -o out.csv"


@pytest.fixture
def fund(run, denmark):
    recent = denmark.query("year > 2002 and age >= 60")
    deaths = np.random.default_rng(0).poisson(0.8 * recent["deaths"] / 30)
    fund = recent.assign(deaths=deaths, exposure=recent["exposure"] / 30)
    fund.to_csv("fund.csv", index=False)
    denmark.to_csv("nation.csv", index=False)
    return fund


def test_experience_of_records(run, denmark):
    Path("lives.csv").write_text(RECORDS)
    run(f"experience lives.csv {COLUMNS} --standard-dataset denmark --counts c.csv -o out.csv")
    counts = skmort.read_table("c.csv")
    assert counts.groupby("sex")["exposure"].sum().tolist() == pytest.approx([3, 3], abs=0.01)
    expected = skmort.actual_to_expected(counts, denmark)[["actual", "expected"]].sum()
    np.testing.assert_allclose(pd.read_csv("out.csv")[["actual", "expected"]].sum(), expected)


def test_an_impossible_record_is_named_and_nothing_is_written(run):
    Path("lives.csv").write_text(RECORDS.replace("2012-01-01", "2009-01-01"))
    line = f"experience lives.csv {COLUMNS} --standard-dataset denmark -o out.csv"
    assert "2009-01-01" in run(line, fails=True).stderr
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("records", "remedy"),
    [
        ("born,joined,left,dead\n01/02/1940,2010-01-01,2011-05-05,1\n", "--month-first"),
        ("born,joined,left,dead\n1940-02-01,2010-01-01,2011-05-05,D\n", "--death-code D"),
    ],
)
def test_the_remedy_for_unclear_records_is_a_flag_that_works(run, records, remedy):
    Path("lives.csv").write_text(records)
    line = f"experience lives.csv {COLUMNS} --sex male --standard-dataset denmark -o out.csv"
    assert remedy.split()[0] in run(line, fails=True).stderr
    run(f"{line} {remedy}")
    assert pd.read_csv("out.csv")["actual"].sum() == 1


@pytest.mark.parametrize(("language", "verdict"), [("en", "lighter"), ("ko", "표준보다 낮으며")])
def test_experience_of_counts_with_a_report(run, fund, denmark, language, verdict):
    result = run(f"experience fund.csv --standard nation.csv --report r.html --language {language}")
    ratio = skmort.actual_to_expected(fund, denmark, by=[])["ratio"].item()
    page = Path("r.html").read_text("utf-8")
    assert all(f"{ratio:.1%}" in text and verdict in text for text in (result.stdout, page))
    assert page.count("<img") == 2


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("", skmort.WhittakerHenderson()),
        ("--set smoothing=50", skmort.WhittakerHenderson(50)),
        ("--method gamma-gompertz", skmort.MortalityLaw("gamma_gompertz")),
    ],
)
def test_graduate(run, fund, options, method):
    run(f"graduate fund.csv --pool-years 9 --level 0.9 {options} -o out.csv --report r.xlsx")
    pooled, written = skmort.pool_years(fund, 9), pd.read_csv("out.csv")
    np.testing.assert_allclose(written["mx"], method.fit(pooled).predict(pooled))
    limits = method.predict_interval(pooled, 0.9, measure="qx")
    np.testing.assert_allclose(written[["qx_lower", "qx_upper"]], limits)
    np.testing.assert_allclose(skmort.read_table("out.csv")["mx"], written["mx"])


def test_a_forecast_relative_to_a_reference(run, fund, denmark):
    result = run(f"forecast fund.csv --reference nation.csv --model lee-carter --window 20 {QUICK}")
    model = skmort.RelationalForecaster(denmark, skmort.LeeCarter(window=20)).fit(fund)
    np.testing.assert_allclose(pd.read_csv("out.csv")["mx"], model.forecast(5)["mx"])
    assert "reference='nation.csv'" in result.stdout


def test_calibrate(run, denmark):
    run(f"forecast --dataset denmark --ages 60- --model lee-carter --calibrate {QUICK}")
    model = skmort.CalibratedForecaster(skmort.LeeCarter()).fit(denmark.query("age >= 60"))
    expected = model.forecast(5, level=0.95)["mx_upper"]
    np.testing.assert_allclose(pd.read_csv("out.csv")["mx_upper"], expected)
