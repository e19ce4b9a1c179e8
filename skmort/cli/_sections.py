"""What a command has to say, in a form that the terminal and the report share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from unicodedata import east_asian_width

import click
import pandas as pd

from skmort.cli._messages import printable


@dataclass
class Section:
    """A title, then named facts, a table and remarks. ``formats`` are by column."""

    title: str
    facts: Mapping[str, str] = field(default_factory=dict)
    frame: pd.DataFrame | None = None
    remarks: list[str] = field(default_factory=list)
    formats: Mapping[str, str] = field(default_factory=dict)

    def rows(self) -> list[list[str]]:
        """The table as text, beginning with its header."""
        if self.frame is None:
            return []
        columns = [
            [printable(str(name)), *(self._cell(name, value) for value in column)]
            for name, column in self.frame.items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def _cell(self, column: str, value: object) -> str:
        if not isinstance(value, float):
            return printable(str(value))
        return "-" if pd.isna(value) else format(value, self.formats.get(column, ".4g"))


def show(sections: Iterable[Section]) -> None:
    click.echo("\n\n".join("\n".join(_lines(section)) for section in sections))


def _lines(section: Section) -> list[str]:
    indent = max(map(len, section.facts), default=0)
    facts = [f"{name:{indent}}  {printable(text)}" for name, text in section.facts.items()]
    body = [*facts, *_aligned(section.rows()), *map(printable, section.remarks)]
    return [click.style(printable(section.title), bold=True), *(f"  {line}" for line in body)]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            " " * (width - _width(cell)) + cell for cell, width in zip(row, widths, strict=True)
        )
        for row in rows
    ]


def _width(text: str) -> int:
    """A Korean letter fills two columns of a terminal."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)
