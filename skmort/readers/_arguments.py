"""Checking the readers' arguments, and reading each file with its share of them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from skmort._messages import listing
from skmort._validation import check_choice, check_integer
from skmort.readers._context import MAX_BYTES, Context
from skmort.readers._file import Finish, read_file
from skmort.readers._join import Part
from skmort.readers.vocabulary._headers import KEYS, Facets, facets_of
from skmort.readers.vocabulary._keys import SEXES, sex_of
from skmort.readers.vocabulary._numbers import parse_numbers
from skmort.readers.vocabulary._text import plain

FilePath = str | os.PathLike[str]


def read_files(
    paths: Sequence[FilePath],
    finish: Finish,
    measures: Sequence[str],
    notes: list[str],
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = MAX_BYTES,
    na_values: Any = None,
    sex_codes: Mapping[Any, str] | None = None,
    absent: str = "missing",
    **per_file: Any,
) -> list[Part]:
    check_choice("decimal", decimal, (".", ",", None))
    check_choice("absent", absent, ("missing", "zero"))
    check_integer("max_bytes", max_bytes)
    for header, meaning in (columns or {}).items():
        check_choice(f"columns[{header!r}]", meaning, (*measures, *KEYS))
    is_one = isinstance(na_values, str | int | float)
    shared: dict[str, Any] = {
        "columns": {plain(header): meaning for header, meaning in (columns or {}).items()},
        "na_values": frozenset(map(plain, [na_values] if is_one else na_values or ())),
        "sex_codes": {
            plain(code): _sex(f"sex_codes[{code!r}]", sex)
            for code, sex in (sex_codes or {}).items()
        },
        "matched": set(),
    }
    values = {name: _per_file(name, value, len(paths)) for name, value in per_file.items()}
    is_one_unit, scaled = not isinstance(per_file.get("unit"), list | tuple), set[str]()
    contexts = [
        Context(
            Path(path),
            **_checked({name: value[i] for name, value in values.items()}, measures),
            **shared,
            absent=absent,
            encoding=encoding,
            decimal=decimal,
            max_bytes=max_bytes,
            is_one_of_several=len(paths) > 1,
            notes=notes,
            scaled=scaled if is_one_unit else set(),
        )
        for i, path in enumerate(paths)
    ]
    parts = [read_file(context, finish) for context in contexts]
    if unmatched := [header for header in columns or {} if plain(header) not in shared["matched"]]:
        raise ValueError(
            f"columns names {listing(map(repr, unmatched))}, but no header or item is called that."
        )
    for context in contexts:
        _check_unit_was_used(context)
    notes[:] = dict.fromkeys(notes)
    return parts


def _per_file(name: str, value: Any, n_files: int) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        return [value] * n_files
    if len(value) != n_files:
        raise ValueError(f"{name} has {len(value)} values for {n_files} files. Give one for each.")
    return value


def _checked(options: dict[str, Any], measures: Sequence[str]) -> dict[str, Any]:
    check_choice("measure", options.get("measure"), (*(m for m in measures if m != "ex"), None))
    readers = {
        "year": lambda year: check_integer("year", year, low=0),
        "sex": lambda sex: _sex("sex", sex),
        "unit": _unit,
    }
    return {
        name: readers[name](value) if name in readers and value is not None else value
        for name, value in options.items()
    }


def _sex(name: str, value: Any) -> str:
    sex = (isinstance(value, str) and sex_of(value)) or value
    check_choice(name, sex, SEXES)
    return str(sex)


def _unit(unit: str | float) -> Facets:
    """A unit as a header would give it. A bare number is the "per" of rates, or else of counts."""
    text = plain(unit).replace("percent", "%")
    before, _, after = text.partition("in units of")
    size = parse_numbers([after.strip() or text], ".")[0]
    if size >= 1:
        measure = facets_of(before).measure if after else None
        return Facets(measure, per=None if after else size, times=size)
    facets = facets_of(text)
    if facets.unknown or not (facets.per or facets.times):
        raise ValueError(
            f"unit={unit!r} is not known. Give one such as unit='per 1,000', unit='%', "
            "unit='thousands' or unit='exposure in thousands'."
        )
    return facets


def _check_unit_was_used(context: Context) -> None:
    if context.unit is None:
        return
    if not context.scaled:
        raise ValueError(
            f"{context.path}: unit fits none of its numbers. Rates are 'per 1,000' or '%', and "
            "counts in 'thousands'. If the numbers are rates after all, give measure='mx' too."
        )
    if {"deaths", "exposure"} <= context.scaled and context.unit.times != 1:
        raise ValueError(
            "unit would scale the deaths and the exposure alike, which changes no rate. Say which "
            "it is for, as in unit='exposure in thousands'."
        )
