"""Sections as aligned text."""

from collections.abc import Iterable
from unicodedata import east_asian_width

import click

from skmort.cli._wording import printable
from skmort.cli.report import Section


def show(sections: Iterable[Section]) -> None:
    click.echo("\n\n".join("\n".join(_lines(section)) for section in sections))


def _lines(section: Section) -> list[str]:
    indent = max(map(text_width, section.facts), default=0) + 2
    body = [
        *map(printable, section.paragraphs),
        *(
            name + " " * (indent - text_width(name)) + printable(text)
            for name, text in section.facts.items()
        ),
        *_aligned(section.rows()),
        *map(printable, section.remarks),
        *(f"Note: {note}" for note in section.notes),
    ]
    return [click.style(printable(section.title), bold=True), *(f"  {line}" for line in body)]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            " " * (width - text_width(cell)) + cell for cell, width in zip(row, widths, strict=True)
        )
        for row in rows
    ]


def text_width(text: str) -> int:
    """A Korean letter fills two columns of a terminal."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)
