"""What is known about one file besides its cells, and what its reader has to say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from skmort._messages import warn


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
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Record something that loses no information."""
        self.notes.append(f"{self.path.name}: {message}")

    def warn(self, message: str) -> None:
        warn(f"{self.path.name}: {message}")
