"""Reading the numbers of each series, with one decimal mark for the whole block."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from skmort._typing import Bools, Floats, Ints
from skmort.readers._context import Context
from skmort.readers.general._facets import COUNTS, RATES, Series
from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded
from skmort.readers.vocabulary._numbers import DASHES, has_mark, parse_numbers, shown_decimal_mark
from skmort.readers.vocabulary._text import Cell, Row, is_uncalculated, plain, text_of

_SAMPLE_ROWS = 500


class ValueReader:
    def __init__(self, block: Block, found: list[Series], context: Context) -> None:
        self._block, self._found = block, found
        self._na_texts = block.na_values | context.na_values
        self._na_numbers = parse_numbers(context.na_values, ".")
        self._known_mark = context.decimal or shown_decimal_mark(self._cells(_SAMPLE_ROWS))
        self.uncalculated: Row = []
        self.percentages: set[str] = set()  # the measures that have cells in per cent

    def _cells(self, most: int | None) -> Iterator[Cell]:
        for series in self._found:
            column = series.field.column.take(series.rows).take(slice(most))
            yield from column.take(np.flatnonzero(np.isnan(column.numerals(None)))).coded().distinct

    @cached_property
    def _mark(self) -> str | None:
        """Looked for in all cells, which a block of whole numbers never needs."""
        return self._known_mark or shown_decimal_mark(self._cells(None))

    def read(self, series: Series) -> tuple[Floats, Ints]:
        """Each cell's number in plain units, and the positions of the dashes."""
        column = series.field.column.take(series.rows)
        values = column.numerals(self._known_mark)
        rest = np.flatnonzero(~np.isfinite(values) | (values < 0))
        cells = column.take(rest).coded()
        values[rest] = self._parsed(cells, series, rest)
        values[np.isin(values, self._na_numbers)] = np.nan
        in_per_cent = rest[cells.where(lambda cell: "%" in text_of(cell))]
        plain_values = values[in_per_cent]
        values *= series.facets.times or 1
        values /= series.facets.per or 1
        values[in_per_cent] = plain_values
        if len(in_per_cent):
            self.percentages.add(series.measure)
        self.uncalculated += filter(is_uncalculated, cells.distinct)
        return values, rest[cells.where(DASHES.__contains__)]

    def _parsed(self, cells: Coded, series: Series, positions: Ints) -> Floats:
        def refuse(bad: Bools, reason: str) -> None:
            if np.any(bad):
                code = int(np.argmax(bad))
                rows = np.arange(len(self._block))[series.rows][positions]
                raise ValueError(
                    f"{self._block.place(rows[np.argmax(cells.codes == code)])} has "
                    f"{text_of(cells.distinct[code])[:80]!r} for {series.measure}, {reason}."
                )

        distinct = ["" if plain(c) in self._na_texts else c for c in cells.distinct]
        mark = self._known_mark or (self._mark if any(map(has_mark, distinct)) else ".")
        if mark is None:
            doubtful = self._doubtful_marks(series)
            refuse(
                np.array([has_mark(cell, doubtful) for cell in distinct]),
                "which may have a decimal mark or a thousands separator. Give decimal='.' or "
                "decimal=','",
            )
        values = parse_numbers(distinct, mark or ".")
        values[np.isin(values, self._na_numbers[np.isfinite(self._na_numbers)])] = np.nan
        is_bad = np.isinf(values) | ((values < 0) & (series.measure != "improvement"))
        if is_bad.any():
            cell = text_of(distinct[int(np.argmax(is_bad))])[:80]
            kind = "a number" if series.measure == "improvement" else "a number of 0 or more"
            refuse(
                is_bad,
                f"where {kind} with the decimal mark {mark or '.'!r} is expected. Correct it, or "
                f"if it means that the value is missing, give na_values=[{cell!r}]",
            )
        if series.measure in COUNTS:
            refuse(np.array(["%" in text_of(c) for c in distinct]), "where a count is expected")
        return values[cells.codes]

    def _doubtful_marks(self, series: Series) -> str:
        """1,234 deaths and a rate of 1.234 are plain enough, except between semicolons."""
        if self._block.separator == ";":
            return ".,"
        if series.measure in RATES:
            return ","
        return "" if self._block.separator == "," else "."
