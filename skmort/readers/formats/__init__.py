"""File formats. Each public module here is one, and is found without being listed anywhere.

A module has ``recognises(data)``, and ``read(data, name, context)``, which gives sheets (grids of
cells) or blocks (records). What none of them recognises is delimited text.
"""

from skmort.readers._context import Context
from skmort.readers._plugins import modules_of
from skmort.readers.formats import _delimited
from skmort.readers.grid._block import Block
from skmort.readers.grid._sheet import Sheet


def opened(data: bytes, name: str, context: Context) -> list[Sheet | Block]:
    """What a file holds. Its content decides the format, not its name."""
    known = (module for module in modules_of(__name__) if module.recognises(data))
    return [*next(known, _delimited).read(data, name, context)]
