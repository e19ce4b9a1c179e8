"""Excel 97-2003 workbooks."""

import io
from collections.abc import Iterator
from typing import Any

from skmort.readers._context import Context
from skmort.readers.formats._spreadsheet import formatted, kind_of_format
from skmort.readers.grid._sheet import Sheet, Worksheet
from skmort.readers.vocabulary._text import Cell, Row

# xlrd keeps a whole workbook in Python objects, at many times its size.
_COST_PER_BYTE = 3


def recognises(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def read(data: bytes, name: str, context: Context) -> list[Sheet]:
    import xlrd

    context.count_unpacked(_COST_PER_BYTE * len(data))
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
    except Exception:  # xlrd meets damage with whichever error comes first
        raise ValueError(
            "this Excel file is damaged or encrypted. Save it again as .xlsx or .csv."
        ) from None
    kinds = {xf.xf_index: kind_of_format(codes.get(xf.format_key, "")) for xf in book.xf_list}

    def value(cell: Any) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            kind = "date" if cell.ctype == xlrd.XL_CELL_DATE else kinds.get(cell.xf_index)
            return formatted(cell.value, kind, book.datemode == 1)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[tuple[int, Row]]:
        return ((i + 1, [*map(value, sheet.row(i))]) for i in range(sheet.nrows))

    return [Worksheet(sheet.name, context.counted(rows(sheet))) for sheet in book.sheets()]
