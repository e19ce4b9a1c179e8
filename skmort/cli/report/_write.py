"""Completing a report with the run's warnings, and choosing its writer."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from skmort import __version__
from skmort.cli._messages import Note, notes_so_far
from skmort.cli.report._content import Report
from skmort.cli.report._html import write_page
from skmort.cli.report._images import draw_charts

_GROUPS = ("reading", "data", "convergence", "backtest")


def write_report(report: Report, path: Path) -> None:
    say, is_workbook = report.say, path.suffix.lower() == ".xlsx"
    # Drawing comes first, as it can add to the warnings.
    figures = [
        draw_charts(section.charts, say, "png" if is_workbook else "svg")
        for section in report.sections
    ]
    notes = [Note("reading", text) for section in report.sections for text in section.notes]
    notes += notes_so_far()

    def of_kind(kind: str) -> list[str]:
        return [say.translated(note.text) for note in notes if note.kind == kind]

    if report.alerts is None:
        report = replace(report, alerts=of_kind("implausible"))
    groups = {say(f"notes_{kind}"): texts for kind in _GROUPS if (texts := of_kind(kind))}
    footer = say("made_by", version=__version__, date=date.today().isoformat())
    if is_workbook:
        from skmort.cli.report._workbook import write_workbook

        write_workbook(report, figures, groups, footer, path)
    else:
        write_page(report, figures, groups, footer, path)
