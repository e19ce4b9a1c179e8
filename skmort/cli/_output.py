"""The files that a command writes: checked before the work, and written after it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import pandas as pd

from skmort.cli._messages import Implausible, notes_so_far
from skmort.cli._options import NEW_FILE, flag_of
from skmort.cli._terminal import show
from skmort.cli.report import Report, Section, Texts

_SUFFIXES, _REPORT_SUFFIXES = (".csv", ".xlsx"), (".html", ".htm", ".xlsx")


def check_outputs(options: Mapping[str, Any]) -> None:
    """Check every ``NEW_FILE`` option against the other paths among the options."""
    parameters = click.get_current_context().command.params
    names = [str(each.name) for each in parameters if each.type is NEW_FILE]
    outputs = {name: options[name] for name in names if options[name]}
    inputs = [
        path
        for name, value in options.items()
        for path in (value if isinstance(value, tuple) else [value])
        if isinstance(path, Path) and name not in outputs
    ]
    for name, path in outputs.items():
        _check(path, inputs, _REPORT_SUFFIXES if name == "report" else _SUFFIXES)
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        flags = " and ".join(map(flag_of, outputs))
        raise ValueError(f"{flags} need different file names.")
    if "report" in outputs:
        from skmort.plotting._canvas import require_matplotlib

        require_matplotlib()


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


def implausibilities(options: Mapping[str, Any]) -> list[str]:
    """The reasons so far not to use the result. Under ``--strict`` they end the run."""
    reasons = [note.text for note in notes_so_far() if note.kind == "implausible"]
    if reasons and options.get("strict"):
        lines = ["The result is implausible, so nothing is written (--strict).", *reasons]
        raise Implausible("\n  ".join(lines))
    return reasons


def finish(
    sections: Sequence[Section],
    tables: pd.DataFrame | Mapping[str, pd.DataFrame],
    options: Mapping[str, Any],
    report: Report | None = None,
    *,
    checks: Sequence[Section] = (),
) -> None:
    """Write the files, and only then print, so that a run that fails shows no figures.

    ``tables`` is what ``-o`` writes, or frames by the name of their option. Any implausibility
    is printed after ``sections``, which end with the result, and before ``checks``.
    """
    say = Texts(options.get("language", "en"))
    reasons = [say.translated(reason) for reason in implausibilities(options)]
    alert = [Section(say("implausible"), paragraphs=reasons, tone="bad")] if reasons else []
    frames = {"output": tables} if isinstance(tables, pd.DataFrame) else tables
    has_files = any(options[name] for name in frames) or (report and options["report"])
    written = _written(frames, report, options, say) if has_files else []
    show([*sections, *alert, *checks, *written])


def _written(
    frames: Mapping[str, pd.DataFrame],
    report: Report | None,
    options: Mapping[str, Any],
    say: Texts,
) -> list[Section]:
    """No file takes its place until all are complete."""
    from skmort.readers._write import replacing, write_table

    written = {}
    with ExitStack() as stack:
        for name, frame in frames.items():
            if path := options[name]:
                write_table(frame, stack.enter_context(replacing(path)))
                label = say("table") if name == "output" else name.replace("_", " ")
                written[label] = say("file_of_rows", path=path, n=len(frame))
        if report and (path := options["report"]):
            from skmort.cli.report._write import write_report

            write_report(report, stack.enter_context(replacing(path)))
            written[say("report")] = str(path)
    return [Section(say("written"), written)]
