"""Lee-Carter with a cohort index."""

from skmort._docs import documented
from skmort._typing import Seed
from skmort._validation import check_choice
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._fitting import Fit
from skmort.forecasting.engine._structure import Structure, constant
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order


@documented
class RenshawHaberman(CohortModel):
    """``log m = a(x) + b(x) k(t) + g(t - x)``, with Poisson deaths (Haberman and Renshaw 2011).

    b sums to 1, and k and g to 0. The trends of k and g can almost replace each other, and for some
    data the likelihood has no maximum, or has one whose forecast is absurd. Both give a warning,
    and ``cohort_trend=False`` mends the first.

    Parameters
    ----------
    {cohort_trend}
    {cohort}
    {jump_off}
    {window}
    {index_window}
    {likelihood}
    {jobs}

    Attributes
    ----------
    ax_, bx_, kt_, gc_ : DataFrame
        The parameters, one column per population.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_usa().query("55 <= age <= 89 and year >= 1960")
    >>> skmort.RenshawHaberman().fit(table).converged_.tolist()
    [True, True]
    """

    _unconverged_remedy = "use cohort_trend=False"
    ax_, bx_ = Learned(), Learned()

    def __init__(
        self,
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
        self.cohort_trend = cohort_trend

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("cohort_trend", self.cohort_trend, (True, False))

    def _estimate(self, surface: Surface) -> Fit:
        return self._solve(Structure(cohort=constant, cohort_trend=self.cohort_trend), surface)
