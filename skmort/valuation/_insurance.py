"""The present value of a life insurance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort._validation import check_choice
from skmort.lifetables._paths import Paths
from skmort.tables._grid import AgeGrid
from skmort.valuation._payments import Payments
from skmort.valuation._survival import alive_at, evaluate, yearly_qx


def insurance(
    table: pd.DataFrame | Paths,
    age: int | Sequence[int],
    interest: float | pd.Series,
    *,
    term: int | None = None,
    deferral: int = 0,
    endowment: bool = False,
    cohort: bool = False,
    frequency: int = 1,
    growth: float = 0.0,
) -> pd.Series | pd.DataFrame:
    """The expected present value of 1, paid at the end of the period in which a person dies.

    It is the sum of ``v(t) (p(t - 1 / frequency) - p(t)) (1 + growth)^k`` over the ends t of the
    periods, with v, p and k as in :func:`annuity`.

    Parameters
    ----------
    table : DataFrame or Paths
        Observed or forecast mortality, a select table, or simulated paths.
    age : int or list of int
        The person's age now.
    interest : float or Series
        The yearly effective rate, 0.03 for 3%, or spot rates by term as in :func:`annuity`.
    term : int, optional
        The years of cover. By default it lasts for life.
    deferral : int, default=0
        Years before the cover begins.
    endowment : bool, default=False
        Also pay those who live to the end of ``term``. They get the last year's sum.
    cohort : bool, default=False
        Follow the person through the later years' rates, as in :func:`life_expectancy`.
    frequency : int, default=1
        Periods in a year: with 12, claims are paid at the end of the month of death.
    growth : float, default=0
        The compound rate by which the sum steps up on each anniversary of today.

    Returns
    -------
    Series or DataFrame
        Indexed as :func:`annuity`'s result is.

    Examples
    --------
    >>> import pandas as pd, skmort
    >>> table = pd.DataFrame({"age": [80, 81], "qx": [0.2, 0.5]})
    >>> print(skmort.insurance(table, age=80, interest=0.25, term=2).round(6).item())
    0.416
    """
    payments = Payments.of(interest, "immediate", term, deferral, frequency, growth)
    check_choice("endowment", endowment, (True, False))
    if endowment and term is None:
        raise ValueError("endowment=True needs a term, at whose end the survivors are paid.")

    def value(grid: AgeGrid, mx: Floats) -> Floats:
        qx = yearly_qx(grid, mx)
        if not endowment:
            return payments.on_death(qx)
        end = np.array([payments.end])
        maturity = payments.discount(end) * (1 + growth) ** (end - 1)
        return payments.on_death(qx) + alive_at(qx, end) @ maturity

    return evaluate(table, age, cohort, payments.span, value, "insurance")
