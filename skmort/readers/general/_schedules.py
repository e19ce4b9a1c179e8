"""A block's numbers, arranged as arrays of schedules by age groups."""

from dataclasses import dataclass, field, replace

import numpy as np

from skmort._messages import listing
from skmort._typing import Bools, Floats, Ints
from skmort.readers._context import Context
from skmort.readers.general._facets import Series, series_of
from skmort.readers.general._keys import needed_codes, read_keys
from skmort.readers.general._layout import Layout, recognise, uncalculated_places
from skmort.readers.general._rows import data_rows
from skmort.readers.general._value_columns import report_unread, with_values
from skmort.readers.general._values import ValueReader
from skmort.readers.grid._block import Block
from skmort.readers.grid._column import Coded, combinations
from skmort.readers.vocabulary._keys import Ages
from skmort.tables._labels import age_label

# What a measure's cell was in the file.
ABSENT, WRITTEN, DASH = range(3)
# A life table may have two of these, such as d(x) and the commutation function D(x).
_MAY_REPEAT = ("dx", "person-years", "Lx")


@dataclass(frozen=True, eq=False)
class Schedules:
    """Each array has a row for each population and year, and a column for each age group."""

    block: Block  # without its cells, for messages
    keys: dict[str, Coded]  # of the schedules
    groups: list[Ages]  # in order
    values: dict[str, Floats]
    states: dict[str, np.ndarray]
    sources: Ints  # the position in the block of a row that each cell came from
    is_wide: bool
    with_unit: set[str]  # the measures whose unit is settled
    is_guessed: bool  # the measure comes from a name
    repeats: dict[str, str] = field(default_factory=dict)  # errors, should that measure be needed

    @property
    def age(self) -> Ints:
        return np.array([ages.first for ages in self.groups])

    @property
    def width(self) -> Floats:
        """NaN for a bare number."""
        return np.array([ages.width or np.nan for ages in self.groups], dtype=float)

    @property
    def present(self) -> Bools:
        return np.logical_or.reduce([state != ABSENT for state in self.states.values()])

    @property
    def filled(self) -> Bools:
        return np.logical_or.reduce([~np.isnan(values) for values in self.values.values()])

    def place(self, cells: Bools) -> str:
        """The row of the first of these cells."""
        return self.block.place(self.sources[cells].min())

    def drop(self, cells: Bools | tuple[slice, Ints]) -> None:
        for name, values in self.values.items():
            values[cells], self.states[name][cells] = np.nan, ABSENT

    def renamed(self, meaning: dict[str, str | None]) -> "Schedules":
        """With other names for the measures, and without those that have none."""
        kept = {name: new for name in self.values if (new := meaning[name])}
        for name in kept.keys() & self.repeats.keys():
            raise ValueError(self.repeats[name])
        return replace(
            self,
            values={new: self.values[name] for name, new in kept.items()},
            states={new: self.states[name] for name, new in kept.items()},
            with_unit={kept[name] for name in self.with_unit if name in kept},
        )

    def with_groups(self, added: set[Ages]) -> "Schedules":
        """With empty columns for further age groups."""
        groups = sorted({*self.groups, *added})
        places = [groups.index(ages) for ages in self.groups]

        def widened(array: np.ndarray, empty: float) -> np.ndarray:
            wider = np.full((len(array), len(groups)), empty, dtype=array.dtype)
            wider[:, places] = array
            return wider

        return replace(
            self,
            groups=groups,
            values={name: widened(array, np.nan) for name, array in self.values.items()},
            states={name: widened(array, ABSENT) for name, array in self.states.items()},
            sources=widened(self.sources, 0),
        )


def schedules_of(block: Block, context: Context) -> Schedules:
    layout = data_rows(with_values(recognise(block, context), context), context)
    keys = read_keys(layout, context)
    keys |= needed_codes(layout, keys, context)
    found = series_of(layout, keys, context)
    report_unread(layout, keys, context)
    return _arranged(layout, keys, found, context)


def _arranged(
    layout: Layout, keys: dict[str, Coded], found: list[Series], context: Context
) -> Schedules:
    """A schedule is a combination of the rows' keys and the series' own; so is a cell's place."""
    block, size = layout.block, len(layout.block)
    row_ages = keys.pop("age", None)
    groups = sorted(row_ages.distinct if row_ages else {s.facets.age for s in found})  # type: ignore[type-var]
    group_numbers = {ages: number for number, ages in enumerate(groups)}
    own = Coded.of((series.facets.year, series.facets.sex) for series in found)
    places, first = combinations(keys.values(), size)
    shape = len(first) * len(own.distinct), len(groups)
    measures = dict.fromkeys(series.measure for series in found)
    context.check_cells(shape[0] * shape[1] * len(measures))
    places *= len(own.distinct) * len(groups)
    if row_ages:
        places += row_ages.array(group_numbers.get, np.int64)
    keys = {name: cells.take(np.repeat(first, len(own.distinct))) for name, cells in keys.items()}
    for index, name in enumerate(("year", "sex")):
        if own.distinct[0][index] is not None:
            keys[name] = Coded.of(pair[index] for pair in own.distinct).take(
                np.tile(np.arange(len(own.distinct), dtype=np.int32), len(first))
            )
    reader = ValueReader(block, found, context)
    schedules = Schedules(
        block=replace(block, columns=[]),
        keys=keys,
        groups=groups,  # type: ignore[arg-type]
        values={name: np.full(shape, np.nan) for name in measures},
        states={name: np.zeros(shape, dtype=np.int8) for name in measures},
        sources=np.zeros(shape, dtype=np.int32),
        is_wide=layout.is_wide,
        with_unit={s.measure for s in found if s.facets.per or s.facets.times},
        is_guessed=any(series.is_guessed for series in found),
    )
    positions = np.arange(size, dtype=np.int32)
    for series, number in zip(found, own.codes.tolist(), strict=True):
        offset = number * len(groups) + (0 if row_ages else group_numbers[series.facets.age])
        _fill(schedules, series, places[series.rows] + offset, positions[series.rows], reader)
    schedules.with_unit.update(reader.percentages)
    if formulas := uncalculated_places(reader.uncalculated):
        remedy = "Open the workbook in a spreadsheet and save it again."
        if not schedules.filled.any():
            raise ValueError(f"{formulas}. {remedy}")
        context.warn(f"{formulas}, and are read as not observed. {remedy}")
    return schedules


def _fill(
    schedules: Schedules, series: Series, cells: Ints, rows: Ints, reader: ValueReader
) -> None:
    states, sources = schedules.states[series.measure].ravel(), schedules.sources.ravel()
    values, dashes = reader.read(series)
    is_repeat = states[cells] != ABSENT
    if not is_repeat.any():
        sources[cells] = rows
        is_repeat = sources[cells] != rows
    if is_repeat.any():
        repeat = np.argmax(is_repeat)
        message = _repeat_message(schedules, series.measure, cells[repeat], rows[repeat])
        if series.measure not in _MAY_REPEAT:
            raise ValueError(message)
        schedules.repeats.setdefault(series.measure, message)
    schedules.values[series.measure].ravel()[cells] = values
    states[cells], states[cells[dashes]] = WRITTEN, DASH


def _repeat_message(schedules: Schedules, measure: str, cell: int, row: int) -> str:
    block, (schedule, group) = schedules.block, divmod(int(cell), len(schedules.groups))
    rows = sorted({row, schedules.sources[schedule, group]})
    first, width = schedules.groups[group]
    where = [f"{name} {cells.cell(schedule)}" for name, cells in schedules.keys.items()]
    where.append(f"age {age_label(first, width)}" if first >= 0 else "all or unknown ages")
    sheets = dict.fromkeys(block.sheets.cell(row) for row in rows) if block.sheets else {}
    if len(sheets) > 1:
        return (
            f"the sheets {listing(map(repr, sheets))} all hold tables, and nothing tells them "
            f"apart. Choose one, such as sheet={next(iter(sheets))!r}."
        )
    return (
        f"{measure} for {', '.join(where)} is given twice, in row {listing(block.numbers[rows])}. "
        "Remove the repeat. If a column of numbers tells populations apart, give "
        "columns={'its header': 'label'}; to set a column aside, use 'ignore'."
    )
