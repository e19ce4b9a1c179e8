import os
import subprocess
import sys
from pathlib import Path

import pytest

DENMARK = "--dataset denmark"
TABLE = "year,age,mx\n2000,0,0.1\n2000,1,0.2\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("forcast", "No such command"),
        ("--colour", "No such option"),
        ("forecast", "files or --dataset"),
        (f"forecast table.csv {DENMARK}", "files or --dataset"),
        ("forecast absent.csv", "absent.csv"),
        ("forecast page.csv", "web page"),
        ("forecast timeless.csv", "--year"),
        ("forecast table.csv", "years"),
        ("convert table.csv --encoding nonsense", "nonsense"),
        ("convert table.csv --max-bytes 5", "--max-bytes"),
        ("convert table.csv --year 1 --year 2", "once for each file"),
        ("convert table.csv --sex female,male", "only one"),
        ("convert ageless.csv", "--column 'its header=age'"),
        (f"forecast {DENMARK} --model best", "lee-carter"),
        (f"forecast {DENMARK} --ages 90-60", "rising range"),
        (f"forecast {DENMARK} --ages 120-", "0 to 99+"),
        (f"forecast {DENMARK} --ages 0-110+", "cannot pool from 110"),
        (f"forecast {DENMARK} --years 1900-1950", "1974-2012"),
        (f"forecast {DENMARK} --year 2000", "--years"),
        (f"forecast {DENMARK} --sex total", "female, male"),
        (f"forecast {DENMARK} --level 95", "0.95"),
        (f"forecast {DENMARK} --jobs 0", "--jobs"),
        (f"forecast {DENMARK} --alpha 0", "--alpha does not apply to auto"),
        (f"forecast {DENMARK} --set windw=3", "window"),
        (f"forecast {DENMARK} --set tail.start=80", "does not use"),
        (f"forecast {DENMARK} --model lee-carter --order 1,1", "order"),
        (f"forecast {DENMARK} --population table.csv", "only to --model pck"),
        (f"backtest {DENMARK} --model lee-carter --model cbd --order aic", "not apply to cbd"),
        (f"backtest {DENMARK} --origins 2000 --splits 2", "one or the other"),
        (f"backtest {DENMARK} --horizon 60", "1974-2012"),
        ("backtest --dataset usa --model pck --splits 1", "Every fold failed"),
        (f"lifetable {DENMARK} --set start=80", "--expand or --tail"),
        ("lifetable --dataset usa --level 0.95", "needs observed deaths"),
        (f"forecast {DENMARK} -o out.xlsx --report ./out.xlsx", "different file names"),
        (f"expand {DENMARK} --method spline --max-age 110", "not apply to spline"),
        # The output is checked first: reading this page would give another error.
        ("convert page.csv -o out.txt", ".csv or .xlsx"),
        ("convert page.csv -o absent/out.csv", "does not exist"),
        ("forecast page.csv --report out.csv", ".html"),
        ("convert table.csv -o ./table.csv", "one of the input files"),
        (f"forecast {DENMARK} --population table.csv -o table.csv", "one of the input files"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(run, line, cause):
    files = {
        "table.csv": TABLE,
        "page.csv": "<!DOCTYPE html><html><body>Log in</body></html>",
        "timeless.csv": "age,mx\n0,0.1\n1,0.2\n",
        "ageless.csv": "year,mx\n2000,0.1\n2001,0.2\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    result = run(line, fails=True)
    (message,) = result.output.splitlines()
    assert result.stdout == ""
    assert message.startswith("Error: ")
    assert cause in message
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_a_warning_is_shown_once_though_every_fold_raises_it(run, denmark):
    denmark.loc[5, "exposure"] = 0
    denmark.query("age < 10").to_csv("hole.csv", index=False)
    (warning,) = run("forecast hole.csv --model lee-carter --paths 100").stderr.splitlines()
    assert warning.startswith("Warning: ")
    assert "no exposure" in warning


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "skmort", "forecast", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "sklearn"}
    assert "--horizon" in result.stdout


def test_korean_labels_survive_a_western_code_page(tmp_path):
    (tmp_path / "a.csv").write_text("region,age,mx\n서울,0,0.1\n서울,1,0.2\n", encoding="utf-8")
    command = [sys.executable, "-m", "skmort", "convert", tmp_path / "a.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert b"\\uc11c" in result.stdout


def test_progress_shows_on_a_terminal_only(run, monkeypatch):
    line = f"backtest {DENMARK} --ages 90- --model random-walk --splits 2 --on mx"
    assert run(line).stderr == ""
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda _: True)
    assert "0/2" in run(line).stderr
