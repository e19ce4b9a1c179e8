"""Warnings of a figure that owes too much to a table's open age group."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from skmort._messages import PlausibilityWarning, warn
from skmort._typing import Floats
from skmort.tables._cells import Cells
from skmort.tables._closure import THIN_AGE, Complete
from skmort.tables._grid import YEARS_PAST_THE_END, AgeGrid, expectancy, survivors
from skmort.tables._open_group import open_rate
from skmort.tables._parse import query_cells
from skmort.tables._schedules import batches

# Years of life, per person at the start, that deserve a warning where they are a guess.
MATERIAL_YEARS = 0.25
# A Kannisto curve a little below the lowest national rates yet seen, those of Japanese women.
_LOWEST_RATE_AT_85, _LOWEST_SLOPE = 0.04, 0.12
# How far an open group may outlive the curve through the ages before it, or that lowest curve.
_MOST_OVER_OWN_CURVE, _MOST_OVER_LOWEST = 1.5, 2.0
# Where more than this share reach the open group, 1 / m can be most of a year too high.
_MOST_SURVIVORS = 2 / 3
_MATERIAL_CHANGE = 0.005
# Changes below this are immaterial even in a value that is close to 0.
_NEGLIGIBLE = 1e-4
# A q of 1 that follows a q below this is no limiting age: the table was cut short.
_LOWEST_Q_BEFORE_THE_END = 0.05


def warn_of_long_lived_open_group(parts: list[Complete]) -> bool:
    """Warn where ``1 / m`` is more life than people of the open age have. Say whether it did."""
    parts = [part for part in parts if part.grid.is_open]
    excess = [_excess_years(part.grid, part.mx) for part in parts]
    count = sum(np.count_nonzero(years > MATERIAL_YEARS) for years in excess)
    if not count:
        return False
    part, years = max(zip(parts, excess, strict=True), key=lambda pair: pair[1].max())
    worst = int(np.argmax(years))
    others = f" The same holds for {count - 1} more schedules." if count > 1 else ""
    warn(
        f"The open group {part.grid.label(-1)} of {part.batch.name(worst)} has a death rate of "
        f"{part.mx[worst, -1]:.3g}, so those who reach it live {1 / part.mx[worst, -1]:.1f} more "
        f"years. That adds at least {years[worst]:.1f} years to e{part.grid.ages[0]}.{others} "
        "Check its deaths and exposure, or drop that row and extend the rest with a tail such as "
        f"KannistoTail(start={np.clip(part.grid.ages[-1] - 15, 0, 80)}).",
        PlausibilityWarning,
    )
    return True


def _excess_years(grid: AgeGrid, mx: Floats) -> Floats:
    """The years that the open group adds beyond what is credible, per person at the first age."""
    open_age = int(grid.ages[-1])
    onward = AgeGrid.single(open_age, max(open_age, 100) + YEARS_PAST_THE_END, None, is_open=True)
    lowest = expit(logit(_LOWEST_RATE_AT_85) + _LOWEST_SLOPE * (onward.midpoints - 85))
    record = float(expectancy(onward, lowest))
    excess, suspect = np.zeros(len(mx)), mx[:, -1] * record < 1
    if suspect.any():
        mx = mx[suspect]
        own = _MOST_OVER_OWN_CURVE / open_rate(grid, mx)
        credible = np.maximum(np.fmin(own, _MOST_OVER_LOWEST * record), record)
        excess[suspect] = survivors(grid.qx(mx))[:, -1] * (1 / mx[:, -1] - credible)
    return excess


def warn_of_early_open_group(cells: Cells) -> bool:
    """Warn where most people reach an open group of counts. Say whether it did.

    ``e = 1 / m`` holds for a stationary population. A growing one is younger within the group, so
    its rate is lower.
    """
    if cells.outcome != "deaths" or not (cells.age[np.isinf(cells.width)] < THIN_AGE).any():
        return False
    found = []
    for batch in batches(cells):
        grid = batch.grid
        if len(grid) > 1 and grid.is_open and grid.ages[-1] < THIN_AGE:
            mx = batch["deaths"] / np.where(batch["exposure"] > 0, batch["exposure"], np.nan)
            alive = np.nan_to_num(survivors(grid.qx(mx))[:, -1])
            found.append((alive.max(), grid.label(-1), batch.name(int(np.argmax(alive)))))
    share, label, name = max(found, default=(0, "", ""))
    if share > _MOST_SURVIVORS:
        warn(
            f"{share:.0%} of {name} reach the open group {label}, whose life expectancy is taken "
            "as 1 / m. Where the number of old people is growing that is too high, by up to about "
            "a year. Use counts with a higher open age, or a published life table with its ex."
        )
    return share > _MOST_SURVIVORS


def warn_of_assumed_open_group(
    table: pd.DataFrame, cells: Cells, figures: Callable[[Cells], Floats]
) -> None:
    """Warn where a last q of 1 was read as an open group, and ``figures`` depend on that.

    An insurer's table of single ages means by it that nobody lives to the next age.
    """
    if cells.outcome != "qx":
        return
    assumed = np.isinf(cells.width) & ~cells.observed & (cells.values["qx"] == 1)
    assumed &= np.roll((cells.width == 1) & (cells.values["qx"] >= _LOWEST_Q_BEFORE_THE_END), 1)
    if not assumed.any() or np.isinf(query_cells(table).width).any():
        return
    values = figures(cells).ravel()
    closed = figures(replace(cells, width=np.where(assumed, 1.0, cells.width))).ravel()
    change = np.abs(values - closed) / (np.abs(closed) + _NEGLIGIBLE / _MATERIAL_CHANGE)
    if change.max() > _MATERIAL_CHANGE:
        worst, age = np.argmax(change), cells.age[assumed].min()
        warn(
            f"The last age has a qx of 1 and no width, so it is taken as the open group {age}+. "
            f"That gives {values[worst]:.4g}, against {closed[worst]:.4g} if nobody lives to "
            f"{age + 1}. For a table that ends there, say so with table.assign(width=1); for an "
            f'open group, write its age as "{age}+".'
        )
