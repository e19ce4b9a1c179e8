"""The parts of a report. Their text is plain, and already in the reader's language."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from skmort.cli._wording import printable
from skmort.cli.report._texts import Texts


class Chart(NamedTuple):
    """``draw`` is called with ``ax=``, or with ``axes=`` for several panels.

    It writes English. Labels that match one of the report's texts are then translated.
    """

    caption: str
    draw: Callable[..., Any]
    n_panels: int = 1


@dataclass
class Section:
    """Shown in this order: title, paragraphs, charts, named facts, a table and remarks.

    ``formats`` holds a format such as ``",.0f"`` or ``".1%"`` for each column of floats. ``notes``
    are the library's messages on the data, which a report gathers at its end.
    """

    title: str
    facts: Mapping[str, str] = field(default_factory=dict)
    frame: pd.DataFrame | None = None
    remarks: list[str] = field(default_factory=list)
    formats: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    paragraphs: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    tone: Literal["good", "caution", "bad"] | None = None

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
        if pd.isna(value):
            return "-"
        if isinstance(value, float) or (isinstance(value, int) and column in self.formats):
            return format(value, self.formats.get(column, ".4g"))
        return printable(str(value))


@dataclass
class Report:
    """A title, the finding in a sentence, and sections.

    The writers add the run's warnings. Reasons for implausibility stand right under the finding:
    ``alerts``, or by default the warnings' own words. Only a workbook has the ``appendix``.
    """

    title: str
    finding: str
    sections: Sequence[Section]
    say: Texts = field(default_factory=Texts)
    _: KW_ONLY
    subtitle: str = ""
    alerts: Sequence[str] | None = None
    appendix: Sequence[Section] = ()
