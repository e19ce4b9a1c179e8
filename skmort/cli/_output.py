"""The files that a command writes: checked before the work, and written after it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skmort.cli._sections import Section, show
from skmort.readers._write import SUFFIXES, write_table

_SUFFIXES = {"output": SUFFIXES, "report": (".html", ".htm")}


def check_outputs(options: Mapping[str, Any]) -> None:
    inputs = [path for path in (*options["files"], options.get("population")) if path]
    for name, suffixes in _SUFFIXES.items():
        if path := options.get(name):
            _check(path, inputs, suffixes)


def _check(path: Path, inputs: list[Path], suffixes: tuple[str, ...]) -> None:
    if path.exists() and any(path.samefile(source) for source in inputs):
        raise ValueError(f"{path} is one of the input files. Write to another name.")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise ValueError(f"Cannot write {path}: the folder {folder} does not exist.")
    if not all(os.access(place, os.W_OK) for place in (folder, path) if place.exists()):
        raise ValueError(f"Cannot write {path}: permission denied.")


def finish(sections: list[Section], frame: pd.DataFrame, options: Mapping[str, Any]) -> None:
    """Write the table, and only then print, so that a run that fails shows no figures."""
    written = {}
    if path := options["output"]:
        write_table(frame, path)
        written["table"] = f"{path} ({len(frame):,} rows)"
    if path := options.get("report"):
        written["report"] = str(path)
    show([*sections, Section("Written", written)] if written else sections)
