"""Lee-Carter by Poisson maximum likelihood."""

from dataclasses import replace

from skmort._docs import documented
from skmort._messages import listing, warn
from skmort._typing import Seed
from skmort._validation import check_number
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._likelihood import LikelihoodModel
from skmort.forecasting.core._projection import Additive, Projection
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._fitting import Fit
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._smoothing import unseen_variance
from skmort.forecasting.engine._structure import Structure
from skmort.forecasting.engine._thin import TooFewDeathsError
from skmort.forecasting.lee_carter._single_index import SingleIndex
from skmort.forecasting.lee_carter._soundness import is_mended, is_sound
from skmort.tables._cells import Cells
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order


@documented
class PoissonLeeCarter(SingleIndex, LikelihoodModel):
    """``log m = a(x) + b(x) k(t)``, with Poisson deaths (Brouhns, Denuit and Vermunt 2002).

    The constraints are ``sum(b) = 1`` and ``sum(k) = 0``. Given only a life table, the model uses
    that table's ``dx`` and ``Lx``, with a radix of 100,000, as counts.

    Parameters
    ----------
    smoothing : "auto" or float, default="auto"
        0 is plain maximum likelihood. A positive number weighs a penalty on the roughness of b
        (Delwarde, Denuit and Eilers 2007), and adds weak priors on a and k. "auto" is 0 wherever
        that is sound. Where deaths are too few for a maximum, or for one whose forecast is more
        than noise, it is 1, with a warning.
    {order}
    {jump_off}
    {window}
    {index_window}
    {likelihood}
    {jobs}

    Attributes
    ----------
    ax_, bx_, kt_ : DataFrame
        By age or year, one column per population.
    smoothing_ : Series
        The smoothing of each population's fit. Where it is not 0, ``n_params_`` is the effective
        number of parameters.
    {index_attributes}
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> model = skmort.PoissonLeeCarter().fit(skmort.datasets.load_denmark())
    >>> model.deviance_.round(1).to_dict()
    {'female': 5651.4, 'male': 5071.8}
    """

    _unconverged_remedy = "use smoothing=1"
    smoothing_ = Learned()

    def __init__(
        self,
        *,
        smoothing: float | str = "auto",
        order: Order | str = (0, 1, 0),
        drift: bool = True,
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
        self.smoothing = smoothing
        self.order = order
        self.drift = drift

    def _check_params(self) -> None:
        super()._check_params()
        if not isinstance(self.smoothing, str):
            check_number("smoothing", self.smoothing, 0)
        elif self.smoothing != "auto":
            raise ValueError(f"smoothing must be 'auto' or a number, not {self.smoothing!r}.")

    def _fit_projections(self, cells: Cells) -> list[Projection]:
        fits = super()._fit_projections(cells)
        smoothed = [fit.surface.name for fit in fits if fit.learned["smoothing_"]]
        if smoothed and self.smoothing == "auto":
            warn(
                f"Plain maximum likelihood gives no sound forecast for {len(smoothed)} of "
                f"{len(fits)} populations ({listing(smoothed, 4)}), as there are too few deaths or "
                "years to tell each age's trend. PoissonLeeCarter uses a penalised fit there, "
                "which smooths a and b over age and draws a noisy k toward a fall of 1.5% a year. "
                "smoothing=1 asks for this fit, and smoothing=0 for the plain one."
            )
        return fits

    def _estimate(self, surface: Surface) -> Fit:
        if self.smoothing != "auto":
            return self._solve(Structure(smoothing=float(self.smoothing)), surface)
        try:
            plain = self._solve(Structure(), surface)
        except TooFewDeathsError:
            return self._solve(Structure(smoothing=1.0), surface)
        if is_sound(plain):
            return plain
        penalised = self._solve(Structure(smoothing=1.0), surface)
        return penalised if is_mended(plain, penalised) else plain

    def _project(self, design: Design, parameters: Parameters) -> Additive:
        (a, b, k), smoothing = parameters[:3], design.structure.smoothing
        unseen = unseen_variance(design.penalties, design.exposure, a, b, k) if smoothing else 0.0
        projection = self._index_projection(design.surface, a, b[0], k[:, 0], unseen)
        return replace(projection, learned=projection.learned | {"smoothing_": smoothing})
