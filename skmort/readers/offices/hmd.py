"""The Human Mortality Database and its national offshoots. Title lines are often removed."""

import re
from dataclasses import replace

from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._cut import cut, prose
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._text import plain

_TITLE = re.compile(
    r"(?P<area>.+?) ?, ?(?:Deaths|Exposure to risk|Death rates|Life tables|Population size) \("
)
_COHORT_FILE = re.compile(r"(\b[fmb]ltcoh|\bc(Mx|Exposures|Deaths))_\d+x\d+")
_POPULATION_FILE = re.compile(r"\bPopulation5?\.txt")


def read(sheet: Sheet, book: list[Sheet], context: Context) -> list[Block] | None:
    is_cohort = "(cohort" in plain(prose(sheet, range(1))) or bool(_COHORT_FILE.search(sheet.name))
    if not is_cohort and sheet.find("Year", "Age") is None:
        return None
    block = cut(sheet, context)
    title = block.title or ("Population size" if _POPULATION_FILE.search(sheet.name) else "")
    area = match["area"] if (match := _TITLE.match(title)) else None
    is_cohort = is_cohort or "(cohort" in plain(title)
    return [replace(block, title=title, area=area, is_cohort=is_cohort)]
