"""Plat's model."""

import numpy as np

from skmort._docs import documented
from skmort._typing import Floats
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.engine._structure import Structure, constant


def _below_mean(x: Floats) -> Floats:
    return x.mean() - x


def _young_only(x: Floats) -> Floats:
    return np.maximum(x.mean() - x, 0)


@documented
class Plat(CohortModel):
    """``log m = a(x) + k1(t) + y k2(t) + max(y, 0) k3(t) + g(t - x)``, y = mean x - x (Plat 2009).

    Deaths are Poisson. Each k sums to 0, and g has no mean, and no linear or quadratic trend.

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
    ax_, kt_, kt2_, kt3_, gc_ : DataFrame
        The parameters, one column per population. ``kt_`` is k1.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'male'")
    >>> skmort.Plat().fit(table).n_params_.item()
    213
    """

    _structure = Structure((constant, _below_mean, _young_only), cohort=constant)
    ax_, kt2_, kt3_ = Learned(), Learned(), Learned()
