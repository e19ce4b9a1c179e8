from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skmort

MEMBERS = """name,sex,age,amount,start_age,partner_age,partner_share
=1+1,F,70,1000,,,
b,M,60,2000,65,,
c,M,75,500,,72,50%
"""
MODEL = "--dataset denmark --ages 55- --model lee-carter --paths 100 --seed 3"


@pytest.fixture(autouse=True)
def _members(run):
    Path("members.csv").write_text(MEMBERS)


def values(mortality, **terms):
    """Each member's value from the library's own functions, in the first year."""
    women, men = (
        mortality.select(sex=sex)
        if isinstance(mortality, skmort.Paths)
        else mortality[mortality["sex"] == sex]
        for sex in ("female", "male")
    )
    terms = {"interest": 0.02, **terms}
    widow = skmort.joint_annuity(men, women, (75, 72), status="reversionary", **terms).iloc[0]
    return np.array(
        [
            1000 * skmort.annuity(women, 70, **terms).iloc[0],
            2000 * skmort.annuity(men, 60, deferral=5, **terms).iloc[0],
            500 * (skmort.annuity(men, 75, **terms).iloc[0] + widow / 2),
        ]
    )


def test_values_on_paths_are_those_of_the_library(run, denmark):
    terms = "--interest 0.02 --frequency 12 --growth 0.01"
    run(f"value members.csv {MODEL} {terms} -o out.csv --totals t.csv --cash-flows f.csv")
    paths = skmort.LeeCarter().fit(denmark.query("age >= 55")).simulate(45, 100, random_state=3)
    expected = values(paths, cohort=True, frequency=12, growth=0.01)
    written = pd.read_csv("out.csv")
    np.testing.assert_allclose(written["value"], expected.mean(axis=1), rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv("t.csv")["value"], expected.sum(axis=0), rtol=1e-6)
    assert pd.read_csv("f.csv")["present_value"].sum() == pytest.approx(written["value"].sum())
    assert written["name"][0] == "'=1+1"


def test_one_year_of_mortality_is_taken_as_it_is_and_says_so(run, denmark):
    Path("curve.csv").write_text("term,rate (%)\n1,1\n30,3\n")
    result = run("value members.csv --dataset denmark --years 2012 --curve curve.csv -o out.csv")
    expected = values(denmark.query("year == 2012"), interest=pd.Series({1: 0.01, 30: 0.03}))
    np.testing.assert_allclose(pd.read_csv("out.csv")["value"], expected, rtol=1e-6)
    assert "never to improve" in result.stderr


def test_an_improvement_scale(run, denmark):
    scale = pd.DataFrame({"year": 2013, "age": range(100), "improvement": 0.005})
    scale.to_csv("scale.csv", index=False)
    run("value members.csv --dataset denmark --scale scale.csv --interest 0.02 -o out.csv")
    projected = skmort.apply_scale(denmark.query("year == 2012"), scale, 60).query("year > 2012")
    np.testing.assert_allclose(
        pd.read_csv("out.csv")["value"], values(projected, cohort=True), rtol=1e-6
    )


def test_korean_headers_codes_and_dates_of_birth(run):
    Path("k.csv").write_text("성별,생년월일,연금액\n2,1943-01-20,1000\n", encoding="cp949")
    run(f"value members.csv {MODEL} --interest 0.02 -o a.csv")
    line = f"value k.csv {MODEL} --interest 0.02 --date 2013-01-01 -o b.csv"
    assert "--sex-code" in run(line, fails=True).stderr
    run(f"{line} --sex-code 2=female --language ko --report r.html")
    found, expected = (pd.read_csv(name)["value"][0] for name in ("b.csv", "a.csv"))
    assert found == pytest.approx(expected)
    assert "연금 부채 평가" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("d,X,70,1,,,", "row 5 ('X')"),
        ("d,F,,1,,,", "row 5: there is no age"),
        ("d,F,70,-1,,,", "row 5 ('-1')"),
        ("d,F,70,lots,,,", "Row 5 has 'lots'"),
        ("d,F,40,1,,,", "below the mortality's first"),
        ("d,F,70,1,,68,", "no partner_share"),
        ("d,F,70,1,,68,50", "0.5 for half"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_written(run, row, message):
    Path("members.csv").write_text(f"{MEMBERS}{row}\n")
    assert message in run(f"value members.csv {MODEL} -o out.csv", fails=True).stderr
    assert not Path("out.csv").exists()


def test_a_percentage_is_no_rate_of_interest(run):
    assert "0.03" in run(f"value members.csv {MODEL} --interest 3", fails=True).stderr
