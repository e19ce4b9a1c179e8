"""Lee-Carter by singular value decomposition."""

from dataclasses import replace

import numpy as np

from skmort._docs import documented
from skmort._validation import check_choice
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.core._statistics import FitStatistics
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._structure import Structure
from skmort.forecasting.engine._svd import adjusted, rank_one
from skmort.forecasting.lee_carter._single_index import SingleIndex
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order


@documented
class LeeCarter(SingleIndex):
    """``log m = a(x) + b(x) k(t)``, by least squares on log rates (Lee and Carter 1992).

    The constraints are ``sum(b) = 1`` and ``sum(k) = 0``. Zero deaths count as half a death in
    the logarithm, and cells that are not observed are left out.

    Parameters
    ----------
    adjust : {"auto", "deaths", "e0", "none"}, default="auto"
        Solve each year's k again so that it gives that year's total deaths, or its life
        expectancy at the first age. "auto" matches deaths where there are counts, or else e0.
    {order}
    {jump_off}
    {window}
    {index_window}
    {jobs}

    Attributes
    ----------
    ax_, bx_, kt_ : DataFrame
        By age or year, one column per population.
    {index_attributes}
    deviance_ : Series
        The Poisson deviance of each population's fit.
    residuals_ : DataFrame
        Deviance residuals by year and age, one column per population.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.LeeCarter().fit(skmort.datasets.load_denmark())
    >>> list(model.forecast(10).columns)
    ['year', 'age', 'width', 'sex', 'mx', 'qx']
    """

    deviance_, residuals_ = Learned(), Learned()

    def __init__(
        self,
        *,
        adjust: str = "auto",
        order: Order | str = (0, 1, 0),
        drift: bool = True,
        jump_off: str = "fitted",
        window: int | None = None,
        index_window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.adjust = adjust
        self.order = order
        self.drift = drift
        self.jump_off = jump_off
        self.window = window
        self.index_window = index_window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("adjust", self.adjust, ("auto", "deaths", "e0", "none"))

    def fit_population(self, surface: Surface) -> Projection:
        has_counts = surface.exposure is not None
        if self.adjust == "deaths" and not has_counts:
            raise ValueError("adjust='deaths' needs deaths and exposure. For rates, use 'e0'.")
        target = {"auto": "deaths" if has_counts else "e0"}.get(self.adjust, self.adjust)
        a, b, k = rank_one(surface)
        if target != "none":
            a, b, k = adjusted(surface, (a, b, k), target)
        projection = self._index_projection(surface, a, b, k).starting_from(self.jump_off)
        design = Design(Structure(), surface, 0, *surface.counts(), np.ones(len(a), dtype=bool))
        fit = FitStatistics(design, Parameters(a, b[None], k[:, None]))
        return replace(projection, learned=projection.learned | fit.entries())
