"""Any model of the generalised age-period-cohort family."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from skmort._docs import documented
from skmort._typing import Floats, Seed
from skmort._validation import check_choice
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._families import LINKS
from skmort.forecasting.engine._fitting import Fit
from skmort.forecasting.engine._structure import FREE, AgeTerm, Structure, constant
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order

Term = str | int | Callable[[Floats], Any]


@documented
class GAPC(CohortModel):
    """``link = a(x) + b1(x) k1(t) + b2(x) k2(t) + ... + b0(x) g(t - x)``, with your own terms.

    This is the family of Villegas, Kaishev and Millossovich (2018). The constraints are found for
    you, and leave the fitted rates as they are. With an a(x), each k sums to 0. A free b is
    orthogonal to the other period terms and sums to 1, or in absolute value if its sum is 0. g has
    no polynomial trend that the other terms can express.

    Parameters
    ----------
    period : sequence of age terms, default=("free",)
        One for each period index. An age term is "free" (estimated), 1, or a function that takes
        the array of ages and returns a value for each, such as ``lambda x: x - x.mean()``.
    cohort : age term, optional
        What multiplies the cohort index. By default there is none, and ``clip`` has no effect.
    static_age : bool, default=True
        Whether there is an a(x).
    {link}
    {cohort_trend}
    {cohort}
    {jump_off}
    {window}
    {index_window}
    {likelihood}
    {jobs}

    Attributes
    ----------
    ax_, bx_, kt_ : DataFrame
        The level and the first period term, one column per population. Further terms are ``bx2_``
        and ``kt2_``, ``bx3_`` and ``kt3_``, and so on.
    b0x_, gc_ : DataFrame
        The cohort term, if there is one.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.GAPC(period=("free", "free")).fit(table).n_params_.item()
    177
    """

    _unconverged_remedy = "free fewer terms or, with a cohort term, use cohort_trend=False"
    ax_, bx_, b0x_ = Learned(), Learned(), Learned()

    def __init__(
        self,
        period: Sequence[Term] = ("free",),
        cohort: Term | None = None,
        static_age: bool = True,
        link: str = "log",
        *,
        cohort_trend: bool = True,
        clip: int = 3,
        cohort_order: Order | str = (1, 1, 0),
        cohort_drift: bool = True,
        jump_off: str = "fitted",
        window: int | None = None,
        index_window: int | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        n_bootstrap: int = 0,
        bootstrap: str = "poisson",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            clip=clip,
            cohort_order=cohort_order,
            cohort_drift=cohort_drift,
            jump_off=jump_off,
            window=window,
            index_window=index_window,
            max_iter=max_iter,
            tol=tol,
            n_bootstrap=n_bootstrap,
            bootstrap=bootstrap,
            random_state=random_state,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.period = period
        self.cohort = cohort
        self.static_age = static_age
        self.link = link
        self.cohort_trend = cohort_trend

    def __getattr__(self, name: str) -> Any:
        """``bx2_``, ``kt2_`` and so on, of which there may be any number."""
        if name[:2] in ("bx", "kt") and name[2:-1].isdigit():
            further = Learned()
            further.__set_name__(type(self), name)
            return further.__get__(self)
        return super().__getattribute__(name)

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("static_age", self.static_age, (True, False))
        check_choice("cohort_trend", self.cohort_trend, (True, False))
        check_choice("link", self.link, LINKS)
        if not isinstance(self.period, tuple | list) or not self.period:
            raise ValueError(
                f"period must be a tuple of age terms, such as ('free',), not {self.period!r}."
            )

    def _estimate(self, surface: Surface) -> Fit:
        period = tuple(_age_term(f"period[{i}]", term) for i, term in enumerate(self.period))
        cohort = None if self.cohort is None else _age_term("cohort", self.cohort)
        structure = Structure(period, cohort, self.static_age, LINKS[self.link], self.cohort_trend)
        return self._solve(structure, surface)


def _age_term(name: str, term: Term) -> AgeTerm:
    if callable(term):
        return partial(_checked_values, name, term)
    if isinstance(term, str) and term == FREE:
        return FREE
    if isinstance(term, Real) and term == 1:
        return constant
    raise ValueError(f"{name} must be 'free', 1 or a function of the ages, not {term!r}.")


def _checked_values(name: str, term: Callable[[Floats], Any], ages: Floats) -> Floats:
    values = np.asarray(term(ages), dtype=float)
    if values.shape not in ((), ages.shape) or not np.isfinite(values).all() or not values.any():
        raise ValueError(
            f"The function {name} must return a finite number for each of the {len(ages)} ages "
            f"from {ages[0]:g} to {ages[-1]:g}, and not 0 for all, but it returned {values!r:.80}."
        )
    return values * constant(ages)
