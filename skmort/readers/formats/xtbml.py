"""XTbML, the XML of the Society of Actuaries' table service."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from skmort.readers._context import Context
from skmort.readers._rate_tables import RateTable, rate_block
from skmort.readers.formats._xml import elements, local
from skmort.readers.grid._block import Block

# Each rate becomes several Python objects, and its element a few more.
_COST_PER_BYTE = 3


def recognises(data: bytes) -> bool:
    start = data[:2000].replace(b"\0", b"")
    return b"<XTbML" in start and start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def read(data: bytes, name: str, context: Context) -> list[Block]:
    context.count_unpacked(_COST_PER_BYTE * len(data))
    title, content, tables = "", "", []
    for element in elements(io.BytesIO(data), "ContentClassification", "Table"):
        if local(element.tag) == "Table":
            axes = [_text(axis, "AxisName") for axis in element.iterfind(".//{*}AxisDef")]
            description, scaling = (
                _text(element, "TableDescription"),
                _text(element, "ScalingFactor"),
            )
            tables.append(RateTable(description, axes, scaling, [*_rates(element)]))
        else:
            title, content = _text(element, "TableName"), _text(element, "ContentType")
    return [rate_block(name, title, content, tables, context)]


def _text(element: Element, name: str) -> str:
    return element.findtext(f".//{{*}}{name}", "").strip()


def _rates(table: Element) -> Iterator[tuple[str, str, str]]:
    for axis in table.iterfind("{*}Values/{*}Axis"):
        for rate in axis.iterfind(".//{*}Y"):
            outer, inner = axis.get("t"), rate.get("t", "")
            row, column = (inner, "") if outer is None else (outer, inner)
            yield row.strip(), column.strip(), (rate.text or "").strip()
