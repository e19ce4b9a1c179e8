"""The present value of a life annuity."""

from collections.abc import Sequence

import pandas as pd

from skmort._typing import Floats
from skmort.lifetables._paths import Paths
from skmort.tables._grid import AgeGrid
from skmort.valuation._payments import Payments
from skmort.valuation._survival import evaluate, yearly_qx


def annuity(
    table: pd.DataFrame | Paths,
    age: int | Sequence[int],
    interest: float | pd.Series,
    *,
    timing: str = "due",
    term: int | None = None,
    deferral: int = 0,
    cohort: bool = False,
    frequency: int = 1,
    growth: float = 0.0,
) -> pd.Series | pd.DataFrame:
    """The expected present value of 1 a year, paid while a person lives.

    It is the sum of ``v(t) p(t) (1 + growth)^k / frequency`` over the payment dates t, where v is
    the discount factor, p the chance of being alive, and k the year, from 0, that a payment is
    for. Deaths are uniform within each year of age.

    Parameters
    ----------
    table : DataFrame or Paths
        Observed or forecast mortality, a select table, or simulated paths.
    age : int or list of int
        The person's age now.
    interest : float or Series
        The yearly effective rate, 0.03 for 3%; or such spot rates, indexed by term in years.
        Forward rates are constant between the terms. The first spot rate holds before them and
        the last after them.
    timing : {"due", "immediate"}, default="due"
        Payment at the start or at the end of each period.
    term : int, optional
        The most years of payment. By default they last for life.
    deferral : int, default=0
        Years before the first year of payment begins.
    cohort : bool, default=False
        Follow the person through the later years' rates, as in :func:`life_expectancy`.
    frequency : int, default=1
        Payments a year, each of ``1 / frequency``: 12 for monthly.
    growth : float, default=0
        The compound rate by which the yearly amount steps up on each anniversary of today, during
        a deferral too.

    Returns
    -------
    Series or DataFrame
        Indexed by population and year, and by ``age`` if that is a list. Paths give one column
        per path.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"age": range(5), "qx": [1 / 5, 1 / 4, 1 / 3, 1 / 2, 1]})
    >>> print(skmort.annuity(table, age=2, interest=0).round(6).item())
    2.0
    """
    payments = Payments.of(interest, timing, term, deferral, frequency, growth)

    def value(grid: AgeGrid, mx: Floats) -> Floats:
        return payments.while_alive(yearly_qx(grid, mx))

    return evaluate(table, age, cohort, payments.span, value, "annuity")
