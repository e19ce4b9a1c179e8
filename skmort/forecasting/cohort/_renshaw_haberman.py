"""Lee-Carter with a cohort index."""

import numpy as np

from skmort._docs import documented
from skmort._messages import spans, warn
from skmort.forecasting.cohort._base import CohortModel
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.engine._structure import Structure
from skmort.tables._surface import Surface

# A forecast is suspect if, over so many years, log rates leave their past yearly pace by this.
_HORIZON, _PLAUSIBLE_PACE = 20, 0.05


@documented
class RenshawHaberman(CohortModel):
    """``log m = a(x) + b(x) k(t) + g(t - x)``, with Poisson deaths (Haberman and Renshaw 2011).

    b sums to 1, and k and g to 0. The trends of k and g can almost replace each other, and for some
    data the likelihood has no maximum, or has one whose forecast is absurd. Both give a warning.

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

    _structure = Structure(cohort_trend=0)
    ax_, bx_ = Learned(), Learned()

    def fit_population(self, surface: Surface) -> Projection:
        projection = super().fit_population(surface)
        if projection.learned["converged_"]:
            _warn_of_opposed_trends(projection)
        return projection


def _warn_of_opposed_trends(projection: Projection) -> None:
    """Trends in k and g that cancel in the fitted years need not do so in the forecast."""
    surface, k, g = projection.surface, projection.learned["kt_"], projection.learned["gc_"]
    if (k.values[-1] - k.values[0]) * (g.values[-1] - g.values[0]) >= 0:
        return
    years = np.append(surface.years[[0, -1]], surface.years[-1] + _HORIZON)
    past, future = np.diff(np.log(projection.rates(years)), axis=0) / np.diff(years)[:, None]
    wild = np.abs(future - past) > _PLAUSIBLE_PACE
    if wild.any():
        warn(
            f"RenshawHaberman's period and cohort trends for {surface.name} pull against each "
            f"other, and its forecast leaves the past trend by over {_PLAUSIBLE_PACE:.0%} a year "
            f"at ages {spans(surface.grid.ages[wild])}. Use other years or ages, or a model such "
            "as Plat."
        )
