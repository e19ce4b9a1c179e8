"""Lee-Carter by Poisson maximum likelihood."""

from skmort._docs import documented
from skmort._typing import Seed
from skmort.forecasting.core._likelihood import LikelihoodModel
from skmort.forecasting.core._projection import Additive
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._structure import Structure
from skmort.forecasting.lee_carter._single_index import SingleIndex
from skmort.timeseries._arima import Order


@documented
class PoissonLeeCarter(SingleIndex, LikelihoodModel):
    """``log m = a(x) + b(x) k(t)``, with Poisson deaths (Brouhns, Denuit and Vermunt 2002).

    The constraints are ``sum(b) = 1`` and ``sum(k) = 0``. Given only a life table, the model uses
    that table's ``dx`` and ``Lx``, with a radix of 100,000, as counts.

    Parameters
    ----------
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
    {index_attributes}
    {fit_statistics}

    Examples
    --------
    >>> import skmort
    >>> model = skmort.PoissonLeeCarter().fit(skmort.datasets.load_denmark())
    >>> model.deviance_.round(1).to_dict()
    {'female': 5651.4, 'male': 5071.8}
    """

    _structure = Structure()

    def __init__(
        self,
        *,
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
        self.order = order
        self.drift = drift

    def _project(self, design: Design, parameters: Parameters) -> Additive:
        a, b, k, _ = parameters
        return self._index_projection(design.surface, a, b[0], k[:, 0])
