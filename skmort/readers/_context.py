"""What is known about one file besides its cells, and what its reader has to say."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from skmort.readers.vocabulary._headers import Facets
from skmort.readers.vocabulary._text import Cell, Row, plain

# With these two, no file that is accepted needs more than 16 GB.
MAX_BYTES = 600_000_000
_BYTES_PER_CELL = 5
_DEEPEST_PACKING = 3


@dataclass(frozen=True)
class Context:
    path: Path
    year: int | None = None
    sex: str | None = None
    measure: str | None = None
    sheet: str | int | None = None
    unit: Facets | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sex_codes: Mapping[str, str] = field(default_factory=dict)
    na_values: frozenset[str] = frozenset()
    absent: str = "missing"
    encoding: str | None = None
    decimal: str | None = None
    max_bytes: int = MAX_BYTES
    is_one_of_several: bool = False
    depth: int = 0  # of archives within archives
    matched: set[str] = field(default_factory=set)  # the keys of ``columns`` that some file has
    scaled: set[str] = field(default_factory=set)  # the measures that ``unit`` was applied to
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # raised once the file has been read
    used: Counter[str] = field(default_factory=Counter)

    @property
    def is_scale(self) -> bool:
        return self.measure == "improvement"

    def meaning(self, header: Cell) -> str | None:
        """What ``columns`` says of a header or an item."""
        if self.columns and plain(header) in self.columns:
            self.matched.add(plain(header))
            return self.columns[plain(header)]
        return None

    def note(self, message: str) -> None:
        """Record something that loses no information."""
        self.notes.append(f"{self.path.name}: {message}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.path.name}: {message}")

    def contents(self) -> bytes:
        """The file's bytes. It may be a pipe, whose size is not known beforehand."""
        self._check_bytes(self.path.stat().st_size)
        with self.path.open("rb") as file:
            if self.path.is_file():
                return file.read()
            chunks = []
            while chunk := file.read(1 << 22):
                chunks.append(chunk)
                self.count_unpacked(len(chunk))
        return b"".join(chunks)

    def unpacking(self) -> "Context":
        """The context of what an archive holds."""
        if self.depth == _DEEPEST_PACKING:
            raise ValueError("it holds archives within archives. Unpack it first.")
        return replace(self, depth=self.depth + 1)

    def count_unpacked(self, size: int) -> None:
        self.used["bytes"] += size
        self._check_bytes(self.used["bytes"])

    def _check_bytes(self, size: int) -> None:
        if size > self.max_bytes:
            raise ValueError(
                f"unpacked, it is larger than the limit of {self.max_bytes:,} bytes. If it really "
                "is a mortality table, raise max_bytes."
            )

    def check_cells(self, count: int) -> None:
        """Memory goes by cells, of which a small file can span very many."""
        if count > (most := max(self.max_bytes, MAX_BYTES) // _BYTES_PER_CELL):
            raise ValueError(
                f"it spans over {most:,} cells. Remove stray cells and any text column that does "
                "not name a population, or raise max_bytes."
            )

    def counted(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        """A worksheet's numbered rows, as long as the workbook stays within the limit."""
        for number, row in rows:
            self.used["cells"] += len(row)
            self.check_cells(self.used["cells"])
            yield number, row
