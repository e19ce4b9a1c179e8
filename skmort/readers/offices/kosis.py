"""Statistics Korea's portal, whose workbooks have the table's name on a sheet of its own."""

from dataclasses import replace

from skmort.readers._context import Context
from skmort.readers.grid._block import Block, NotATable
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import plain, text_of


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    if not (title := next(filter(None, map(_table_name, book[1:3])), None)):
        return None
    if _table_name(sheet) and sheet is not book[0]:
        raise NotATable("it only describes the table.")
    block = cut(sheet, context)
    return [replace(block, title=f"{block.title} {title}")]


def _table_name(sheet: Sheet) -> str | None:
    rows = (row for row in sheet.head[:20] if len(row) > 1)
    named = (row[1] for row in rows if plain(row[0]).endswith(("통계표명", "table name")))
    return next(map(text_of, named), None)
