"""Actuaries' rate tables, by age and perhaps by duration or year, as records."""

from typing import NamedTuple

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded
from skmort.readers.vocabulary._text import Cell, plain
from skmort.readers.vocabulary._titles import sexes_in
from skmort.tables._columns import MAX_YEAR

_MORTALITY = ("mortality", "life table", "cso", "cet")
Record = dict[str, Cell]


class RateTable(NamedTuple):
    description: str
    axes: list[str]
    scaling: str  # a power of ten
    rates: list[tuple[str, str, Cell]]  # the places on the first and second axis, and the rate

    @property
    def kinds(self) -> list[str]:
        """Each axis as "age", "duration" or "year", if it is one of those."""
        return [
            next((kind for kind in ("duration", "age", "year") if kind in plain(axis)), axis)
            for axis in self.axes
        ]

    def numbered(self) -> list[tuple[int, int, Cell]]:
        places = {place for row, column, _ in self.rates for place in (row, column or "0")}
        if odd := [p for p in places if not (p.isdecimal() and len(p) < 5 and int(p) <= MAX_YEAR)]:
            raise ValueError(f"its axes have {odd[0][:20]!r}, where a whole number is expected.")
        return [
            (int(row), int(column or 0), rate) for row, column, rate in self.rates if rate != ""
        ]


def rate_block(
    name: str, title: str, content: str, tables: list[RateTable], context: Context
) -> Block:
    """One block of all the tables of a file. Every age is closed, the last one too."""
    measure = "improvement" if "scale" in plain(content) else "qx"
    is_mortality = not content or any(word in plain(content) for word in _MORTALITY)
    if measure == "qx" and not is_mortality and context.measure is None:
        raise ValueError(f"it holds {content!r}. To read that as mortality, give measure='qx'.")
    if any(plain(table.scaling) not in ("", "0") for table in tables) and context.unit is None:
        raise ValueError("its rates have a scaling factor. Say which, such as unit='per 1,000'.")
    kinds = [table.kinds for table in tables]
    if ["age", "duration"] in kinds and all(k in (["age", "duration"], ["age"]) for k in kinds):
        records = _select_and_ultimate(tables)
    elif kinds and kinds[0] in (["age"], ["age", "year"], ["year", "age"]) and _are_alike(kinds):
        records = [record for table in tables for record in _aggregate(table, len(tables) > 1)]
    else:
        found = listing(" and ".join(table.axes) for table in tables) or "nothing"
        raise ValueError(f"its tables go by {found}, but only age, duration and year are read.")
    if not records:
        raise ValueError("it has no rates.")
    columns = {key: Coded.of(record[key] for record in records) for key in records[0]}
    columns["width"] = Coded.constant("1", len(records))
    # Only the sex is taken from the title, whose "1000" or "population" would mislead.
    sexes = " ".join(sexes_in(title) or sexes_in(tables[0].description))
    aliases = {"issue_age": "label", "table": "label"}
    return Block.of(
        columns, name=name, title=sexes, measure=measure, aliases=aliases, separator=","
    )


def _are_alike(kinds: list[list[str]]) -> bool:
    return all(kind == kinds[0] for kind in kinds)


def _aggregate(table: RateTable, is_one_of_several: bool) -> list[Record]:
    label: Record = {"table": table.description} if is_one_of_several else {}
    return [
        dict(zip(table.kinds, map(float, places), strict=False)) | label | {"value": rate}
        for *places, rate in table.numbered()
    ]


def _select_and_ultimate(tables: list[RateTable]) -> list[Record]:
    """A schedule for each issue age: its select rates, and then the ultimate ones."""
    select = [rate for table in tables if len(table.axes) == 2 for rate in table.numbered()]
    ultimate = [rate for table in tables if len(table.axes) == 1 for rate in table.numbered()]
    first_duration = 0 if any(duration == 0 for _, duration, _ in select) else 1
    rates = [(str(issue), issue + duration - first_duration, q) for issue, duration, q in select]
    last_ages = {"ultimate": -1}
    for issue_age, age, _ in rates:
        last_ages[issue_age] = max(age, last_ages.get(issue_age, age))
    for issue_age, last in last_ages.items():
        rates += [(issue_age, age, q) for age, _, q in ultimate if age > last]
    return [{"issue_age": issue, "age": float(age), "value": q} for issue, age, q in rates]
