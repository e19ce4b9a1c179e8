"""The World Health Organization: the Global Health Observatory and the Mortality Database."""

from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._cut import cut
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._headers import key_role

_PORTAL = {
    "Indicator": "item",
    "Location": "label",
    "Period": "year",
    "FactValueNumeric": "value",
}
_MORTALITY_DATABASE = {
    "Country Name": "label",
    "Year": "year",
    "Sex": "sex",
    "Age Group": "age",
    "Number": "deaths",
    "Death rate per 100 000 population": "death rate per 100,000",
}
_DIMENSIONS = {"GHO": "item", "YEAR": "year", "SEX": "sex", "AGEGROUP": "age", "COUNTRY": "label"}


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    header = sheet.head[0]
    if "FactValueNumeric" in header:
        block = cut(sheet, context, 0)
        return [block.reading(_PORTAL | _numbered_dimensions(block), others="ignore")]
    if "GHO (DISPLAY)" in header:
        block = cut(sheet, context, 0)
        return [block.reading(_displayed(block), others="ignore")]
    if (row := sheet.find("Age group code", "Country Name", "Number")) is not None:
        return [cut(sheet, context, row).reading(_MORTALITY_DATABASE, others="ignore")]
    return None


def _numbered_dimensions(block: Block) -> dict[str, str]:
    """The column "Dim1 type" says what "Dim1" holds."""
    columns = block.named
    kinds = {name: columns[f"{name} type"].cell(0) for name in columns if f"{name} type" in columns}
    return {
        name: key_role(kind) or "label"
        for name, kind in kinds.items()
        if name.startswith("Dim") and kind != ""
    }


def _displayed(block: Block) -> dict[str, str]:
    """Each dimension has a column of codes and one for display."""
    shown = {name: "spare" for name in block.names if name.endswith(" (DISPLAY)")}
    known = {f"{name} (DISPLAY)": role for name, role in _DIMENSIONS.items()}
    return shown | known | {"Numeric": "value"}
