from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skmort


def assert_reads_as(path, expected):
    pd.testing.assert_frame_equal(skmort.read_table(path), skmort.as_table(expected))


@pytest.mark.parametrize("name", ["표.csv", "out.XLSX"])
def test_convert_selects_and_reads_back(run, denmark, name):
    result = run(f"convert --dataset denmark --sex F --years 1980-1982,2012 --ages 60- -o {name}")
    for fact in ("female", "1980-1982, 2012", "60 to 99+", "deaths, exposure"):
        assert fact in result.stdout
    kept = denmark.query("sex == 'female' and age >= 60 and year in (1980, 1981, 1982, 2012)")
    assert_reads_as(name, kept)


def test_where_keeps_or_leaves_out_populations(run, denmark):
    one = denmark.query("year == 2012")
    pd.concat(one.assign(area=name) for name in ("a", "b c", "d")).to_csv("in.csv", index=False)
    for conditions in ("--where area=a --where 'area=b c'", "--where area!=d"):
        run(f"convert in.csv {conditions} --where sex=male --abridge -o out.csv")
        men = skmort.abridge(one.query("sex == 'male'"))
        assert_reads_as("out.csv", pd.concat(men.assign(area=name) for name in ("a", "b c")))
    assert "only a, b c, d" in run("convert in.csv --where area!=e", fails=True).stderr


def test_a_plus_pools_the_older_ages(run, denmark):
    run("convert --dataset denmark --ages 50-90+ -o out.csv")
    table = pd.read_csv("out.csv")
    assert table["deaths"].sum() == denmark.query("age >= 50")["deaths"].sum()
    assert table.iloc[-1][["age", "width"]].tolist() == [90, np.inf]


def test_options_supply_what_files_do_not_say(run):
    Path("a.csv").write_text("Stufe;Zahl\n0;0,01\n1;0,02\n")
    Path("b.csv").write_text("Stufe;Zahl\n0;0,03\n1;0,04\n")
    told = "--column Stufe=age --column Zahl=qx --decimal , --year 2000 -o out.csv"
    both = pd.DataFrame(
        {"year": 2000, "age": [0, 1] * 2, "sex": ["male"] * 2 + ["female"] * 2}
    ).assign(qx=[0.01, 0.02, 0.03, 0.04])
    run(f"convert a.csv b.csv --sex male --sex female {told}")
    assert_reads_as("out.csv", both)
    run(f"convert a.csv --sex male {told}")
    assert_reads_as("out.csv", both.head(2))


def test_lifetable_prints_the_last_year_and_writes_all(run, denmark):
    rows = [line.split() for line in run("lifetable --dataset denmark").stdout.splitlines()]
    birth = next(row for row in rows if row[:3] == ["female", "2012", "0"])
    assert float(birth[-1]) == pytest.approx(82.0, abs=0.05)
    run("lifetable --dataset denmark -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv")["ex"], skmort.life_table(denmark)["ex"])


def test_the_remedy_for_a_short_life_table_works(run):
    line = "lifetable --dataset denmark --years 2012 --sex male --ages 0-89"
    assert "--tail kannisto" in run(line).stderr
    assert " 105+ " in run(f"{line} --tail kannisto --set max_age=105").stdout


def test_counts_get_limits_and_an_area_without_deaths_stops_nothing(run, denmark):
    counts = denmark.query("year >= 2010 and sex == 'male'")
    pd.concat([counts.assign(area="a"), counts.assign(area="b", deaths=0)]).to_csv(
        "areas.csv", index=False
    )
    result = run("lifetable areas.csv --pool-years 3 --level 0.9 -o out.csv")
    expected = skmort.life_expectancy_interval(skmort.pool_years(counts), 65, 0.9).iloc[0]
    written = pd.read_csv("out.csv").query("age == 65")
    assert written["area"].tolist() == ["a"]
    np.testing.assert_allclose(written[["ex", "ex_lower", "ex_upper"]].iloc[0], expected)
    assert [f"{value:.2f}" for value in expected] == result.stdout.splitlines()[-5].split()[-3:]
    assert "area=b" in result.stderr


def test_a_single_schedule_needs_no_year_or_sex(run):
    Path("a.csv").write_text("age,mx\n99,0.4\n100+,0.5\n")
    assert run("lifetable a.csv").stdout.split()[-1] == "2.00"


def test_expand(run):
    run("expand --dataset korea_abridged --max-age 105 --set adjust=smooth -o out.csv")
    korea = skmort.datasets.load_korea_abridged()
    assert_reads_as(
        "out.csv", skmort.HP8Expander(adjust="smooth", max_age=105).fit_transform(korea)
    )


def test_extend(run):
    line = "extend --dataset usa --years 2012 --ages 0-99 --method gompertz-pareto"
    result = run(f"{line} --set start=70 --coordinate-sexes -o out.csv")
    usa = skmort.datasets.load_usa().query("year == 2012 and age < 100")
    tail = skmort.GompertzParetoTail(start=70)
    with pytest.warns(UserWarning, match="above men's|Omega is unstable"):
        expected = skmort.SexCoordinator().fit_transform(tail.fit_transform(usa))
    assert_reads_as("out.csv", expected)
    assert "above men's" in result.stderr
    assert f" {tail.params_['omega'].iloc[0]:.4g} " in result.stdout


def test_the_readers_advice_can_be_typed(run):
    Path("a.csv").write_text("sex,age,mx\n1,60,8.1\n1,61,x\n2,60,5.2\n2,61,6\n")
    line = "convert a.csv -o out.csv"
    for advice in (
        "--sex-code '1=male' --sex-code '2=female'",
        "--na-value 'x'",
        "--unit 'per 1,000'",
    ):
        assert advice in run(line, fails=True).stderr
        line += f" {advice}"
    run(line)
    np.testing.assert_allclose(pd.read_csv("out.csv")["mx"], [0.0052, 0.006, 0.0081, np.nan])


def test_an_overwritten_file_keeps_its_mode_and_survives_a_failure(run, monkeypatch):
    def interrupted(frame, path, **options):
        Path(path).write_text("half")
        raise KeyboardInterrupt

    out = Path("out.csv")
    out.touch(mode=0o600)
    run("convert --dataset denmark -o out.csv")
    assert out.stat().st_mode & 0o777 == 0o600
    whole = out.read_bytes()
    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupted)
    assert "Traceback" not in run("convert --dataset usa -o out.csv", fails=True).stderr
    assert out.read_bytes() == whole and list(Path().iterdir()) == [out]
