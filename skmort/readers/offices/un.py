"""The United Nations: World Population Prospects, the data portal, and UNdata."""

from dataclasses import replace

from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import text_of

_LOCATION = "Region, subregion, country or area *"
_SEXES = ("Male", "Female", "Total")
# The bulk files count in thousands, and say so only on the download page.
_BULK = {
    f"{prefix}{sex}": f"{sex} {measure} (thousands)"
    for prefix, measure in (("Pop", "population"), ("Death", "deaths"))
    for sex in _SEXES
} | {"SortOrder": "ignore", "MidPeriod": "ignore"}
_WORKBOOK = {
    **dict.fromkeys(("Index", "Type", "Parent code", "SDMX code**"), "ignore"),
    "Age interval (n)": "width",
}
_PORTAL = {
    "IndicatorName": "item",
    "Location": "label",
    "Variant": "label",
    "Time": "year",
    "Sex": "sex",
    "Age": "age",
    "Value": "value",
    **dict.fromkeys(("LocationId", "Source", "Category", "EstimateMethod"), "spare"),
}
_UNDATA = {"Record Type": "spare", "Source Year": "spare", "Reliability": "ignore"}


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    header = sheet.head[0]
    if "LocID" in header and "Time" in header:
        return [_bulk(cut(sheet, context, 0))]
    if "IndicatorName" in header and "LocationId" in header:
        return [cut(sheet, context, 0).reading(_PORTAL, others="ignore")]
    if "Country or Area" in header and "Value" in header:
        footnotes = sheet.first_starting("footnoteSeqID", "fnSeqID")
        return [cut(sheet, context, 0, stop=footnotes).reading(_UNDATA)]
    if (row := sheet.find("Variant", _LOCATION)) is not None:
        return [_workbook(cut(sheet, context, row))]
    return None


def _bulk(block: Block) -> Block:
    kinds = block.named.get("LocTypeName")
    has_blanks = kinds is not None and "" in kinds.coded().distinct
    return block.reading(_BULK | ({"LocTypeName": "ignore"} if has_blanks else {}))


def _workbook(block: Block) -> Block:
    """Only one line of the long title says what the file holds."""
    lines = [line for line in block.title.split(" ; ") if line.startswith("File ")]
    if (kinds := block.named.get("Type")) is not None:
        block = block.take(~kinds.coded().where(lambda kind: "Separator" in text_of(kind)))
    dates = {name: "year" for name in block.names if name.startswith("Reference date")}
    return replace(block, title=" ".join(lines) or block.title).reading(_WORKBOOK | dates)
