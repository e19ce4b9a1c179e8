"""Offices' conventions. Each public module here is one, and is found without being listed.

A module has ``read(sheet, book, context)``. For a sheet of its office it gives blocks, usually by
cutting the sheet in the general way and saying what some columns mean; for any other, None.
"""

from skmort.readers._context import Context
from skmort.readers._plugins import modules_of
from skmort.readers.grid._block import Block
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet


def blocks_of(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block]:
    """The tables on a sheet. ``book`` is all the sheets of its file."""
    for office in modules_of(__name__) if len(sheet) else ():
        if blocks := office.read(sheet, book, context):
            return blocks
    return [cut(sheet, context)]
