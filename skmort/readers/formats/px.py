"""PC-Axis, the format of PX-Web portals: keywords that name the dimensions, then every value."""

import math
import re
from dataclasses import dataclass

import numpy as np

from skmort.readers._context import Context
from skmort.readers.formats._delimited import single_spaced
from skmort.readers.formats._encoding import as_utf8
from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded, Column
from skmort.readers.grid._text_sheet import TextSheet
from skmort.readers.vocabulary._headers import facets_of, key_role

_START = re.compile(rb'(\xef\xbb\xbf)?\s*[A-Z][A-Z-]+(\[\w+\])? ?= ?["\d]')
_DATA = re.compile(rb";\s*DATA\s*=")
_STATEMENT = re.compile(
    r'\s*+([\w-]++)(?:\[([\w-]*+)\])?(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*+=((?:"[^"]*+"|[^";])*+);'
)
_SEPARATORS = bytes.maketrans(b",;\t\r\n", b"     ")


def recognises(data: bytes) -> bool:
    return bool(_START.match(data)) and b"VALUES" in data


@dataclass(frozen=True)
class _Keywords:
    statements: dict[tuple[str, str, str], list[str]]  # by keyword, language and subject
    language: str

    def all(self, keyword: str, subject: str = "") -> list[str]:
        return self.statements.get((keyword, self.language, subject), [])

    def one(self, keyword: str, subject: str = "") -> str:
        return "".join(self.all(keyword, subject)[:1])


def read(data: bytes, name: str, context: Context) -> list[Block]:
    if not (start := _DATA.search(data)):
        raise ValueError("this PC-Axis file has no DATA. Download it again.")
    page = re.search(rb'CODEPAGE ?= ?"([\w-]+)"', data[: start.end()])
    is_marked = data.startswith(b"\xef\xbb\xbf")
    encoding = context.encoding or (page[1].decode() if page and not is_marked else None)
    keywords = _keywords(as_utf8(data[: start.start() + 1], encoding).decode())
    if any(keyword == "KEYS" for keyword, _, _ in keywords.statements):
        raise ValueError("PC-Axis files with KEYS are not read. Download the table as CSV.")
    variables = [*keywords.all("STUB"), *keywords.all("HEADING")]
    labels = [keywords.all("VALUES", variable) for variable in variables]
    values = _values(data[start.end() :])
    if not variables or len(values) != (size := math.prod(map(len, labels))) or not size:
        raise ValueError(
            f"its {len(values):,} values do not fill its dimensions "
            f"({' by '.join(str(len(found)) for found in labels)}). Download it again."
        )
    context.check_cells(size * 2)
    columns: dict[str, Column] = {}
    aliases, run = {}, size
    for variable, found in zip(variables, labels, strict=True):
        run //= len(found)
        positions = np.tile(np.repeat(Coded.of(found).codes, run), size // run // len(found))
        columns[variable] = cells = Coded(positions, [*dict.fromkeys(found)])
        if keywords.all("TIMEVAL", variable):
            aliases[variable] = "year"
        elif variable == keywords.one("CONTVARIABLE"):
            aliases[variable] = (
                "item" if len(found) > 1 or facets_of(found[0]).measure else "ignore"
            )
            columns["unit"] = cells.map(lambda item: _unit(keywords.one("UNITS", item)))
        elif key_role(variable) is None and all(label.isdecimal() for label in found):
            aliases[variable] = "spare"
    if "unit" not in columns:
        columns["unit"] = Coded.constant(_unit(keywords.one("UNITS")), size)
    title = keywords.one("TITLE") or keywords.one("CONTENTS")
    facts = {"separator": ",", "dash_is_zero": True, "was_wide": True}
    return [Block.of(columns | {"value": values}, name=name, title=title, aliases=aliases, **facts)]


def _keywords(text: str) -> _Keywords:
    """The statements, in English if the file has it."""
    statements, position = {}, 0
    while match := _STATEMENT.match(text, position):
        keyword, language, subject, value = match.groups("")
        # A long string goes on in new quotes on the next line.
        strings = re.findall(r'"([^"]*)"', re.sub(r'"[ \t]*[\r\n]\s*"', "", value))
        statements[keyword, language, subject.strip('" ')] = [s.strip() for s in strings] or [value]
        position = match.end()
    has_english = any(key[:2] == ("VALUES", "en") for key in statements)
    return _Keywords(statements, "en" if has_english else "")


def _unit(text: str) -> str:
    """Only a unit that scales matters; most just repeat what is counted."""
    return text if facets_of(text).per or facets_of(text).times else ""


def _values(data: bytes) -> Column:
    words = single_spaced(as_utf8(data, "latin-1").translate(_SEPARATORS, b'"\x1a'))
    sheet = TextSheet("", words.replace(b" ", b"\n"), "\t")
    return sheet.column(0, np.arange(len(sheet), dtype=np.int32))
