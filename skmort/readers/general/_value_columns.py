"""Settling which columns hold the data, and reporting those that are left out."""

from dataclasses import replace

import numpy as np

from skmort._messages import listing
from skmort.readers._context import Context
from skmort.readers.general._layout import Field, Layout
from skmort.readers.general._rows import ONLY_MONTHS
from skmort.readers.grid._block import NotATable
from skmort.readers.grid._column import Coded
from skmort.readers.vocabulary._headers import UNUSED, Facets
from skmort.readers.vocabulary._keys import MONTH
from skmort.readers.vocabulary._numbers import is_number
from skmort.readers.vocabulary._text import label_of

# Death rates rise with age at least this clearly; shares of a population do not.
_LEAST_CORRELATION_WITH_AGE = 0.3


def with_values(layout: Layout, context: Context) -> Layout:
    if not layout.having("value"):
        others = _unknown(layout)
        if len(others) != 1 or not (context.measure or layout.having("item")):
            example = others[0].name if len(others) == 1 else "its header"
            wanted = "improvement" if context.is_scale else "deaths, exposure, mx, qx or survivors"
            raise NotATable(
                f"no column of {wanted} was found among "
                f"{listing((repr(field.name) for field in layout.fields), 12)}. Name it with "
                f"columns={{{example!r}: {context.measure or 'qx'!r}}}, or whichever it is."
            )
        value = replace(others[0], role="value", facets=Facets())
        layout = replace(layout, fields=[value if f in others else f for f in layout.fields])
    values = layout.having("value")
    named = {field.facets.measure for field in values} - {None}
    if named and (not context.measure or context.measure in named):
        # Beside named measures, "No." or "Count" is no measure.
        layout = layout.recast([field for field in values if field.facets == Facets()], "other")
    return _without_margins(_without_months(layout, context), context)


def _unknown(layout: Layout) -> list[Field]:
    def has_cells(field: Field) -> bool:
        return field.column.cell(0) != "" or field.cells.distinct != [""]

    return [field for field in layout.having("other") if has_cells(field)]


def _without_months(layout: Layout, context: Context) -> Layout:
    months = [field for field in layout.having("value") if field.facets.year == MONTH]
    if months == layout.having("value"):
        raise ValueError(ONLY_MONTHS)
    if months:
        context.warn("the columns for months are left out, and those for years are kept.")
    return layout.recast(months, "month")


def _without_margins(layout: Layout, context: Context) -> Layout:
    """A column without the year or age that its neighbours have is a margin, like their total."""
    for axis in ("year", "age"):
        values = layout.having("value")
        margins = [field for field in values if getattr(field.facets, axis) is None]
        if len(margins) == len(values):
            continue
        alike = {replace(f.facets, year=None, age=None) for f in values if f not in margins}
        for field in margins:
            if field is values[0] and len(alike) > 1 and field.facets in alike:
                raise ValueError(
                    f"the column {field.name!r} has no {axis} over it. Write each {axis} over "
                    "the first of its columns, or over all of them."
                )
        if totals := listing(repr(f.name) for f in margins if f.facets.sex == "total"):
            context.note(f"the totals {totals} are left out.")
        if names := listing(repr(f.name) for f in margins if f.facets.sex != "total"):
            context.warn(f"the column {names} has no {axis}, and is left out.")
        layout = layout.recast(margins, "margin")
    return layout


def report_unread(layout: Layout, keys: dict[str, Coded], context: Context) -> None:
    aside = (field.name for field in layout.having("ignore", "spare"))
    if ignored := listing(repr(name) for name in aside if label_of(name) not in keys):
        context.note(f"the columns {ignored} are left out.")
    unknown = [field for field in _unknown(layout) if label_of(field.name) not in keys]
    measures = {field.facets.measure for field in layout.having("value")} - {UNUSED}
    for field in unknown:
        if layout.is_wide and is_number(field.name):
            raise ValueError(
                f"the header {field.name!r} is no year or age. Correct it, or give "
                f"columns={{{field.name!r}: 'ignore'}}."
            )
    if measures == {"exposure"} and (rates := [f for f in unknown if _are_rates(f, keys)]):
        example = {rates[-1].name: "mx" if np.nanmax(rates[-1].column.numerals(".")) > 1 else "qx"}
        raise ValueError(
            f"beside its exposure, {listing(repr(f.name) for f in rates)} may be mortality. Say "
            f"which, and whether it is qx or mx: columns={example}. 'ignore' leaves one out."
        )
    if names := listing(dict.fromkeys(repr(field.name) for field in unknown if field.name)):
        report = context.warn if _may_be_data(unknown, layout) else context.note
        report(f"the columns {names} are not known, and are left out.")
    _warn_of_short_rows(layout, context)


def _are_rates(field: Field, keys: dict[str, Coded]) -> bool:
    if "age" not in keys:
        return False
    values, ages = field.column.numerals("."), keys["age"].array(lambda ages: ages.first, float)
    values, ages = values[values > 0], ages[values > 0]
    if len(values) < 3 or np.median(values) >= 1 or np.ptp(values) == 0 or np.ptp(ages) == 0:
        return False
    return bool(np.corrcoef(np.log(values), ages)[0, 1] > _LEAST_CORRELATION_WITH_AGE)


def _may_be_data(unknown: list[Field], layout: Layout) -> bool:
    """Whether columns of unknown meaning may be a misspelt year or sex, or a missing count."""
    values = layout.having("value")
    if any(field.facets.year or field.facets.age for field in unknown):
        return True
    measures = {field.facets.measure for field in values}
    is_complete = measures & {"mx", "qx", "lx", "Lx"} or len(measures) > 1
    among_values = layout.fields[layout.fields.index(values[0]) :]
    return any(f in among_values for f in unknown) and (layout.is_wide or not is_complete)


def _warn_of_short_rows(layout: Layout, context: Context) -> None:
    last_value = layout.fields.index(layout.having("value")[-1])
    short = [row for row, length in layout.block.short_rows.items() if length <= last_value]
    if rows := listing(np.intersect1d(short, layout.block.numbers).astype(int) if short else []):
        context.warn(
            f"row {rows} has fewer cells than the header, and the last ones are read as missing. "
            "Check that the file is whole."
        )
