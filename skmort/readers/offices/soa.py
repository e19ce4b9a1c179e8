"""The Society of Actuaries' table service, as CSV or a workbook: XTbML's parts, as rows."""

from skmort.readers._context import Context
from skmort.readers._rate_tables import RateTable, rate_block
from skmort.readers.grid._block import Block
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import Cell, text_of

_RATES = "Row\\Column"
_AXES = "Row, Column (if applicable)->id:"


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    if not any(row[0] == _RATES for row in sheet.head):
        return None
    facts: dict[Cell, list[str]] = {}
    tables: list[RateTable] = []
    heading: list[str] = []
    for row in sheet.rows():
        texts = [text_of(cell) for cell in row]
        if row[0] == _RATES:
            heading = [text for text in texts[1:] if text]
            axes = facts.get(_AXES) or ["Age", "Duration"][: len(heading)]
            heading = heading if len(axes) > 1 else [""]
            fields = (" ".join(facts.get(k, [])) for k in ("Table Description:", "Scaling Factor:"))
            tables.append(RateTable(next(fields), axes, next(fields), []))
        elif tables and texts[0].isdecimal():
            rates = zip(heading, row[1:], strict=False)
            tables[-1].rates.extend((texts[0], column, rate) for column, rate in rates)
        else:
            facts[row[0]] = [text for text in texts[1:] if text]
    title, content = (" ".join(facts.get(key, [])) for key in ("Table Name:", "Content Type:"))
    return [rate_block(sheet.name, title, content, tables, context)]
