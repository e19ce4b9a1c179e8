"""Stacking sheets of one layout, with the year, sex or age that their names or titles give."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded, concatenated
from skmort.readers.vocabulary._keys import (
    Period,
    ages_of,
    heading_period,
    one_sex,
    periods_in,
    sex_of,
)
from skmort.readers.vocabulary._languages import any_of
from skmort.readers.vocabulary._text import folded, words_of
from skmort.readers.vocabulary._titles import measures_in, sexes_in
from skmort.readers.vocabulary._units import split_title

_AGE_IN_TITLE = re.compile(
    rf"\b(?:aged|{any_of('key', 'age')}) ?[:=]? ?(\d{{1,3}}(?:-\d+|\+)?)(?!\d)"
)


def stacks(blocks: list[Block]) -> list[Block]:
    """One block for each layout. Its name is that of its first sheet."""
    if len(blocks) < 2:
        return blocks
    said = {
        "year": _years(blocks),
        "sex": [_sex(block) for block in blocks],
        "age": [_age(block) for block in blocks],
    }
    said = {role: cells for role, cells in said.items() if len(set(cells)) > 1}
    alike: dict[Hashable, list[Block]] = {}
    for number, block in enumerate(blocks):
        own = {role: Coded.constant(cells[number], len(block)) for role, cells in said.items()}
        alike.setdefault(_layout(block), []).append(replace(block, implied=own | {**block.implied}))
    return [_stacked(same) for same in alike.values()]


def _layout(block: Block) -> Hashable:
    measures = measures_in(block.title) or measures_in(block.name)
    units = split_title(folded(block.title))[1]
    kind = (block.separator, block.measure, frozenset(block.implied), frozenset(measures | units))
    return *map(tuple, block.header), kind


def _stacked(blocks: list[Block]) -> Block:
    first = blocks[0]
    if len(blocks) == 1:
        # Among other sheets, what this one's name does not say is simply not known.
        implied = {role: cells for role, cells in first.implied.items() if cells.distinct != [""]}
        return replace(first, implied=implied)
    implied = {role: concatenated([b.implied[role] for b in blocks]) for role in first.implied}
    return replace(
        first,
        columns=[*map(concatenated, zip(*(block.columns for block in blocks), strict=True))],
        numbers=np.concatenate([block.numbers for block in blocks]),
        implied={role: cells for role, cells in implied.items() if cells.distinct != [""]},
        sheets=concatenated([Coded.constant(block.name, len(block)) for block in blocks]),
        short_rows={row: length for block in blocks for row, length in block.short_rows.items()},
        footnotes=" ; ".join(dict.fromkeys(block.footnotes for block in blocks)),
    )


def _years(blocks: list[Block]) -> list[str]:
    """A date that all the titles have, such as that of publication, is not a sheet's own."""
    titled = [periods_in(block.title) for block in blocks]
    common = set.intersection(*titled)
    return [
        str(_period(block.name, periods - common) or "")
        for block, periods in zip(blocks, titled, strict=True)
    ]


def _period(name: str, titled: set[Period]) -> Period | None:
    named = periods_in(name.replace("_", " "))
    if len(named) != 1:
        return titled.pop() if len(titled) == 1 else None
    period = named.pop()
    # A sheet may be named for the last year of the period that its title gives.
    around = [p for p in titled if p.first <= period.first <= period.last <= p.last and p != period]
    return around[0] if len(around) == 1 and period.first == period.last else period


def _sex(block: Block) -> str:
    named = {sex_of(word) for word in words_of(block.name)} | sexes_in(block.name)
    titled = sexes_in(block.title)
    if {"female", "male"} <= named:
        return "total"
    return one_sex(named) or (titled.pop() if len(titled) == 1 else "")


def _age(block: Block) -> str:
    if ages_of(block.name) and not heading_period(block.name):
        return block.name
    found = _AGE_IN_TITLE.findall(folded(block.title))
    return found[0] if len(found) == 1 else ""
