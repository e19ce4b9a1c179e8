"""The arguments that the functions of this folder share."""

from collections.abc import Iterable, Sequence

import pandas as pd

from skmort._messages import listing
from skmort.tables._cells import Cells
from skmort.tables._parse import table_cells


def count_cells(table: pd.DataFrame, function: str) -> Cells:
    """A table that holds deaths and exposure."""
    cells = table_cells(table)
    if cells.outcome != "deaths":
        raise ValueError(
            f"{function} needs counts, in the columns 'deaths' and 'exposure', but the table has "
            f"{listing(map(repr, cells.values))}. Rates do not tell how many people were observed."
        )
    return cells


def column_names(argument: str, given: str | Iterable[str], known: Sequence[str]) -> list[str]:
    """One name or several as a list, each of them among the known ones."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        if name not in known:
            raise ValueError(
                f"{argument} names {name!r}, which is not among the columns "
                f"{listing(map(repr, known), 20)}."
            )
    return list(dict.fromkeys(names))
