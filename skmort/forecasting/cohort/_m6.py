"""Cairns-Blake-Dowd with a cohort index."""

from skmort._docs import documented
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._families import BINOMIAL
from skmort.forecasting.engine._structure import Structure, centred, constant


@documented
class M6(CohortModel):
    """``logit q = k1(t) + (x - mean x) k2(t) + g(t - x)`` (Cairns et al. 2009).

    This is :class:`CairnsBlakeDowd` with a cohort index, which has no mean and no linear trend.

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
    kt_, kt2_, gc_ : DataFrame
        The parameters, one column per population. ``kt_`` is k1.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.M6().fit(table).n_params_.item()
    143
    """

    _structure = Structure((constant, centred), constant, has_level=False, family=BINOMIAL)
    kt2_ = Learned()
