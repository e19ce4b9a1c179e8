"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from skmort.readers._context import Context
from skmort.readers.formats._encoding import as_utf8
from skmort.readers.grid._sheet import SPACES, Sheet
from skmort.readers.grid._text_sheet import IrregularText, TextSheet
from skmort.readers.vocabulary._headers import key_role

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
# Spaces and commas also occur inside cells, so they need more evidence.
_WEIGHTS = {SPACES: 0.45, ",": 0.7}
_WEIGHT_OF_A_HEADER = 1.5
_SAMPLE_LINES = 300
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|table|meta|\?xml|!--|div|script)", re.I)
_DECLARATION = re.compile(rb'"?sep=([ -!#-~\t])"?[ \t]*(?=[\r\n])')
_PLAIN_NAME = re.compile(r"[\w\s()\[\].\"-]+")


def read(data: bytes, name: str, context: Context) -> list[Sheet]:
    text = as_utf8(data, context.encoding)
    if _WEB_PAGE.match(text):
        raise ValueError(
            "this is a web page and not a table, perhaps a log-in page. Download the data file "
            "itself, or open the page in a spreadsheet and save it as .xlsx or .csv."
        )
    if declared := _DECLARATION.match(text):
        separator, text = declared[1].decode(), text[declared.end() :]
    else:
        sample = list(islice(filter(str.strip, _lines(text)), _SAMPLE_LINES))
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(sample, candidate))
    context.check_cells(text.count(b"\n") + (separator != SPACES) * text.count(separator.encode()))
    try:
        return [TextSheet(name, single_spaced(text) if separator == SPACES else text, separator)]
    except IrregularText:
        pass
    try:
        return [TextSheet(name, _rewritten(text, separator), separator)]
    except (csv.Error, IrregularText) as error:
        cause = str(error) or "a cell is too long"
        raise ValueError(f"it is not a well-formed table ({cause}). Check its quotes.") from None


def single_spaced(text: bytes) -> bytes:
    """The text with one space between its words, and none at the ends of its lines."""
    if b'"' in text or b"\xc2\xa0" in text or b"\xe3\x80\x80" in text:
        raise IrregularText  # quoted words, or no-break and ideographic spaces
    letters = np.frombuffer(text.replace(b"\t", b" "), dtype=np.uint8)
    kept = letters != ord(" ")
    kept[1:] |= letters[:-1] > ord(" ")
    return letters[kept].tobytes().replace(b" \r", b"\r").replace(b" \n", b"\n").rstrip(b" ")


def _lines(text: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == SPACES:
        return map(_words, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _rewritten(text: bytes, separator: str) -> bytes:
    """The same cells in regular form, from text with stray quotes or odd line ends."""
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    writer, last = csv.writer(output, delimiter=separator), (0, "")
    for number, row in enumerate(_split(_lines(text), separator), start=1):
        writer.writerow(row)
        last = (number, row[-1]) if row else last
    if text.count(b'"') % 2 and re.search("[\r\n]", last[1].strip()):
        raise ValueError(f"row {last[0]} opens a quote that is never closed.")
    return output.detach().getvalue()


def _regularity(lines: list[str], separator: str) -> float:
    """How many lines split into the commonest number of cells, and whether the header does."""
    try:
        rows = [row for row in _split(lines, separator) if len(row) > 1]
    except csv.Error:
        return 0
    # No label holds a tab, though one between tabs may hold any other separator.
    rows = [row for row in rows if not any("\t" in cell.strip() for cell in row)] or rows[:1]
    if not rows:
        return 0
    length, count = Counter(map(len, rows)).most_common(1)[0]
    names = (cell for row in rows[:10] if len(row) == length for cell in row)
    has_header = any(key_role(name) == "age" and _PLAIN_NAME.fullmatch(name) for name in names)
    return count * _WEIGHTS.get(separator, 1) * (_WEIGHT_OF_A_HEADER if has_header else 1)
