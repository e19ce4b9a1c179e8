"""Cairns-Blake-Dowd with a cohort effect that fades with age."""

from functools import cache, partial

import numpy as np
from scipy.optimize import minimize_scalar

from skmort._docs import documented
from skmort._typing import Seed
from skmort._validation import check_choice, check_number
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._statistics import FitStatistics
from skmort.forecasting.engine._families import LINKS
from skmort.forecasting.engine._fitting import Fit
from skmort.forecasting.engine._structure import Structure, centred, constant
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order

# xc is searched by the share of the cohort effect that is left at the last age. Beyond a half, g
# can hardly be told from the period indices, and half of all countries would run off to infinity.
_SHARES_LEFT, _SHARE_TOLERANCE = np.linspace(0, 0.5, 4), 1e-3
_FURTHEST_XC = 1000


@documented
class M8(CohortModel):
    """``logit q = k1(t) + (x - mean x) k2(t) + (xc - x) g(t - x)`` (Cairns et al. 2009).

    The cohort index has no mean. A large xc lets g take on a steep trend, which fits the past but
    often spoils the forecast; the last age is the safest choice.

    Parameters
    ----------
    xc : float, optional
        The age at which the cohort effect vanishes. By default it is the most likely age from the
        last one on, up to where the effect fades by only half over the fitted ages. The
        bootstrap holds it at that estimate.
    {link}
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
    xc_ : Series
        The given or estimated xc of each population.
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> table = skmort.datasets.load_denmark().query("55 <= age <= 89 and sex == 'female'")
    >>> skmort.M8().fit(table).xc_.round().item()
    99.0
    """

    kt2_, xc_ = Learned(), Learned()

    def __init__(
        self,
        xc: float | None = None,
        link: str = "logit",
        *,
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
        self.xc = xc
        self.link = link

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("link", self.link, LINKS)
        if self.xc is not None:
            check_number("xc", self.xc, -_FURTHEST_XC, _FURTHEST_XC)

    def _estimate(self, surface: Surface) -> Fit:
        if self.xc is not None:
            return self._fit_at(surface, self.xc)
        first, last = surface.grid.ages[[0, -1]]
        fit_at = cache(lambda left: self._fit_at(surface, (last - left * first) / (1 - left)))

        def deviance(left: float) -> float:
            return FitStatistics(*fit_at(left)[:2]).deviance

        best = int(np.argmin([deviance(left) for left in _SHARES_LEFT]))
        around = _SHARES_LEFT[max(best - 1, 0) : best + 2][[0, -1]]
        found = minimize_scalar(deviance, bounds=around, options={"xatol": _SHARE_TOLERANCE})
        return fit_at(min(found.x, _SHARES_LEFT[best], key=deviance))

    def _fit_at(self, surface: Surface, xc: float) -> Fit:
        fading, n_shapes = partial(np.subtract, xc), int(self.xc is None)
        structure = Structure(
            (constant, centred), fading, False, LINKS[self.link], n_shapes=n_shapes
        )
        return self._solve(structure, surface)._replace(learned={"xc_": float(xc)})
