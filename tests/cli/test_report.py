import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import skmort
from skmort.cli import main

LABEL = "서울 <b> & $x^$"
N_PICTURES = 10


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    table = skmort.datasets.load_denmark().query("sex == 'male' and age >= 60 and year > 1995")
    table = table.assign(region=LABEL)
    table.loc[table.index[0], "exposure"] = 0
    table.to_csv(folder / "data.csv", index=False)
    options = ["--model", "lee-carter", "--paths", "100", "--report", str(folder / "out.html")]
    result = CliRunner().invoke(main, ["forecast", str(folder / "data.csv"), *options])
    assert result.exit_code == 0, result.output
    return folder / "out.html"


def test_the_page_holds_everything_and_refers_to_nothing(report):
    page = report.read_text(encoding="utf-8")
    for part in ("Data", "Settings", "LeeCarter()", "life expectancy", "Back-test", "no exposure"):
        assert part in page
    assert re.findall(r'(?:src|href)="(\w*)', page) == ["data"] * N_PICTURES


def test_labels_stay_text_in_the_page_and_its_pictures(report):
    page = report.read_text(encoding="utf-8")
    assert escape(LABEL) in page
    assert "<b>" not in page
    for picture in re.findall(r'base64,([^"]+)', page)[:5]:
        assert LABEL in "".join(ElementTree.fromstring(b64decode(picture)).itertext())


def test_a_browser_shows_the_pictures_and_the_label(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("needs chromium on PATH")
    # The page allows no scripts, so a second page looks at it through a frame.
    (tmp_path / "probe.html").write_text(
        f"""<meta charset="utf-8"><iframe src="{report.as_uri()}" onload="
        const page = this.contentDocument;
        const drawn = [...page.images].filter(image => image.naturalWidth > 0).length;
        document.title = drawn + ' drawn: ' + page.querySelector('tbody').innerText;
        "></iframe>"""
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
    title = re.search(r"<title>(.*?)</title>", shown.stdout, re.DOTALL)[1]
    assert title.startswith(f"{N_PICTURES} drawn")
    assert escape(LABEL) in title


def test_without_matplotlib_only_the_report_is_refused(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    line = "forecast --dataset denmark --model random-walk --paths 100 --no-backtest"
    run(line)
    assert "pip install matplotlib" in run(f"{line} --report out.html", fails=True).stderr
    assert not Path("out.html").exists()
