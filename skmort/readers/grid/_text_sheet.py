"""Delimited text that stays in its bytes, so that a cell costs only the position of its end."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from skmort._typing import Floats, Ints
from skmort.readers.grid._column import Coded, Column, Rows, first_rows
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import INVISIBLE, Row

_NEWLINE, _RETURN, _SPACE, _QUOTE, _ZERO, _POINT = b'\n\r "0.'
_CHUNK = 1 << 18  # bytes or cells at a time, which keeps the temporary arrays in the cache
_WORD = 8  # bytes that are compared at once
_WORD_MASKS = np.array([(1 << 8 * size) - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_LONGEST_NUMERAL, _EXACT_DIGITS = 26, 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS)])
LONGEST_CELL = 1 << 17


class IrregularText(ValueError):
    """Quotes or line ends that only a lenient parser can make sense of."""


class TextSheet(Sheet):
    """UTF-8 text whose quotes, if any, enclose whole cells."""

    def __init__(self, name: str, text: bytes, separator: str) -> None:
        self.name, self.separator = name, separator
        self.text = b"".join([b"\n", text, b"\n", bytes(_WORD)])
        self.bytes = np.frombuffer(self.text, dtype=np.uint8)
        self.ends = _cell_ends(self.bytes[:-_WORD], ord(separator))
        line_ends = np.flatnonzero(self.bytes[self.ends] == _NEWLINE).astype(self.ends.dtype)
        lengths = np.diff(line_ends)
        # A line that is longer than its separators may still hold only quotes and spaces.
        filled = np.diff(self.ends[line_ends]) > lengths
        self._before, self.lengths = line_ends[:-1], lengths
        opening = self.bytes[self.ends[self._before] + 1]
        second = self.bytes[self.ends[self._before] + 2]
        is_text = (opening > _QUOTE) & (opening != ord(separator)) & (opening < 128)
        is_text |= (opening == _QUOTE) & (second > _QUOTE)
        doubtful = np.flatnonzero(filled & ~is_text)
        for index in range(lengths[doubtful].max(initial=0)):
            if not len(doubtful):
                break
            doubtful = doubtful[self.column(index, doubtful).coded().blanks()]
        filled[doubtful] = False
        self._before, self.lengths = self._before[filled], lengths[filled]
        self.numbers = (np.flatnonzero(filled) + 1).astype(self.ends.dtype)

    def row(self, position: int) -> Row:
        before = self._before[position]
        ends = self.ends[before : before + self.lengths[position] + 1]
        return self.cells(ends[:-1] + 1, ends[1:])

    def column(self, index: int, rows: Ints) -> Column:
        return _TextColumn(self, index, rows)

    def spans(self, index: int, rows: Ints) -> tuple[Ints, Ints]:
        """Where the cells of a column start and end."""
        lengths = self.lengths[rows]
        cells = self._before[rows] + np.minimum(lengths - 1, index)
        ends = self.ends[cells + 1]
        return np.where(index < lengths, self.ends[cells] + 1, ends), ends

    def cells(self, starts: Ints, ends: Ints) -> Row:
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return [_unquoted(self.text[start:end].decode()) for start, end in spans]


def _unquoted(text: str) -> str:
    if text.startswith('"'):
        text = text.rstrip("\r")[1:-1].replace('""', '"')
    return text.strip(INVISIBLE)


def _cell_ends(text: np.ndarray, separator: int) -> Ints:
    """The positions of the separators and newlines that stand outside quotes."""
    borders = np.zeros(256, dtype=bool)
    borders[[separator, _NEWLINE, _RETURN, _QUOTE]] = True
    found, is_open = list[Ints](), False
    for start in range(0, len(text), _CHUNK):
        chunk = text[start : start + _CHUNK]
        is_end, is_quote = (chunk == separator) | (chunk == _NEWLINE), chunk == _QUOTE
        is_return = chunk == _RETURN
        if is_open or is_quote.any():
            inside = np.logical_xor.accumulate(is_quote) ^ is_open
            quotes = np.flatnonzero(is_quote)
            outer_neighbours = text[start + quotes + np.where(inside[quotes], -1, 1)]
            if not borders[outer_neighbours].all():
                raise IrregularText
            is_end, is_return, is_open = is_end & ~inside, is_return & ~inside, inside[-1]
        if (text[start + 1 + np.flatnonzero(is_return)] != _NEWLINE).any():
            raise IrregularText
        found.append((start + np.flatnonzero(is_end)).astype("i4" if len(text) < 2**31 else "i8"))
    ends = np.concatenate(found)
    if is_open or np.diff(ends).max() > LONGEST_CELL:
        raise IrregularText
    return ends


@dataclass(frozen=True, eq=False)
class _TextColumn(Column):
    sheet: TextSheet
    index: int
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Rows) -> Column:
        return replace(self, rows=self.rows[rows])

    def coded(self) -> Coded:
        starts, ends = self.sheet.spans(self.index, self.rows)
        codes = _equal_spans(self.sheet.text, starts, ends - starts)
        first = first_rows(codes)
        return Coded.of(self.sheet.cells(starts[first], ends[first])).take(codes)

    def numerals(self, decimal: str | None) -> Floats:
        values = np.empty(len(self))
        for start in range(0, len(self), _CHUNK):
            spans = self.sheet.spans(self.index, self.rows[start : start + _CHUNK])
            values[start : start + _CHUNK] = _numerals(self.sheet.bytes, *spans, decimal)
        return values


def _equal_spans(text: bytes, starts: Ints, sizes: Ints) -> Ints:
    """A code for each span, the same for equal bytes. Spans are compared a word at a time."""
    words = np.ndarray(len(text) - _WORD + 1, dtype="<u8", buffer=text, strides=1)
    codes, distinct = pd.factorize(words[starts] & _WORD_MASKS[np.minimum(sizes, _WORD)])
    count, offset = len(distinct), _WORD
    longer = np.flatnonzero(sizes > offset)
    while len(longer):
        masks = _WORD_MASKS[np.minimum(sizes[longer] - offset, _WORD)]
        following, distinct = pd.factorize(words[starts[longer] + offset] & masks)
        refined, distinct = pd.factorize(codes[longer] * len(distinct) + following)
        codes[longer] = count + refined
        count, offset = count + len(distinct), offset + _WORD
        longer = longer[sizes[longer] > offset]
    return codes if offset == _WORD else pd.factorize(codes)[0]


def _numerals(text: np.ndarray, starts: Ints, ends: Ints, decimal: str | None) -> Floats:
    """The spans that are digits, with at most one decimal mark after the first."""
    for padding in (_RETURN, _SPACE, _QUOTE):
        ends = ends - (text[ends - 1] == padding)
    starts = starts + (text[starts] == _QUOTE)
    sizes = ends - starts
    sizes[(text[starts] - _ZERO > 9) | (sizes < 0) | (sizes > _LONGEST_NUMERAL)] = 0
    values = np.full(len(starts), np.nan)
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        rows = np.flatnonzero(sizes == size)
        letters = sliding_window_view(text, int(size))[starts[rows]]
        places = np.ascontiguousarray(letters.T)
        digits = np.add.reduce(places - _ZERO <= 9, dtype=np.uint8)
        is_numeral = digits == size
        if decimal:
            is_numeral |= (digits == size - 1) & (places == ord(decimal)).any(axis=0)
        if size <= _EXACT_DIGITS:
            values[rows] = np.where(is_numeral, _short_numerals(places), np.nan)
            continue
        if decimal == ",":
            letters[letters == ord(decimal)] = _POINT
        values[rows[is_numeral]] = letters.view(f"S{size}")[is_numeral, 0].astype(float)
    return values


def _short_numerals(places: np.ndarray) -> Floats:
    """A whole number over a power of ten. Both are exact, so this rounds as ``float`` does."""
    whole, decimals = np.zeros(places.shape[1]), np.zeros(places.shape[1], dtype=np.uint8)
    for place, digits in enumerate(places - _ZERO, start=1):
        if (is_mark := digits > 9).any():
            whole = np.where(is_mark, whole, 10 * whole + digits)
            decimals[is_mark] = len(places) - place
        else:
            whole = 10 * whole + digits
    return whole / _POWERS_OF_TEN[decimals]
