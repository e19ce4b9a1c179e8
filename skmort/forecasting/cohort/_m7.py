"""Cairns-Blake-Dowd with curvature and a cohort index."""

from skmort._docs import documented
from skmort._typing import Floats
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._families import BINOMIAL
from skmort.forecasting.engine._structure import Structure, centred, constant


def _parabola(x: Floats) -> Floats:
    return centred(x) ** 2 - x.var()


@documented
class M7(CohortModel):
    """:class:`M6` plus ``((x - mean x)^2 - var x) k3(t)`` (Cairns et al. 2009).

    The cohort index has no mean, and no linear or quadratic trend.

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
    kt_, kt2_, kt3_, gc_ : DataFrame
        The parameters, one column per population. ``kt_`` is k1.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.M7().fit(table).n_params_.item()
    181
    """

    _structure = Structure(
        (constant, centred, _parabola), constant, has_level=False, family=BINOMIAL
    )
    kt2_, kt3_ = Learned(), Learned()
