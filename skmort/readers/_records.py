"""From a recognised layout to one record for each number: its keys, its measure and its value."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Bools, Floats
from skmort.readers._context import Context
from skmort.readers._keys import OLD_TERRITORY, age_group, each, read_keys
from skmort.readers._layout import Column, Layout
from skmort.readers._numbers import is_number, parse_numbers, shown_decimal_mark
from skmort.readers._titles import title_defaults
from skmort.readers._vocabulary import DASHES, UNUSED, Facets, facets_of, is_plain_unit, text_of

_RATES, _COUNTS = ("mx", "qx"), ("deaths", "dx", "exposure", "Ex")
_MAY_MEAN = {"deaths": "dx", "exposure": "Ex", "lx": "Lx"}


def read_records(layout: Layout, context: Context) -> pd.DataFrame:
    """The keys, with ``_measure``, ``_value``, ``_has_unit`` and ``_dash`` (the cell was "-")."""
    defaults = title_defaults(layout.title, context)
    layout = _without_margins(_with_values(layout, context), context)
    columns, keys = layout.having("value"), read_keys(layout, context)
    items, item_of_row = _items(layout, context)
    # Facets are worked out once for each pair of a column and an item, and then spread over cells.
    pairs = pd.DataFrame([asdict(c.facets.otherwise(item)) for c in columns for item in items])
    pairs = _with_keys(_with_measures(pairs, defaults, context), keys, defaults, context)
    pair = (len(items) * np.arange(len(columns))[:, None] + item_of_row).ravel()
    used = (pairs["_measure"] != UNUSED).to_numpy()[pair]
    pair, row = pair[used], np.tile(np.arange(len(keys)), len(columns))[used]
    cells = np.concatenate([column.cells for column in columns])[used]
    records = keys.iloc[row].reset_index(drop=True)
    for name in pairs.columns.drop(["per", "times"]):
        records[name] = pairs[name].to_numpy()[pair]
    per, times = (pairs[name].to_numpy()[pair] for name in ("per", "times"))
    values, is_percentage = _values(cells, records, layout.separator, context)
    records["_value"] = values * times / np.where(is_percentage, 1, per)
    records["_has_unit"] = (per != times) | is_percentage
    records["_dash"] = pd.Series(cells, dtype=object).isin(DASHES)
    _warn_of_short_rows(layout, context)
    if "year" in records and (records["year"] == OLD_TERRITORY).any():
        context.note("where the territory changed, the count after the change (year+) is used.")
        records = records[records["year"] != OLD_TERRITORY]
    return records


def _with_values(layout: Layout, context: Context) -> Layout:
    """Settle which columns hold the data."""
    columns, others = layout.columns, [c for c in layout.having("other") if (c.cells != "").any()]
    if not layout.having("value"):
        if len(others) != 1 or not (context.measure or layout.having("item")):
            raise ValueError(
                f"no column of deaths, exposure, mx, qx or survivors was found among "
                f"{listing((repr(column.name) for column in columns), 12)}. Name it with "
                "columns={'its header': 'qx'}, or whichever it is."
            )
        columns = [
            replace(c, role="value", facets=Facets()) if c is others[0] else c for c in columns
        ]
        others = []
    if any(column.facets.measure for column in columns if column.role == "value"):
        # Beside named measures, "No." or "Count" is no measure.
        nameless = [c for c in columns if c.role == "value" and c.facets == Facets()]
        if not context.measure:
            columns, others = [c for c in columns if c not in nameless], others + nameless
    layout = replace(layout, columns=columns)
    if ignored := listing(repr(column.name) for column in layout.having("ignore")):
        context.note(f"the columns {ignored} are left out.")
    for column in others:
        if layout.is_wide and is_number(column.name):
            raise ValueError(
                f"the header {column.name!r} is no year or age. Correct it, or give "
                f"columns={{{column.name!r}: 'ignore'}}."
            )
    if names := listing(dict.fromkeys(repr(column.name) for column in others if column.name)):
        report = context.warn if _may_be_data(others, layout) else context.note
        report(f"the columns {names} are not known, and are left out.")
    return layout


def _may_be_data(unknown: list[Column], layout: Layout) -> bool:
    """Whether columns of unknown meaning may be a misspelt year or sex, or a missing count."""
    values = layout.having("value")
    if any(column.facets.year or column.facets.age for column in unknown):
        return True
    measures = {column.facets.measure for column in values}
    is_complete = measures & {*_RATES, "lx", "Lx"} or len(measures) > 1
    among_values = layout.columns[layout.columns.index(values[0]) :]
    return any(c in among_values for c in unknown) and (layout.is_wide or not is_complete)


def _without_margins(layout: Layout, context: Context) -> Layout:
    """A column without the year or age that its neighbours have is a margin, like their total."""
    for axis in ("year", "age"):
        values = layout.having("value")
        margins = [column for column in values if getattr(column.facets, axis) is None]
        if len(margins) == len(values):
            continue
        alike = {replace(c.facets, year=None, age=None) for c in values if c not in margins}
        for column in margins:
            if column is values[0] and len(alike) > 1 and column.facets in alike:
                raise ValueError(
                    f"the column {column.name!r} has no {axis} over it. Write each {axis} over "
                    "the first of its columns, or over all of them."
                )
            is_total = column.facets.sex == "total"
            (context.note if is_total else context.warn)(
                f"the column {column.name!r} has no {axis}, and is left out."
            )
        layout = replace(layout, columns=[c for c in layout.columns if c not in margins])
    return layout


def _items(layout: Layout, context: Context) -> tuple[list[Facets], np.ndarray]:
    """What each row's item and unit say, as distinct facets and each row's position among them."""
    texts = np.full(len(layout.numbers), "", dtype=object)
    for column in layout.having("item"):
        texts = each(layout, column, text_of, "an item")
    units = np.full(len(texts), "", dtype=object)
    for column in layout.having("unit"):
        units = each(layout, column, text_of, "a unit", fill=False)
    codes, distinct = pd.MultiIndex.from_arrays([texts, units]).factorize()
    items: list[Facets] = []
    unknown: list[str] = []
    for text, unit in distinct:
        facets, scale = facets_of(text), facets_of(unit)
        if given := context.meaning(text):
            facets = replace(facets, measure=UNUSED if given == "ignore" else given)
        elif facets.unknown and (len(distinct) > 1 or not context.measure):
            facets, unknown = replace(facets, measure=UNUSED), [*unknown, repr(text)]
        if (
            facets.measure in (None, *_RATES, *_COUNTS)
            and scale.unknown
            and not is_plain_unit(unit)
        ):
            context.warn(f"the unit {unit!r} is not known, so its numbers are read as they stand.")
        items.append(facets.otherwise(Facets(per=scale.per, times=scale.times)))
    if unknown:
        context.warn(
            f"the items {listing(unknown)} are not known, and are left out. columns= names them."
        )
    return items, codes


def _with_measures(pairs: pd.DataFrame, defaults: Facets, context: Context) -> pd.DataFrame:
    """Settle each pair's ``measure``, and its ``per`` and ``times`` as numbers."""
    measure = pairs["measure"].astype(object)
    if measure.isna().any():
        if defaults.measure is None:
            raise ValueError(
                "it does not say what its numbers are. Give measure='deaths', 'exposure', 'mx', "
                "'qx' or 'lx'."
            )
        context.note(f"the numbers are read as {defaults.measure}.")
        measure = measure.where(measure.notna(), defaults.measure)
    per, times = (pairs[name].astype(float).fillna(1) for name in ("per", "times"))
    per = per.mask(measure.isin(_COUNTS) & (per == times), 1)
    measure = measure.mask((measure == "deaths") & (per > 100), "mx")
    if context.measure and not (measure == context.measure).any():
        is_meant = measure == _MAY_MEAN.get(context.measure)
        if not is_meant.any():
            raise ValueError(
                f"its headers say {listing(measure.unique())}, not measure={context.measure!r}. "
                f"To overrule one, give columns={{'its header': {context.measure!r}}}."
            )
        measure = measure.mask(is_meant, context.measure)
    if (shares := measure.isin(_COUNTS) & (per != 1)).any():
        context.warn(f"the shares of {listing(measure[shares].unique())} are left out.")
        measure = measure.mask(shares, UNUSED)
    if (measure == UNUSED).all():
        raise ValueError(
            "it has no deaths, exposure, mx, qx or survivors. Name them with columns=."
        )
    per, times = per.where(measure.isin(_RATES), 1), times.where(measure.isin(_COUNTS), 1)
    for name, scale in dict.fromkeys(zip(measure, times / per, strict=True)):
        if scale != 1:
            context.note(f"{name} is multiplied by {scale:g}, as its unit says.")
    return pairs.assign(measure=measure, per=per, times=times, is_named=pairs["measure"].notna())


def _with_keys(
    pairs: pd.DataFrame, keys: pd.DataFrame, defaults: Facets, context: Context
) -> pd.DataFrame:
    """Each pair's ``_measure``, its unit, and those keys that the rows do not give."""
    completed = pairs[["measure", "per", "times"]].rename(columns={"measure": "_measure"})
    used = pairs["measure"] != UNUSED
    # "Total" may only mean all causes or all places, unless it stands beside a sex.
    sexes = pairs["sex"][used]
    is_said_elsewhere = "sex" in keys or (defaults.sex and not pairs["is_named"].any())
    if (sexes.dropna() == "total").all() and (is_said_elsewhere or sexes.isna().any()):
        pairs = pairs.assign(sex=None)
    for name in ("year", "sex", "age"):
        said, default = pairs[name][used].notna(), getattr(defaults, name)
        if said.any() and (name in keys or not said.all()):
            raise ValueError(
                f"the {name} is given both in a column and in some headers, or only in some "
                "headers. Set the odd columns aside with columns={'its header': 'ignore'}."
            )
        if said.any():
            completed[name] = pairs[name].where(used, pairs[name][used].iloc[0])
        elif name not in keys and default is not None:
            context.note(f"the {name} is taken to be {default}.")
            completed[name] = default
    if "age" in completed:
        completed[["age", "width"]] = [age_group(label) for label in completed["age"]]
    elif "age" not in keys:
        raise ValueError("no age column was found. Name it with columns={'its header': 'age'}.")
    return completed.astype({name: int for name in ("year", "age") if name in completed})


def _values(
    cells: np.ndarray, records: pd.DataFrame, separator: str | None, context: Context
) -> tuple[Floats, Bools]:
    """Each cell's number, and whether it was written as a percentage."""
    codes, distinct = pd.factorize(cells)

    def place(code: int) -> str:
        record = records.iloc[int(np.argmax(codes == code))]
        return f"row {record['_row']} has {text_of(distinct[code])!r} for {record['_measure']}"

    def holding(sign: str) -> Bools:
        return np.array([isinstance(cell, str) and sign in cell for cell in distinct])

    mark = context.decimal or shown_decimal_mark(distinct)
    if mark is None:
        # 1,234 deaths and a rate of 1.234 are plain enough, except where semicolons are the custom.
        mark, is_rate = ".", records["_measure"].isin(_RATES).to_numpy()
        is_numeric = np.array([is_number(cell) for cell in distinct])
        commas, points = ((holding(sign) & is_numeric)[codes] for sign in ",.")
        doubtful = (commas & is_rate) | (points & ~is_rate & (separator != ","))
        if (doubtful := commas | points if separator == ";" else doubtful).any():
            raise ValueError(
                f"{place(codes[np.argmax(doubtful)])}, which may have a decimal mark or a "
                "thousands separator. Give decimal='.' or decimal=','."
            )
    values = parse_numbers(distinct, mark)
    invalid = (values < 0) | np.isinf(values)
    if invalid.any():
        raise ValueError(
            f"{place(int(np.argmax(invalid)))}, where a number of 0 or more with the decimal mark "
            f"{mark!r} is expected. Correct it, or leave the cell empty if it is missing."
        )
    is_percentage = holding("%")[codes]
    if (shares := is_percentage & records["_measure"].isin(_COUNTS).to_numpy()).any():
        raise ValueError(f"{place(codes[np.argmax(shares)])}, where a count is expected.")
    return values[codes], is_percentage


def _warn_of_short_rows(layout: Layout, context: Context) -> None:
    last_value = layout.having("value")[-1]
    short = layout.lengths <= layout.columns.index(last_value)
    if layout.separator is not None and short.any():
        context.warn(
            f"row {listing(layout.numbers[short])} has fewer cells than the header, and the last "
            "ones are read as missing. Check that the file is whole."
        )
