"""From a recognised layout to one record for each number: its keys, its measure and its value."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from skmort._messages import listing
from skmort._typing import Floats
from skmort.readers._context import Context
from skmort.readers._keys import OLD_TERRITORY, age_group, each, read_keys
from skmort.readers._layout import Layout
from skmort.readers._numbers import decimal_mark, parse_numbers
from skmort.readers._vocabulary import DASHES, UNUSED, Facets, facets_of, text_of, title_facets

_RATES, _COUNTS = ("mx", "qx"), ("deaths", "dx", "exposure")


def read_records(layout: Layout, separator: str | None, context: Context) -> pd.DataFrame:
    """The key columns, with ``_measure``, ``_value``, ``_row`` and ``_dash`` (the cell was "-")."""
    defaults = _defaults(layout, context)
    layout = _with_values(layout, context)
    columns, keys = layout.having("value"), read_keys(layout, context)
    items, item_of_row = _items(layout, context)
    # Facets are worked out once for each pair of a column and an item, and then spread over cells.
    pairs = pd.DataFrame([asdict(c.facets.otherwise(item)) for c in columns for item in items])
    pairs = _completed(pairs, keys, defaults, context)
    pair = (len(items) * np.arange(len(columns))[:, None] + item_of_row).ravel()
    used = (pairs["_measure"] != UNUSED).to_numpy()[pair]
    pair, row = pair[used], np.tile(np.arange(len(keys)), len(columns))[used]
    cells = np.concatenate([column.cells for column in columns])[used]
    records = keys.iloc[row].reset_index(drop=True)
    for name in pairs.columns.drop("_scale"):
        records[name] = pairs[name].to_numpy()[pair]
    records["_value"] = (
        _values(cells, records, separator, context) * pairs["_scale"].to_numpy()[pair]
    )
    records["_dash"] = pd.Series(cells, dtype=object).isin(DASHES)
    _warn_of_short_rows(layout, separator, context)
    if "year" in records and (records["year"] == OLD_TERRITORY).any():
        context.note("where the territory changed, the count after the change (year+) is used.")
        records = records[records["year"] != OLD_TERRITORY]
    return records


def _defaults(layout: Layout, context: Context) -> Facets:
    """What the arguments say, or else the title, or else the file's name."""
    title, name = title_facets(layout.title), title_facets(context.path.name)
    if "(cohort" in layout.title.casefold():
        raise ValueError("its years are years of birth. Download the period file instead.")
    is_sex_needed = context.is_one_of_several or "ltper" in context.path.name
    from_name = Facets(name.measure, name.sex if is_sex_needed else None)
    return Facets(context.measure, context.sex, context.year).otherwise(title).otherwise(from_name)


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
    # A column without the year or age that its neighbours have is a margin, such as their total.
    for axis in ("year", "age"):
        if any(getattr(c.facets, axis) is not None for c in columns if c.role == "value"):
            margins = [c for c in columns if c.role == "value" and getattr(c.facets, axis) is None]
            columns, others = [c for c in columns if c not in margins], others + margins
    if names := listing(dict.fromkeys(repr(column.name) for column in others)):
        among_data = any(column.facets.year or column.facets.age for column in others)
        (context.warn if among_data else context.note)(f"the columns {names} are left out.")
    return replace(layout, columns=columns)


def _items(layout: Layout, context: Context) -> tuple[list[Facets], np.ndarray]:
    """What each row's item and unit say, as distinct facets and each row's position among them."""
    texts = np.full(len(layout.numbers), "", dtype=object)
    for column in layout.having("item"):
        texts = each(layout, column, text_of, "an item")
    units = np.full(len(texts), "", dtype=object)
    for column in layout.having("unit"):
        units = each(layout, column, text_of, "a unit", fill=False)
    codes, distinct = pd.MultiIndex.from_arrays([texts, units]).factorize()
    items, unknown = [], []
    for text, unit in distinct:
        facets, scale = facets_of(text), facets_of(unit)
        if given := context.columns.get(text.casefold()):
            facets = replace(facets, measure=UNUSED if given == "ignore" else given)
        elif facets.unknown and (len(distinct) > 1 or not context.measure):
            facets, unknown = replace(facets, measure=UNUSED), [*unknown, repr(text)]
        items.append(facets.otherwise(Facets(per=scale.per, times=scale.times)))
    if unknown:
        context.warn(
            f"the items {listing(unknown)} are not known, and are left out. columns= names them."
        )
    return items, codes


def _completed(
    pairs: pd.DataFrame, keys: pd.DataFrame, defaults: Facets, context: Context
) -> pd.DataFrame:
    """Each pair's ``_measure``, ``_scale`` and those keys that the rows do not give."""
    if pairs["measure"].isna().any():
        if defaults.measure is None:
            raise ValueError(
                "it does not say what its numbers are. Give measure='deaths', 'exposure', 'mx', "
                "'qx' or 'lx'."
            )
        context.note(f"the numbers are read as {defaults.measure}.")
    measure = pairs["measure"].where(pairs["measure"].notna(), defaults.measure)
    per = pairs["per"].astype(float).fillna(defaults.per or 1).where(measure.isin(_RATES), 1)
    times = pairs["times"].astype(float).fillna(defaults.times or 1).where(measure.isin(_COUNTS), 1)
    completed = pd.DataFrame({"_measure": measure, "_scale": times / per})
    for name, scale in completed[completed["_scale"] != 1].drop_duplicates().to_numpy():
        context.note(f"{name} is multiplied by {scale:g}, as its unit says.")
    used = measure != UNUSED
    if not used.any():
        raise ValueError(
            "it has no deaths, exposure, mx, qx or survivors. Name them with columns=."
        )
    # "Total" may only mean all causes or all places, unless it stands beside a sex.
    if (pairs["sex"][used].dropna() == "total").all() and (
        "sex" in keys or pairs["sex"][used].isna().any()
    ):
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
) -> Floats:
    codes, distinct = pd.factorize(cells)

    def place(code: int) -> str:
        record = records.iloc[int(np.argmax(codes == code))]
        return f"row {record['_row']} has {text_of(distinct[code])!r} for {record['_measure']}"

    mark = context.decimal or decimal_mark(distinct, separator)
    if isinstance(mark, int):
        raise ValueError(
            f"{place(mark)}, which may have a decimal mark or a thousands separator. Give "
            "decimal='.' or decimal=','."
        )
    values = parse_numbers(distinct, mark)
    invalid = (values < 0) | np.isinf(values)
    if invalid.any():
        raise ValueError(
            f"{place(int(np.argmax(invalid)))}, where a number of 0 or more with the decimal mark "
            f"{mark!r} is expected. Correct it, or leave the cell empty if it is missing."
        )
    return values[codes]


def _warn_of_short_rows(layout: Layout, separator: str | None, context: Context) -> None:
    last_value = layout.having("value")[-1]
    short = layout.lengths <= layout.columns.index(last_value)
    if separator is not None and short.any():
        context.warn(
            f"row {listing(layout.numbers[short])} has fewer cells than the header, and the last "
            "ones are read as missing. Check that the file is whole."
        )
