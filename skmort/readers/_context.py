"""What is known about one file besides its cells, and what its reader has to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from skmort._messages import warn
from skmort.readers._vocabulary import Cell, plain


@dataclass(frozen=True)
class Context:
    path: Path
    year: int | None
    sex: str | None
    measure: str | None
    sheet: str | int | None
    columns: Mapping[str, str]
    decimal: str | None
    is_one_of_several: bool
    notes: list[str]
    matched: set[str]  # the keys of ``columns`` that some file has

    def meaning(self, header: Cell) -> str | None:
        """What ``columns`` says of a header or an item."""
        if plain(header) in self.columns:
            self.matched.add(plain(header))
        return self.columns.get(plain(header))

    def note(self, message: str) -> None:
        """Record something that loses no information."""
        self.notes.append(f"{self.path.name}: {message}")

    def warn(self, message: str) -> None:
        warn(f"{self.path.name}: {message}")
