"""Checking the size of the numbers against what a title, a name or a measure says of them."""

import numpy as np

from skmort._typing import Floats
from skmort.readers._context import Context
from skmort.readers.general._facets import GIVE_MEASURE
from skmort.readers.general._schedules import Schedules
from skmort.readers.vocabulary._text import folded
from skmort.readers.vocabulary._units import Unit, hint_of_unit, split_title

_MOST_PEOPLE_IN_A_CELL = 1e9
_RADIXES = (1e2, 1e3, 1e4, 1e5)
# A few real rates at the oldest ages are above 1 or 2, but not this share of them.
_MOST_HIGH_RATES = 0.1
# Gompertz's law, roughly as in any population: enough to tell 1,000 from 100,000.
_RATE_AT_60, _SLOPE = 0.01, 0.09


def apply_title_units(schedules: Schedules, context: Context) -> None:
    """Apply the title's unit if it is the only one and the values bear it out, or else warn."""
    title = folded(schedules.block.title)
    prose = f"{title} ; {folded(schedules.block.footnotes)}"
    for kind, names in (("per", ("mx", "qx")), ("times", ("deaths", "exposure"))):
        measures = [name for name in names if name in schedules.values]
        if not measures or schedules.with_unit.intersection(measures):
            continue
        units = [unit for unit in split_title(prose)[1] if getattr(unit, kind)]
        words = " and ".join(sorted(map(str, units))) or hint_of_unit(prose, kind)
        if not words:
            continue
        is_stated = len(units) == len(measures) == 1 and units[0] in split_title(title)[1]
        values = schedules.values[measures[0]]
        if is_stated and _bears_out(values, measures[0], units[0]):
            values *= units[0].times or 1
            values /= units[0].per or 1
            context.note(f"{measures[0]} is read as {words}, as the title says.")
        elif kind == "times" or not _scale_is_evident(schedules, measures):
            remedy = f"'{measures[-1]} {words}'" if len(units) == 1 else ""
            context.warn(
                f"a title or footnote says {words!r}, but it is not clear of which numbers, so "
                f"they are read as they stand. If some have that unit, give unit={remedy}."
            )


def _highest(values: Floats) -> float:
    return float(np.nanmax(values, initial=0))


def _share(values: Floats, threshold: float) -> float:
    """The share of the known values that are above a threshold."""
    return float((values > threshold).sum() / max(int((~np.isnan(values)).sum()), 1))


def _bears_out(values: Floats, measure: str, unit: Unit) -> bool:
    highest = _highest(values)
    if unit.per is None:
        return highest * (unit.times or 1) < _MOST_PEOPLE_IN_A_CELL
    if measure == "qx":
        # A last q of 1,000 under a title's "per 100,000 born" is in some other unit.
        is_other_unit = highest < unit.per and highest in _RADIXES
        return 1 < highest <= unit.per and not is_other_unit
    return _share(values, 1) > _MOST_HIGH_RATES


def _scale_is_evident(schedules: Schedules, measures: list[str]) -> bool:
    """Whether old ages are too low to be per 1,000, or a qx is so high that it will be refused."""
    old = np.concatenate([schedules.values[name][:, schedules.age >= 60] for name in measures])
    is_refused = "qx" in measures and _highest(schedules.values["qx"]) > 1
    return is_refused or (not np.isnan(old).all() and _share(old, 1) < 0.5)


def check_guessed_measure(schedules: Schedules) -> None:
    """A name never decides the measure against the values."""
    for measure in schedules.values.keys() & {"deaths", "exposure"} if schedules.is_guessed else ():
        values = schedules.values[measure][:, schedules.age >= 0]
        positive = np.where(values > 0, values, np.nan)
        are_fractions = not np.isnan(positive).all() and _share(positive, 1 - 1e-9) < 0.5
        are_survivors = (
            values.shape[1] > 3
            and (values[:, 0] == _RADIXES[-1]).all()
            and not (np.diff(values) > 0).any()
        )
        if are_fractions or are_survivors:
            like = "rates or probabilities" if are_fractions else "survivors"
            raise ValueError(
                f"its name suggests {measure}, but its values look like {like}. {GIVE_MEASURE}"
            )


def check_rates(schedules: Schedules) -> None:
    """Refuse rates that are too high to be plain, and say which unit they seem to have."""
    for measure in ("qx", "mx"):
        if (values := schedules.values.get(measure)) is None:
            continue
        highest = _highest(values)
        if measure == "qx":
            is_too_high, rule = highest > 1, "a probability is at most 1"
        else:
            is_too_high = _share(values[:, schedules.age < 100], 2) > _MOST_HIGH_RATES
            rule = "death rates per person-year are far lower"
        if is_too_high:
            other = " If they are counts, give measure=." if schedules.is_guessed else ""
            remedy = (
                f"Give their unit, which seems to be unit='{unit}'.{other}"
                if (unit := _likely_unit(schedules, measure))
                else "The others look right, so correct it; or if they are deaths over exposure, "
                "give columns={'their header': 'mx'}."
            )
            raise ValueError(
                f"{schedules.place(values == highest)} has a {measure} of {highest:g}, but {rule}. "
                f"{remedy}"
            )


def _likely_unit(schedules: Schedules, measure: str) -> str | None:
    values = schedules.values[measure]
    typical = _RATE_AT_60 * np.exp(_SLOPE * (np.clip(schedules.age, 20, 100) - 60))
    if measure == "qx":
        typical = -np.expm1(-typical * np.nan_to_num(schedules.width, nan=1, posinf=50))
    is_adult = schedules.age >= 30
    if not (values[:, is_adult] > 0).any():
        return "per 1,000"
    ratios = (values / typical)[:, is_adult]
    scale = np.median(ratios[ratios > 0])
    if scale < np.sqrt(_RADIXES[0]) and _share(values, 1) < _MOST_HIGH_RATES:
        return None
    possible = [r for r in _RADIXES if r >= _highest(values) or measure == "mx"] or [_RADIXES[-1]]
    return str(Unit(per=min(possible, key=lambda radix: abs(np.log(radix / scale)))))
