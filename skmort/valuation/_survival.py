"""The chance of being alive at each later time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints
from skmort._validation import check_number
from skmort.lifetables._lives import Figure, Lives
from skmort.lifetables._paths import Paths
from skmort.tables._closure import THIN_AGE
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import AGEING, AgeGrid, cumulative_hazard, survivors
from skmort.tables._open_group import spread_open_group

# Nobody is known to have lived to this age.
OLDEST = 130
# Within a wide group, the hazard rises only from this age.
_AGEING_FROM = 5


def survival(
    table: pd.DataFrame | Paths,
    age: int | Sequence[int],
    duration: float | Sequence[float] | None = None,
    *,
    cohort: bool = False,
) -> pd.Series | pd.DataFrame:
    """The probability that a person is alive some years later.

    Deaths are uniform within each year of age: ``p(k + s) = p(k) (1 - s q(k))``.

    Parameters
    ----------
    table : DataFrame or Paths
        Observed or forecast mortality, or simulated paths.
    age : int or list of int
        The person's age now.
    duration : float or list of float, optional
        The years from now, which need not be whole. By default, every whole year up to age 130.
    cohort : bool, default=False
        Follow the person through the later years' rates, as in :func:`life_expectancy`.

    Returns
    -------
    Series or DataFrame
        Indexed by population and year, then by ``age`` and ``duration`` unless they are single
        numbers. Paths give one column per path.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"age": [80, 81, 82], "qx": [0.2, 0.5, 0.6]})
    >>> skmort.survival(table, age=80, duration=[0.5, 1, 2]).round(2).to_dict()
    {0.5: 0.9, 1.0: 0.8, 2.0: 0.4}
    """
    lives, ages = lives_aged(age, cohort, np.inf)
    if duration is None:
        times = np.arange(max(OLDEST - lives.age, 0) + 1)
    else:
        times = np.array([_check_duration(time) for time in _listed("duration", duration)])
        lives, ages = lives_aged(age, cohort, max(np.ceil(times.max()), 1))
    is_list = duration is None or not np.isscalar(duration)

    def figure(grid: AgeGrid, mx: Floats) -> Floats:
        alive = alive_at(yearly_qx(grid, mx), times)
        return alive if is_list else alive[..., 0]

    return lives.evaluate(table, figure, "survival", ages, times if is_list else None)


def evaluate(
    table: pd.DataFrame | Paths, age: Any, cohort: bool, span: float, figure: Figure, name: str
) -> Any:
    """A labelled figure of the people of one age, or of each of a list."""
    lives, ages = lives_aged(age, cohort, span)
    return lives.evaluate(table, figure, name, ages)


def lives_aged(age: Any, cohort: bool, span: float) -> tuple[Lives, list[int] | None]:
    """The youngest of the people, and all their ages if ``age`` is a list."""
    group = [Lives(one, cohort, span) for one in _listed("age", age)]
    youngest = min(group, key=lambda lives: lives.age)
    return youngest, [lives.age for lives in group] if np.ndim(age) else None


def yearly_qx(grid: AgeGrid, mx: Floats) -> Floats:
    """The probability of dying in each year from the grid's first age. The last holds for ever.

    An open group that many reach is spread over single ages first. A wide group's hazard is shared
    among its ages by Gompertz's law.
    """
    if grid.ages[-1] < THIN_AGE:
        grid, mx = spread_open_group(grid, mx)
    closed = slice(len(grid) - grid.is_open)
    qx, widths = grid.qx(mx)[..., closed], grid.widths[closed].astype(int)
    if (widths > 1).any():
        group = np.repeat(np.arange(len(widths)), widths)
        ages = grid.ages[0] + np.arange(len(group))
        hazard = np.exp(AGEING * np.maximum(ages, _AGEING_FROM))
        share = hazard / np.bincount(group, hazard)[group]
        qx = -np.expm1(-cumulative_hazard(qx)[..., group] * share)
    return np.concatenate([qx, one_year_qx(mx[..., -1:])], axis=-1)


def one_year_qx(mx: Floats) -> Floats:
    """The probability of dying within a year at a central rate: ``m / (1 + m/2)``, at most 1."""
    return np.minimum(mx / (1 + mx / 2), 1)


def held_to(qx: Floats, n_years: int) -> Floats:
    """The first ``n_years`` of yearly q, with the last one repeated if they end sooner."""
    if n_years <= qx.shape[-1]:
        return qx[..., :n_years]
    return qx[..., np.minimum(np.arange(n_years), qx.shape[-1] - 1)]


def alive_at(qx: Floats, times: Floats | Ints) -> Floats:
    """The probability of being alive at each of the times, from yearly q."""
    years = times.astype(int)
    qx = held_to(qx, years.max() + 1)
    return survivors(qx)[..., years] * (1 - (times - years) * qx[..., years])


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{name} is an empty list. Give at least one.")
    return values


def _check_duration(time: Any) -> Any:
    check_number("duration", time, 0, MAX_AGE)
    return time
