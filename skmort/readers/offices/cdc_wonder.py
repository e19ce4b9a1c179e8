"""CDC WONDER: a code column beside each label, subtotals among the rows, and notes at the end."""

import re

from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._headers import key_role


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    header = sheet.head[0]
    labels = [name for name in header if f"{name} Code" in header]
    if header[0] != "Notes" or not labels:
        return None
    block = cut(sheet, context, 0, stop=sheet.first_starting("---"))
    is_total_row = block.columns[0].coded().where(lambda note: note == "Total")
    if is_total_row.any() and not is_total_row.all():
        context.note("the rows marked Total are left out.")
        block = block.take(~is_total_row)
    aliases = {f"{name} Code": "spare" for name in labels}
    aliases |= {str(name): key_role(name) or _role(str(name)) for name in labels}
    # The crude rate is the rounded ratio of these two, per some number that only the notes give.
    aliases |= {"Deaths": "deaths", "Population": "population"}
    return [block.reading(aliases, others="ignore")]


def _role(name: str) -> str:
    return "age" if re.search(r"\bAges?\b", name) else "label"
