"""The two-factor model for pension ages."""

from skmort._docs import documented
from skmort.forecasting.cohort._base import PeriodModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._families import BINOMIAL
from skmort.forecasting.engine._structure import Structure, centred, constant


@documented
class CairnsBlakeDowd(PeriodModel):
    """``logit q = k1(t) + (x - mean x) k2(t)``, with binomial deaths (Cairns, Blake and Dowd 2006).

    It is meant for ages from about 55 on. Deaths are out of ``exposure + deaths / 2``. An open age
    group gets a constant of its own.

    Parameters
    ----------
    {jump_off}
    {window}
    {index_window}
    {likelihood}
    {jobs}

    Attributes
    ----------
    kt_, kt2_ : DataFrame
        The parameters, one column per population. ``kt_`` is k1.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.CairnsBlakeDowd().fit(table).n_params_.item()
    78
    """

    _structure = Structure((constant, centred), has_level=False, family=BINOMIAL)
    kt2_ = Learned()
