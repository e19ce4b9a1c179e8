"""Lee-Carter with a cohort index."""

from skmort._docs import documented
from skmort.forecasting._learned import Learned
from skmort.forecasting._likelihood import CohortModel
from skmort.forecasting.engine._structure import Structure


@documented
class RenshawHaberman(CohortModel):
    """``log m = a(x) + b(x) k(t) + g(t - x)``, with Poisson deaths (Haberman and Renshaw 2011).

    b sums to 1, and k and g to 0. The trends of k and g can almost replace each other, and for some
    data the likelihood has no maximum: check ``converged_``, and look at ``kt_`` and ``gc_``.

    Parameters
    ----------
    {clip}
    {jump_off}
    {window}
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
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.RenshawHaberman().fit(table).n_params_.item()
    172
    """

    _structure = Structure(cohort_trend=0)
    ax_, bx_ = Learned(), Learned()
