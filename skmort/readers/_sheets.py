"""From a file's bytes to rows of cells, whatever its packing, encoding and separator."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from skmort.readers._vocabulary import Cell, key_role

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|table|meta|\?xml|!--|div|script)", re.I)
_GARBLED_UTF8 = re.compile("Ã[\xa1-\xbf]")  # an accented letter in UTF-8, read as Windows-1252
_PLAIN_NAME = re.compile(r"[\w\s()\[\].\"-]+")
_INVISIBLE = " \t\r\n\xa0\u3000\u200b\ufeff\x1a"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not empty, with their numbers in the file. Text is stripped."""

    name: str
    rows: list[list[Cell]]
    numbers: list[int]
    separator: str | None = None  # None for a workbook

    @property
    def is_spaced(self) -> bool:
        return self.separator == _SPACES


def load_sheets(path: Path, encoding: str | None, max_bytes: int) -> list[Sheet]:
    data = _unpacked(path, max_bytes)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, max_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or encrypted Excel file. Save it as .xlsx or .csv.")
    text = _decoded(data, encoding)
    if _WEB_PAGE.match(text):
        raise ValueError(
            "this is a web page and not a table, perhaps a log-in page. Download the data file "
            "itself, or open the page in a spreadsheet and save it as .xlsx or .csv."
        )
    if "\0" in text:
        raise ValueError("this is not a text file. Give a CSV, TSV, text, xlsx or gzip file.")
    return [_delimited(text, max_bytes)]


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise ValueError(
            f"unpacked, it is larger than the limit of {max_bytes:,} bytes. If it really is a "
            "mortality table, raise max_bytes."
        )


def _unpacked(path: Path, max_bytes: int) -> bytes:
    _check_size(path.stat().st_size, max_bytes)
    with path.open("rb") as file:
        data = file.read() if path.is_file() else b"".join(_chunks(file, max_bytes))
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        # Measured before it is kept, so that a huge file is refused without filling memory.
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes):
            pass
        return gzip.decompress(data)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"the gzip file is damaged ({error}). Download it again.") from None


def _chunks(file: Any, max_bytes: int) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(1 << 22):
        size += len(chunk)
        _check_size(size, max_bytes)
        yield chunk


def _decoded(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 5:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp949", "cp1252"]:
        try:
            text = data.decode(candidate)
        except (UnicodeDecodeError, LookupError):
            continue
        if not encoding and candidate == "cp1252" and _GARBLED_UTF8.search(text):
            continue
        if encoding or candidate != "cp949" or _looks_korean(text):
            return text.removeprefix("\ufeff")
    tried = encoding or "UTF-8, UTF-16, CP949 or Windows-1252"
    raise ValueError(f"it is not text in {tried}. Give encoding=, or save it as UTF-8.")


def _looks_korean(text: str) -> bool:
    """Accented Latin letters can decode as CP949 too, but give rare syllables and ideographs."""
    letters = {letter for letter in set(text) if letter.isalpha() and not letter.isascii()}
    common = {x for x in letters if "가" <= x <= "힣" and len(x.encode("euc_kr")) == 2}
    return len(common) > len(letters) / 2


def _delimited(text: str, max_bytes: int) -> Sheet:
    lines = list(io.StringIO(text, newline=""))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        separator, lines[0] = declared[1], ""
    else:
        sample = list(islice(filter(str.strip, lines), 300))
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(sample, candidate))
    try:
        sheet = _sheet("", _split(lines, separator), separator, max_bytes)
    except csv.Error as error:
        raise ValueError(f"it is not a well-formed table ({error}). Check its quotes.") from None
    if text.count('"') % 2 and sheet.rows and re.search("[\r\n]", str(sheet.rows[-1][-1])):
        raise ValueError(f"row {sheet.numbers[-1]} opens a quote that is never closed.")
    return sheet


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == _SPACES:
        return map(_words, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _regularity(lines: list[str], separator: str) -> float:
    """How many lines split into the commonest number of cells, and whether the header does."""
    try:
        rows = [row for row in _split(lines, separator) if len(row) > 1]
    except csv.Error:
        return 0
    if not rows:
        return 0
    length, count = Counter(map(len, rows)).most_common(1)[0]
    names = (cell for row in rows[:10] if len(row) == length for cell in row)
    has_header = any(key_role(name) == "age" and _PLAIN_NAME.fullmatch(name) for name in names)
    # Spaces and commas also occur inside cells.
    return count * {_SPACES: 0.45, ",": 0.7}.get(separator, 1) * (1.5 if has_header else 1)


def _workbook(data: bytes, max_bytes: int) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise ValueError("the workbook is damaged. Download or save it again.") from None
    _check_size(size, max_bytes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = []
            for page in book.worksheets:
                page.reset_dimensions()
                sheets.append(_sheet(page.title, page.iter_rows(values_only=True), None, max_bytes))
        except (KeyError, OSError, SyntaxError, zipfile.BadZipFile, zlib.error):
            raise ValueError(
                "it is a zip archive, but no readable .xlsx workbook. Unpack it, or save it again."
            ) from None
    return sheets


def _sheet(name: str, raw: Iterable[Iterable[Any]], separator: str | None, max_bytes: int) -> Sheet:
    rows, numbers, widest = [], [], 0
    for number, cells in enumerate(raw, start=1):
        row = [cell.strip(_INVISIBLE) if type(cell) is str else _typed(cell) for cell in cells]
        if row.count("") < len(row):
            rows.append(row)
            numbers.append(number)
            widest = max(widest, len(row))
            _check_size(len(rows) * widest, max_bytes)
    return Sheet(name, rows, numbers, separator)


def _typed(cell: Any) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return "" if cell is None else str(cell)
