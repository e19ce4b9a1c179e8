"""Imports point one way, and reach nothing private in other packages."""

import ast
import subprocess
import sys
from collections import Counter
from itertools import chain
from pathlib import Path

import pytest

import skmort

PACKAGE = Path(skmort.__file__).parent
# A part may import from its own layer and from those before it.
LAYERS = [
    {"tables"},
    {"lifetables", "timeseries"},
    {"forecasting", "expansion", "graduation", "tails", "schedules", "base"},
    {"model_selection", "metrics", "valuation", "experience"},
    {"cli", "plotting", "testing"},
]
ON_TABLES_ALONE = {"readers", "datasets"}
# The parts of forecasting/, and those of them that each may import.
SHARED = {"core", "engine"}
FAMILIES = {
    "engine": set(),
    "core": {"engine"},
    "lee_carter": SHARED,
    "cohort": SHARED,
    "pck": SHARED,
    "calibration": SHARED,
    "auto": {*SHARED, "calibration"},
    "functional": set(),
    "_compositional": set(),
    "_random_walk": SHARED,
    "relational": {*SHARED, "auto"},
}
PARTS = sorted(set().union(*LAYERS, ON_TABLES_ALONE))


def imported(paths):
    names = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return [name.split(".") for name in names]


def parts_used(paths):
    return {name[1] for name in imported(paths) if name[0] == "skmort" and name[1:]} & {*PARTS}


def test_every_part_has_a_layer():
    found = {path.stem for path in PACKAGE.iterdir() if path.is_dir() or path.suffix == ".py"}
    assert {name for name in found if not name.startswith("_")} <= {*PARTS}


@pytest.mark.parametrize("part", PARTS)
def test_imports_point_one_way(part):
    if part in ON_TABLES_ALONE:
        allowed = {part, "tables"}
    else:
        layer = next(i for i, parts in enumerate(LAYERS) if part in parts)
        allowed = set().union(*LAYERS[: layer + 1], ON_TABLES_ALONE if layer == 4 else ())
    assert parts_used([*PACKAGE.glob(f"{part}/**/*.py"), *PACKAGE.glob(f"{part}.py")]) <= allowed


@pytest.mark.parametrize("family", sorted(FAMILIES))
def test_forecasting_imports_point_one_way(family):
    folder = PACKAGE / "forecasting"
    names = imported([*folder.glob(f"{family}/*.py"), *folder.glob(f"{family}.py")])
    used = {name[2] for name in names if name[:2] == ["skmort", "forecasting"]}
    assert used <= {family, *FAMILIES[family]}


def test_every_family_is_listed():
    found = {path.stem for path in (PACKAGE / "forecasting").iterdir()}
    assert found - {"__init__", "__pycache__"} == set(FAMILIES)


@pytest.mark.parametrize(
    "path",
    [
        *PACKAGE.glob("forecasting/functional/*.py"),
        PACKAGE / "forecasting" / "_compositional.py",
        *PACKAGE.parent.glob("examples/*.py"),
    ],
    ids=lambda path: path.name,
)
def test_public_names_are_enough(path):
    ours = [name for name in imported([path]) if name[0] == "skmort" and "functional" not in name]
    assert not [name for name in ours if any(step.startswith("_") for step in name)]


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert max(sizes.values()) <= 16, sizes.most_common(1)


def test_every_lazy_name_is_public():
    assert sorted(skmort.__all__) == sorted(chain(*skmort._HOMES.values()))


def test_shared_helpers_import_no_part():
    assert not parts_used(PACKAGE.glob("_[a-z]*.py"))


def test_nothing_private_is_imported_from_other_packages():
    foreign = [name for name in imported(PACKAGE.rglob("*.py")) if name[0] != "skmort"]
    assert not [name for name in foreign if any(step.startswith("_") for step in name[1:])]


def test_heavy_packages_load_only_when_needed():
    script = (
        "import sys, skmort; assert 'pandas' not in sys.modules; from skmort import *;"
        "LeeCarter().fit(skmort.datasets.load_denmark()).forecast(1, level=0.9);"
        "assert not {'statsmodels', 'matplotlib', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=PACKAGE.parent)
