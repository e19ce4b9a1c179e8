"""What the numbers of each column and item are: their measure, unit and own keys."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.general._layout import Field, Layout
from skmort.readers.grid._block import Block, NotATable
from skmort.readers.grid._column import Coded, Rows, combinations
from skmort.readers.vocabulary._headers import UNUSED, Facets, facets_of, is_plain_unit
from skmort.readers.vocabulary._keys import Period
from skmort.readers.vocabulary._text import text_of
from skmort.readers.vocabulary._titles import measures_in, mentions, sexes_in

RATES, COUNTS = ("mx", "qx", "improvement"), ("deaths", "dx", "exposure", "Ex")
_MAY_MEAN = {"deaths": "dx", "exposure": "Ex", "lx": "Lx"}
_COST_OF_A_SERIES = 1000  # in cells: each takes a pass of its own
GIVE_MEASURE = "Give measure='deaths', 'exposure', 'mx', 'qx' or 'lx'."


@dataclass(frozen=True, eq=False)
class Series:
    """The cells of one column in the rows of one item, which all mean the same."""

    field: Field
    rows: Rows
    facets: Facets
    is_named: bool = True  # by a header or an item
    is_guessed: bool = False  # from the name of the file or sheet

    @property
    def measure(self) -> str:
        return str(self.facets.measure)

    def having(self, **facets: object) -> "Series":
        return replace(self, facets=replace(self.facets, **facets))  # type: ignore[arg-type]


def series_of(layout: Layout, keys: Collection[str], context: Context) -> list[Series]:
    items = _items(layout, context)
    found = [
        Series(field, rows, field.facets.otherwise(item))
        for field in layout.having("value")
        for rows, item in items
    ]
    found = _with_measures(found, layout.block, context)
    found = [series for series in found if series.measure != UNUSED]
    found = [series for series in found if (series.measure == "improvement") == context.is_scale]
    if not found:
        raise NotATable("it has no deaths, exposure, mx, qx or survivors. Name them with columns=.")
    return _with_keys(_with_units(found, context), keys, layout.block, context)


def _items(layout: Layout, context: Context) -> list[tuple[Rows, Facets]]:
    """The rows of each item and unit, and what those say."""
    size = len(layout.block)
    if not layout.having("item", "unit"):
        return [(slice(None), Facets())]
    texts, units = (
        next((field.cells for field in layout.having(role)), Coded.constant("", size))
        for role in ("item", "unit")
    )
    if layout.having("item") and "" in texts.distinct:
        place = layout.block.place(np.argmax(texts.blanks()))
        raise ValueError(f"{place} has '' in the column of items, where an item is expected.")
    codes, first = combinations([texts, units], size)
    context.check_cells(len(first) * len(layout.having("value")) * _COST_OF_A_SERIES)
    items, unknown = [], list[str]()
    for row in first:
        text, unit = text_of(texts.cell(row)), text_of(units.cell(row))
        facets, scale = facets_of(text), facets_of(unit)
        if given := context.meaning(text):
            facets = replace(facets, measure=UNUSED if given == "ignore" else given)
        elif facets.unknown and (len(first) > 1 or not context.measure):
            facets, unknown = replace(facets, measure=UNUSED), [*unknown[:9], repr(text)]
        is_odd = scale.unknown and not (scale.per or scale.times or is_plain_unit(unit))
        if is_odd and facets.measure in (None, *RATES, *COUNTS) and not context.unit:
            context.warn(
                f"the unit {unit!r} is not known, so its numbers are read as they stand. If they "
                "have a scale, give unit=."
            )
        items.append(facets.otherwise(Facets(per=scale.per, times=scale.times)))
    if unknown and all(item.measure == UNUSED for item in items):
        raise NotATable(
            f"its items {listing(unknown)} are not known. Name one, as in "
            f"columns={{{unknown[0]}: 'deaths'}}, or whichever it is."
        )
    if unknown:
        context.warn(
            f"the items {listing(unknown)} are not known, and are left out. columns= names them."
        )
    order = np.argsort(codes, kind="stable").astype(np.int32)
    rows = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    return list(zip(rows, _with_shared_measure(items), strict=True))


def _with_shared_measure(items: list[Facets]) -> list[Facets]:
    """Beside "Population", the items "Male" and "Female" count the same, and it is their total."""
    named = {item.measure for item in items} - {None, UNUSED}
    if len(named) == 1:
        shared = Facets(measure=named.pop())
        items = [item.otherwise(shared) if item.sex else item for item in items]
    split = {item.measure for item in items if item.sex == "female"}
    split &= {item.measure for item in items if item.sex == "male"}
    return [
        item.otherwise(Facets(sex="total")) if item.measure in split else item for item in items
    ]


def _with_measures(found: list[Series], block: Block, context: Context) -> list[Series]:
    if block.measure == "improvement" and not context.is_scale:
        raise ValueError("it is an improvement scale, and holds no rates. Read it with read_scale.")
    if context.is_scale:
        if block.measure == "qx" or all(s.facets.measure in ("qx", *COUNTS) for s in found):
            raise ValueError("it holds mortality, and no improvement. Read it with read_table.")
        # A scale's "rate" is one of improvement, unless another column says that it is.
        is_named = any(series.measure == "improvement" for series in found)
        vague = () if is_named else (None, "mx")
        return [s.having(measure="improvement") if s.facets.measure in vague else s for s in found]
    if any(series.facets.measure is None for series in found):
        measure, is_guessed = _unnamed_measure(block, context)
        context.note(f"the numbers are read as {measure}.")
        found = [
            replace(series.having(measure=measure), is_named=False, is_guessed=is_guessed)
            if series.facets.measure is None
            else series
            for series in found
        ]
    found = [_as_rate_or_count(series) for series in found]
    measures = dict.fromkeys(series.measure for series in found)
    if measures.keys() == {"improvement"}:
        raise ValueError("it is an improvement scale, and holds no rates. Read it with read_scale.")
    if context.measure and context.measure not in measures:
        if (meant := _MAY_MEAN.get(context.measure)) not in measures:
            raise ValueError(
                f"its headers say {listing(measures)}, not measure={context.measure!r}. "
                f"To overrule one, give columns={{'its header': {context.measure!r}}}."
            )
        found = [s.having(measure=context.measure) if s.measure == meant else s for s in found]
    shares = [series for series in found if series.measure in COUNTS and series.facets.per]
    if shares:
        context.warn(f"the shares of {listing({s.measure for s in shares})} are left out.")
    return [series for series in found if series not in shares]


def _as_rate_or_count(series: Series) -> Series:
    """Deaths "x 1000" are in thousands, but deaths "per 1,000" are a rate."""
    facets = series.facets
    if facets.measure in COUNTS and facets.per == facets.times:
        return series.having(per=None)
    is_rate = facets.measure == "deaths" and (facets.per or 0) > 100
    return series.having(measure="mx") if is_rate else series


def _unnamed_measure(block: Block, context: Context) -> tuple[str, bool]:
    """What the argument says, or else the title, or else a name; and whether it was a name."""
    if given := context.measure or block.measure:
        return given, False
    for prose in (block.title, block.name, context.path.name):
        if found := measures_in(prose):
            if len(found) == 1 and (measure := found.pop()):
                return measure, prose is not block.title
            break
    if mentions(prose, "ex"):
        raise NotATable(
            f"it seems to hold life expectancy alone, which makes no table. If not: {GIVE_MEASURE}"
        )
    if mentions(prose, "improvement"):
        raise ValueError(f"it seems to be a scale, for read_scale. If not: {GIVE_MEASURE}")
    raise ValueError(f"it does not say what its numbers are. {GIVE_MEASURE}")


def _with_units(found: list[Series], context: Context) -> list[Series]:
    """Rates keep only a ``per`` and counts only a ``times``. The argument overrules the file."""
    unit, settled = context.unit or Facets(), []
    # A bare number is a "per" if there are rates, and 1 says that nothing is scaled.
    is_for_rates = not unit.measure and unit.per != 1 and any(s.measure in RATES for s in found)
    for series in found:
        per, times = series.facets.per, series.facets.times
        measure = {"dx": "deaths", "Ex": "exposure"}.get(series.measure, series.measure)
        if unit.measure in (None, measure):
            if measure in RATES and unit.per:
                per = unit.per
                context.scaled.add(measure)
            elif measure in COUNTS and unit.times and not (is_for_rates and unit.per):
                times = unit.times
                context.scaled.add(measure)
        per, times = per if measure in RATES else None, times if measure in COUNTS else None
        if (scale := (times or 1) / (per or 1)) != 1:
            context.note(f"{measure} is multiplied by {scale:g}, as its unit says.")
        settled.append(series.having(per=per, times=times))
    return settled


def _with_keys(
    found: list[Series], keys: Collection[str], block: Block, context: Context
) -> list[Series]:
    """Each series with those keys that the rows do not give."""
    year = None if context.year is None else Period(context.year, context.year)
    defaults = Facets(sex=context.sex or _titled_sex(block, context), year=year)
    # "Total" may only mean all causes or all places, unless it stands beside a sex.
    sexes = {series.facets.sex for series in found}
    is_said_elsewhere = "sex" in keys or (defaults.sex and not any(s.is_named for s in found))
    if sexes <= {"total", None} and (is_said_elsewhere or None in sexes):
        found = [series.having(sex=None) for series in found]
    for name in ("year", "sex", "age"):
        said = [getattr(series.facets, name) is not None for series in found]
        if any(said) and (name in keys or not all(said)):
            raise ValueError(
                f"the {name} is given both in a column and in some headers, or only in some "
                "headers. Set the odd columns aside with columns={'its header': 'ignore'}."
            )
        if any(said) or name in keys:
            continue
        if (default := getattr(defaults, name)) is not None:
            context.note(f"the {name} is taken to be {default}.")
            found = [series.having(**{name: default}) for series in found]
        elif name == "age":
            raise NotATable("no age column was found. Name it with columns={'its header': 'age'}.")
    return found


def _titled_sex(block: Block, context: Context) -> str | None:
    name = block.name if block.separator else context.path.name
    is_needed = context.is_one_of_several or "ltper" in name
    sexes = sexes_in(block.title)
    if not sexes and is_needed:
        sexes = sexes_in(name) or sexes_in(block.name)
    return sexes.pop() if len(sexes) == 1 else None
