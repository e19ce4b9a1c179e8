"""The present value of a life annuity."""

from functools import partial

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort._validation import check_choice, check_integer, check_number
from skmort.lifetables._lives import Lives
from skmort.lifetables._paths import Paths
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import AGEING, AgeGrid, cumulative_hazard
from skmort.tables._open_group import spread_open_group


def annuity(
    table: pd.DataFrame | Paths,
    age: int,
    interest: float,
    *,
    timing: str = "due",
    term: int | None = None,
    deferral: int = 0,
    cohort: bool = False,
) -> pd.Series | pd.DataFrame:
    """The expected present value of 1 a year, paid while a person lives.

    Parameters
    ----------
    table : DataFrame or Paths
        Observed or forecast mortality, or simulated paths.
    age : int
        The person's age now.
    interest : float
        The yearly effective rate: 0.03 for 3%.
    timing : {"due", "immediate"}, default="due"
        Payment at the start or at the end of each year.
    term : int, optional
        The most payments that are made. By default they last for life.
    deferral : int, default=0
        Years before the first year of payment begins.
    cohort : bool, default=False
        Follow the person through the later years' rates, as in :func:`life_expectancy`.

    Returns
    -------
    Series or DataFrame
        Indexed by population and year. Paths give one column per path.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"age": range(5), "qx": [1 / 5, 1 / 4, 1 / 3, 1 / 2, 1]})
    >>> print(skmort.annuity(table, age=2, interest=0).round(6).item())
    2.0
    """
    check_number("interest (0.03 for 3%)", interest, -0.5, 1, closed=False)
    check_choice("timing", timing, ("due", "immediate"))
    first = check_integer("deferral", deferral, low=0) + (timing == "immediate")
    last = np.inf if term is None else first + check_integer("term", term) - 1
    value = partial(_present_value, discount=1 / (1 + interest), first=first, last=last)
    return Lives(age, cohort, span=max(last, 1)).evaluate(table, value, "annuity")


def _present_value(grid: AgeGrid, mx: Floats, discount: float, first: int, last: float) -> Floats:
    """The value of payments at the whole times from ``first`` to ``last``."""
    if grid.ages[-1] < THIN_AGE:
        grid, mx = spread_open_group(grid, mx)
    discounted = np.cumprod(discount * _yearly_survival(grid, mx), axis=-1)
    discounted = np.concatenate([np.ones((*mx.shape[:-1], 1)), discounted], axis=-1)
    end = discounted.shape[-1] - 1
    value = discounted[..., first : int(min(last, end)) + 1].sum(axis=-1)
    if last <= end:
        return value
    # Past the table's end the last rate holds, and the payments form a geometric series.
    ratio = discount * np.maximum((2 - mx[..., -1]) / (2 + mx[..., -1]), 0)
    skipped = max(first - end, 1)
    if last < np.inf:
        series = (ratio[..., None] ** np.arange(skipped, last - end + 1)).sum(axis=-1)
    elif (ratio >= 1).any():
        raise ValueError(
            "The annuity has no finite value: the negative interest outweighs the death rate of "
            "the last age group. Give a term, or extend the table with a tail."
        )
    else:
        series = ratio**skipped / (1 - ratio)
    return value + discounted[..., -1] * series


def _yearly_survival(grid: AgeGrid, mx: Floats) -> Floats:
    """Survival through each single age of the closed groups; within a group the hazard rises."""
    closed = np.isfinite(grid.widths)
    qx, widths = grid.qx(mx)[..., closed], grid.widths[closed].astype(int)
    if (widths == 1).all():
        return 1 - qx
    group = np.repeat(np.arange(len(widths)), widths)
    ages = grid.ages[0] + np.arange(len(group))
    shape = np.exp(AGEING * np.maximum(ages, 5))
    return np.exp(-cumulative_hazard(qx)[..., group] * shape / np.bincount(group, shape)[group])
