import re
from pathlib import Path

import pytest

from skmort.cli._wording import reworded

SHOCKED = "forecast shock.csv --model lee-carter --years 1985- --paths 100 --no-backtest"


@pytest.fixture
def shock(run, denmark):
    table = denmark.query("age >= 60")
    table = table.assign(deaths=table["deaths"] * (1 + 0.4 * (table["year"] == 2012)))
    table.to_csv("shock.csv", index=False)


def test_implausibility_is_printed_under_the_result(run, shock):
    result = run(f"{SHOCKED} -o out.csv")
    titles = re.findall(r"^\w+", result.stdout, re.MULTILINE)
    assert titles == ["Data", "Settings", "Period", "Implausible", "Written"]
    assert result.stdout.count("shock that began in 2012") == 2
    assert "implausible" in result.stderr


def test_strict_fails_and_leaves_every_file_as_it_was(run, shock):
    Path("out.csv").write_text("kept")
    result = run(f"{SHOCKED} --strict -o out.csv --report out.html", fails=True)
    assert (result.exit_code, result.stdout) == (3, "")
    assert "shock that began in 2012" in result.stderr
    assert Path("out.csv").read_text() == "kept"
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "shock.csv"]


def test_every_remedy_can_be_typed_and_satisfies_strict(run, shock):
    remedies = set(re.findall(r"--\w+ [\w=+-]+", run(SHOCKED).stdout))
    assert remedies == {"--years 1985-2011", "--model auto"}
    for remedy in remedies - {"--model auto"}:
        assert "Implausible" not in run(f"{SHOCKED} {remedy} --strict").stdout


def test_a_remedy_names_the_step_that_it_is_for(run):
    line = "lifetable --dataset usa --years 2012 --sex male --ages 0-95 --tail gkde-pareto"
    remedy = re.search(r"--set threshold_range=\d+,\d+", run(line).stderr)[0]
    assert "threshold_range" not in run(f"{line} {remedy}").stderr
    line = line.replace("lifetable", "forecast").replace("2012", "2008-2012")
    assert remedy.replace("set ", "set tail.") in run(f"{line} --model random-walk").stderr


def test_a_failing_report_leaves_no_table_behind(run, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("skmort.cli.report._write.write_report", full_disk)
    line = "forecast --dataset denmark --model lee-carter --paths 100 --no-backtest"
    assert "No space" in run(f"{line} -o out.csv --report out.html", fails=True).stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give columns={'a': 'qx', 'b': 'age'}.", "Give --column 'a=qx' --column 'b=age'."),
        ("Give sex_codes={'1': 'male'}.", "Give --sex-code '1=male'."),
        ("Give na_values=['x', '-9'].", "Give --na-value 'x' --na-value '-9'."),
        ("Give unit='per 1,000'.", "Give --unit 'per 1,000'."),
        ("Use a model such as Plat.", "Use a model such as --model plat."),
        ("Plat misses region=11.", "Plat misses region=11."),
    ],
)
def test_python_arguments_become_options(message, expected):
    assert reworded(message) == expected
