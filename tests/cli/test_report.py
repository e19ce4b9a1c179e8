import json
import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from html import escape, unescape
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import skmort
from skmort.cli import main

LABEL = "=서울 <b> & $x^$"
SMALL = "forecast --dataset denmark --sex male --ages 60- --paths 100"
N_IMAGES = 6


def old_men():
    return skmort.datasets.load_denmark().query("sex == 'male' and age >= 60 and year > 1995")


def words(path):
    """What a reader sees of a page, charts apart."""
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    return unescape(re.sub(r"<[^>]*>", " ", body))


def chart_words(path):
    images = re.findall(r'base64,([^"]+)', Path(path).read_text(encoding="utf-8"))
    texts = (ElementTree.fromstring(b64decode(svg)).iterfind(".//{*}text") for svg in images)
    return [" ".join(text.text or "" for text in each) for each in texts]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    table = old_men().assign(region=LABEL)
    table.loc[table.index[0], "exposure"] = 0
    table.to_csv(folder / "data.csv", index=False)
    for name in ("out.html", "out.xlsx"):
        options = ["--paths", "100", "--horizon", "10", "--report", str(folder / name)]
        result = CliRunner().invoke(main, ["forecast", str(folder / "data.csv"), *options])
        assert result.exit_code == 0, result.output
    return folder


def test_the_finding_comes_first_and_the_detail_last(folder):
    parts = ["By 2022, life expectancy at 60", "The forecast", "Can it be trusted?", "Lee-Carter"]
    parts += ["Improvement", "Period life expectancy", "AutoForecaster()", "Notes", "no exposure"]
    text = words(folder / "out.html")
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)
    assert not re.search(
        r"\w_\w|\b(mae|mape|e65)\b", text + " ".join(chart_words(folder / "out.html"))
    )


def test_the_page_refers_to_nothing(folder):
    page = (folder / "out.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(\w*)', page) == ["data"] * N_IMAGES


def test_labels_stay_text_in_the_page_and_its_charts(folder):
    page = (folder / "out.html").read_text(encoding="utf-8")
    assert escape(LABEL) in page
    assert "<b>" not in page
    assert sum(LABEL in text for text in chart_words(folder / "out.html")) == N_IMAGES - 2


def test_the_workbook_has_the_same_with_numbers_as_numbers(folder):
    book = openpyxl.load_workbook(folder / "out.xlsx")
    assert book["Summary"]["A3"].value in words(folder / "out.html")
    assert sum(len(sheet._images) for sheet in book) == N_IMAGES
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == LABEL} == {"s"}
    with pytest.warns(skmort.DataWarning):
        future = skmort.AutoForecaster().fit(skmort.read_table(folder / "data.csv")).forecast(10)
    yearly = pd.read_excel(
        folder / "out.xlsx", "Life expectancy by year", header=2, engine="openpyxl"
    )
    expected = skmort.life_expectancy(future, 65).tolist()
    assert yearly["Life expectancy at 65"].tolist() == pytest.approx(expected)


def test_the_verdict_follows_the_back_test_beside_lee_carter(run):
    run(f"{SMALL} --model lee-carter --set drift=false --report out.html")
    cv, table = skmort.BacktestSplit(5, 10), skmort.datasets.load_denmark()
    models = {"flat": skmort.LeeCarter(drift=False), "baseline": skmort.LeeCarter()}
    errors = skmort.backtest(models, table.query("sex == 'male' and age >= 60"), cv, on="e60")
    own, baseline = errors.summary()["mae"]
    text = words("out.html")
    assert "Use it with care. Lee-Carter did better on these data. It has underestimated" in text
    assert f"by {own:.2f} years on average. That is worse" in text
    assert f"which missed by {baseline:.2f} years" in text


def test_a_forecast_that_passes_its_checks_is_said_to(run):
    run(f"{SMALL} --horizon 2 --report out.html")
    assert "The checks give no reason to doubt it." in words("out.html")


def test_korean_leaves_no_english_prose_even_when_implausible(run):
    table = old_men()
    table.assign(deaths=table["deaths"] * (1 + 0.4 * (table["year"] == 2012))).to_csv(
        "shock.csv", index=False
    )
    run("forecast shock.csv --model lee-carter --paths 100 --language ko --report out.html")
    text = words("out.html")
    assert (
        text.index("2012년에 시작된 충격")
        < text.index("--years -2011")
        < text.index("믿을 수 없습니다")
    )
    assert not re.search(r"(?<![\w-])[A-Za-z]{2,} [a-z]{2,}", text)
    assert not re.search(r"[A-Za-z]{3}", " ".join(chart_words("out.html")))


def test_many_populations_are_summed_up_and_the_largest_drawn(run):
    table = old_men().query("age >= 90")
    areas = (
        table.assign(
            area=f"a{n}", deaths=table["deaths"] * n * (1 + n / 50), exposure=table["exposure"] * n
        )
        for n in range(1, 16)
    )
    pd.concat(areas).to_csv("areas.csv", index=False)
    run("forecast areas.csv --model random-walk --paths 100 --no-backtest --report out.html")
    text = words("out.html")
    assert re.search(r"in the 15 populations .* \(male, a15\) and .* \(male, a1\)", text)
    assert "It has not been tested" in text
    assert re.findall(r"a\d+", chart_words("out.html")[0]) == ["a15", "a14", "a13", "a12"]


def test_a_browser_fits_the_page_to_a_desk_and_to_a_phone(folder, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("needs chromium on PATH")
    # The page allows no scripts, so a second page looks at it through frames.
    source = (folder / "out.html").as_uri()
    frames = "".join(f'<iframe src="{source}" width={n} height=700></iframe>' for n in (1100, 360))
    (tmp_path / "probe.html").write_text(
        f"""<meta charset="utf-8">{frames}<script>onload = () => document.title = JSON.stringify(
        [...document.querySelectorAll("iframe")].map(({{contentDocument: page}}) => ({{
            drawn: [...page.images].filter(image => image.naturalWidth > 0).length,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            tops: [...page.images].map(image => image.getBoundingClientRect().top),
            finding: page.querySelector("#finding").innerText,
        }})))</script>"""
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [browser, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    desk, phone = json.loads(unescape(re.search(r"<title>(.*?)</title>", shown.stdout)[1]))
    for view in (desk, phone):
        assert (view["drawn"], view["overflow"]) == (N_IMAGES, 0)
        assert LABEL in view["finding"]
        assert view["tops"][0] < 500
    assert desk["tops"][0] == desk["tops"][1]
    assert phone["tops"][0] < phone["tops"][1]


def test_without_matplotlib_only_the_report_is_refused(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    line = "forecast --dataset denmark --model random-walk --paths 100 --no-backtest"
    run(line)
    assert "pip install matplotlib" in run(f"{line} --report out.html", fails=True).stderr
    assert not Path("out.html").exists()
