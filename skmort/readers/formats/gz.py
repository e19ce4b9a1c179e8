"""Any other format, packed with gzip."""

import gzip
import io
import zlib

from skmort.readers import formats
from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._sheet import Sheet


def recognises(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def read(data: bytes, name: str, context: Context) -> list[Sheet | Block]:
    try:
        # Measured before it is kept, so that a huge file is refused without filling memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while chunk := file.read(1 << 22):
                context.count_unpacked(len(chunk))
        unpacked = gzip.decompress(data)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"the gzip file is damaged ({error}). Download it again.") from None
    return formats.opened(unpacked, name, context.unpacking())
