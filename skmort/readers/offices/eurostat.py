"""Eurostat: bulk TSV, SDMX-CSV, long CSV, and workbooks in the old and the new style."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import itemgetter

import numpy as np

from skmort.readers._context import Context
from skmort.readers.grid._block import Block, filled_right, padded, unpivoted
from skmort.readers.grid._column import Column
from skmort.readers.grid._cut import cut
from skmort.readers.grid._header import filled
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import Cell, Row, plain, text_of

_MEASURES = {
    "DEATHRATE": "mx",
    "PROBDEATH": "qx",
    "SURVIVORS": "lx",
    "LIFEXP": "life expectancy",
    "NUMBERDYING": "dx",
    "PROBSURV": "px",
    "PYLIVED": "person-years lived",
    "TOTPYLIVED": "Tx",
}
_UNITS = {"NR": "", "PER": "", "YR": "years", "THS": "thousands", "THS_PER": "thousands", "PC": "%"}
# A file of codes says what it counts only by the code of its data set.
_DATA_SETS = {
    r"demo_(r_)?(pjan|d2jan)|proj_\w*np": "Population on 1 January",
    r"demo_(r_)?mag(ec|er)|hlth_cd_aro": "Deaths",
    r"demo_(r_)?mlif?e?xpec": "Life expectancy",
}
_DIMENSIONS = {
    r"time(_period)?": "year",
    r"age( class)?": "age",
    r"sex": "sex",
    r"unit( of measure)?": "unit",
    r"indic_\w+|demographic indicator": "item",
    r"(obs_)?value": "value",
    r"freq|time frequency|dataflow|structure\w*|last update|obs_\w+|conf_status|flag.*": "ignore",
}
_OLD_CORNER = re.compile(r"([A-Z_\d]{3,})(?:\(L\))?/([A-Z_\d]{3,})(?:\(L\))?")
_NEW_CORNER = re.compile(r"([A-Z_\d]+) \((?:Labels|Codes)\)|TIME")


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    header = [text_of(cell) for cell in sheet.head[0]]
    source = f"{sheet.name} {context.path.name}"
    if re.fullmatch(r"(\w+,)+\w+\\\w+", header[0]):
        return [_translated(_bulk(cut(sheet, context, 0)), source)]
    if {"TIME_PERIOD", "OBS_VALUE"} <= {name.partition(":")[0] for name in header}:
        block = cut(sheet, context, 0)
        flows = (text_of(cell) for cell in sheet.row(1)[:3])
        return [_translated(_sdmx(block), " ".join([*flows, source]))]
    if {"TIME", "GEO", "AGE", "Value"} <= {*header}:
        return [_translated(cut(sheet, context, 0), source)]
    return [_translated(block, f"{block.title} {source}") for block in _workbook(sheet, context)]


def _translated(block: Block, source: str) -> Block:
    """The block in the general reader's words."""
    columns: dict[str, Column] = {}
    aliases = {}
    for name, column in block.named.items():
        role = next(
            (r for names, r in _DIMENSIONS.items() if re.fullmatch(names, plain(name))), None
        )
        if codes := {"item": _MEASURES, "unit": _UNITS}.get(role or ""):
            column = column.coded().map(partial(_decoded, codes))
        columns[name] = column
        aliases[name] = (
            block.aliases.get(name) or role or ("spare" if "_LABEL" in name else "label")
        )
    units = [columns[name].cell(0) for name, role in aliases.items() if role == "unit"]
    titles = (title for code, title in _DATA_SETS.items() if re.search(code, source.lower()))
    title = "Life expectancy" if units in (["years"], ["Year"]) else next(titles, block.title)
    return block.with_columns(columns, title=title, aliases=aliases, was_wide=True)


def _decoded(codes: dict[str, str], cell: Cell) -> Cell:
    return codes.get(text_of(cell), cell)


def _bulk(block: Block) -> Block:
    """The first column holds all the keys, joined by commas. Years run across."""
    down, _, across = block.names[0].partition("\\")
    names, keys = down.split(","), block.columns[0].coded()
    parts = keys.map(lambda cell: tuple(text_of(cell).split(",")))
    if (short := parts.where(lambda found: len(found) != len(names))).any():
        raise ValueError(f"{block.place(np.argmax(short))} lacks some of the keys {down}.")
    columns = {name: parts.map(itemgetter(i)) for i, name in enumerate(names)}
    values = dict(zip(block.names[1:], block.columns[1:], strict=True))
    if plain(across).startswith("time"):
        years = {name: name for name in values}
        return block.with_columns(columns | values, separator=",", aliases=years)
    return unpivoted(block, columns, {across: [*values]}, [*values.values()])


def _sdmx(block: Block) -> Block:
    """With labels, a cell is "code:label", or each column of codes has one of labels after it."""
    columns = list(block.named.items())
    if "STRUCTURE_NAME" in block.names:
        columns = columns[3::2]
    kept = {}
    for header, column in columns:
        name = header.partition(":")[0]
        is_key = name != "OBS_VALUE" and ":" in text_of(column.cell(0))
        kept[name] = (
            column.coded().map(lambda c: text_of(c).partition(":")[0]) if is_key else column
        )
    return block.with_columns(kept)


def _workbook(sheet: Sheet, context: Context) -> Iterator[Block]:
    """Tables one below another, each under the dimensions that are fixed for it."""
    if not any(map(_is_corner, sheet.head)):
        return
    rows = list(sheet.rows())
    # Blank lines set the fixed dimensions, the tables and the legend apart.
    starts = [0, *np.flatnonzero(np.diff(sheet.numbers) > 1) + 1, len(rows)]
    title = " ".join(text_of(cell) for row in rows[:2] for cell in row if "[" in text_of(cell))
    title = re.sub(r"Data extracted.*?\] ?", "", title)
    fixed: dict[str, Cell] = {}
    for start, stop in pairwise(starts):
        corners = [i for i in range(start, stop) if _is_corner(rows[i])]
        if corners:
            block = cut(sheet, context, range(start, corners[-1] + 1), stop=stop)
            block = _unpivoted(block, rows[start : corners[-1] + 1], fixed)
            yield replace(block, title=title, footnotes="")
        elif all(filled(row) == 2 for row in rows[start:stop]):
            pairs = ([_bare(cell) for cell in row if cell != ""] for row in rows[start:stop])
            fixed = {_dimension(name): label for name, label in pairs if not _is_about(name)}


def _is_corner(row: Row) -> bool:
    texts = [text_of(cell) for cell in row[:4]]
    is_old = any(map(_OLD_CORNER.fullmatch, texts)) and any(
        "TIME" in t or "GEO" in t or "AGE" in t for t in texts
    )
    return is_old or bool(_NEW_CORNER.fullmatch(texts[0]) and texts[0] != "TIME")


def _is_about(name: str) -> bool:
    return bool(re.match("last update|extracted|source of|data ?set", plain(name)))


def _bare(cell: Cell) -> str:
    return re.sub(r" \[\w+\]$", "", text_of(cell))


def _dimension(name: str) -> str:
    match = _NEW_CORNER.fullmatch(name)
    return "GEO" if name.startswith("Geopolitical") else (match and match[1]) or name


def _unpivoted(block: Block, header: list[Row], fixed: dict[str, Cell]) -> Block:
    width = len(block.columns)
    *upper, last = ([*map(text_of, padded(row, width))] for row in header)
    if old := [i for i, cell in enumerate(last) if _OLD_CORNER.fullmatch(cell)]:
        stubs = old[-1] + 1
        names = [name.partition("/")[0].removesuffix("(L)") for name in last[:stubs]]
        if last[old[-1]] == "GEO/AGE":  # users' programs rely on this header
            names[-1] = "GEO/AGE"
        upper.append([*[last[old[-1]].partition("/")[2]] * stubs, *last[stubs:]])
    else:
        names = [*map(_dimension, filter(_NEW_CORNER.fullmatch, last))]
        stubs = len(names)
    innermost = upper[-1] if upper else last
    # A column of flags has no header of its own.
    values = [i for i in range(stubs, width) if innermost[i] and "Flags" not in innermost[i]]
    over = {_dimension(row[stubs - 1] or row[0]): filled_right(row) for row in upper}
    across = {name: [cells[i] for i in values] for name, cells in over.items()}
    across |= {name: [label] * len(values) for name, label in fixed.items()}
    # Labels come after their codes, and so take their place.
    down = dict(zip(names, block.columns, strict=False))
    return unpivoted(block, down, across, [block.columns[i] for i in values])
