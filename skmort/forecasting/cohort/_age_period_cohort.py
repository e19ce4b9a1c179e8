"""The age-period-cohort model."""

from skmort._docs import documented
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._structure import Structure, constant


@documented
class AgePeriodCohort(CohortModel):
    """``log m = a(x) + k(t) + g(t - x)``, with Poisson deaths (Currie 2006).

    k sums to 0, and g has no mean and no linear trend.

    Parameters
    ----------
    {cohort}
    {jump_off}
    {window}
    {index_window}
    {likelihood}
    {jobs}

    Attributes
    ----------
    ax_, kt_, gc_ : DataFrame
        The parameters, one column per population.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.AgePeriodCohort().fit(table).n_params_.item()
    138
    """

    _structure = Structure((constant,), cohort=constant)
    ax_ = Learned()
