"""The functional model."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real

import numpy as np
import pandas as pd

from skmort import WhittakerHenderson
from skmort.base import BaseForecaster, Learned, Projection, Surface, complete_log_rates
from skmort.forecasting.functional._components import Components, Curves

_STATIONARY = (1, 0, 0)  # the ARIMA order of a ratio's indices


class FunctionalModel(BaseForecaster):
    """``log m = a(x) + sum of b_j(x) k_j(t)``, on smoothed rates (Hyndman and Ullah 2007).

    a is a weighted mean of the years' curves, the b are their weighted principal components, and
    each k has its own ARIMA model. Intervals and paths hold the indices' correlated shocks, the
    error of their drifts, and what the components miss.

    Parameters
    ----------
    n_components : int, default=3
        The number of terms.
    decay : float, default=0.1
        Each year weighs ``1 - decay`` times the next (Hyndman and Shang 2009); 0 is no weighting.
    smooth : bool, default=True
        First smooth each year over age, by :class:`WhittakerHenderson`.
    coherent : bool, str or list of str, default=False
        Keep populations from drifting apart (Hyndman, Booth and Yasmeen 2013): model their
        geometric mean, and each one's ratio to it with AR(1) indices. True joins all populations,
        and column names join those that differ only in these columns.
    order : (p, d, q), "aic" or "bic", default=(0, 1, 0)
        The ARIMA model of each k.
    drift : bool, default=True
        Whether each k has a drift where d = 1.
    jump_off : {"fitted", "observed"}, default="fitted"
        The last year's curve that the forecast starts from: the fit's, or the (smoothed) data's.
    window : int, optional
        Fit only the last ``window`` calendar years.
    n_jobs : int, optional
        The number of joblib workers. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    ax_ : DataFrame
        By age, one column per population.
    bx_, kt_ : DataFrame
        By component and age, or component and year, one column per population. With ``coherent``
        the components of the ratio follow those of the geometric mean.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.FunctionalModel(coherent=True).fit(skmort.datasets.load_denmark())
    >>> model.kt_["female"][1].equals(model.kt_["male"][1])
    True
    """

    ax_, bx_, kt_ = Learned(), Learned(), Learned()

    def __init__(
        self,
        n_components: int = 3,
        decay: float = 0.1,
        smooth: bool = True,
        coherent: bool | str | Sequence[str] = False,
        *,
        order: tuple[int, int, int] | str = (0, 1, 0),
        drift: bool = True,
        jump_off: str = "fitted",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.decay = decay
        self.smooth = smooth
        self.coherent = coherent
        self.order = order
        self.drift = drift
        self.jump_off = jump_off
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def pool(self) -> str | Sequence[str] | None:  # type: ignore[override]
        """The columns whose populations are forecast coherently."""
        if isinstance(self.coherent, str | Sequence):
            return self.coherent
        return None if self.coherent else ()

    def fit_populations(self, group: list[Surface]) -> list[Projection]:
        self._check(group)
        curves = [complete_log_rates(_smoothed(it) if self.smooth else it) for it in group]
        product = np.mean(curves, axis=0)
        common = self._components(group[0].name, group[0], product, self.order)
        projections: list[Projection] = []
        for surface, curve in zip(group, curves, strict=True):
            parts = [common]
            if len(group) > 1:
                name = f"the ratio of {surface.name}"
                parts.append(self._components(name, surface, curve - product, _STATIONARY))
            residual = curve[-1] - sum(part.at(surface.years[-1:])[0] for part in parts)
            jump = residual * (self.jump_off == "observed")
            projections.append(Curves(surface, parts, jump, learned=_learned(surface, parts)))
        return projections

    def _components(
        self, name: str, surface: Surface, curves: np.ndarray, order: tuple[int, int, int] | str
    ) -> Components:
        years = surface.years
        weights = (1.0 - self.decay) ** (years[-1] - years)
        weights /= weights.sum()
        return Components.fit(name, years, curves, weights, self.n_components, order, self.drift)

    def _check(self, group: list[Surface]) -> None:
        is_whole = isinstance(self.n_components, Integral)
        rules = {
            "n_components": (is_whole and self.n_components >= 1, "a whole number of at least 1"),
            "decay": (isinstance(self.decay, Real) and 0 <= self.decay < 1, "from 0 to below 1"),
            "smooth": (self.smooth in (True, False), "True or False"),
            "jump_off": (self.jump_off in ("fitted", "observed"), "'fitted' or 'observed'"),
        }
        for name, (holds, allowed) in rules.items():
            if not holds:
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)!r}.")
        for other in group[1:]:
            for axis in ("years", "ages", "widths"):
                if not np.array_equal(getattr(other, axis), getattr(group[0], axis)):
                    raise ValueError(
                        f"coherent needs the same years and age groups, but {other.name} has other "
                        f"{axis} than {group[0].name}. Select those that they share, or abridge."
                    )


def _smoothed(surface: Surface) -> Surface:
    years, groups = np.nonzero(surface.observed)
    keys = {"year": surface.years[years], "age": surface.ages[groups]}
    cells = pd.DataFrame(keys | {"width": surface.widths[groups], "mx": surface.mx[years, groups]})
    if surface.exposure is not None:
        cells["exposure"] = surface.exposure[years, groups]
        cells["deaths"] = cells.pop("mx") * cells["exposure"]
    mx = surface.mx.copy()
    try:
        mx[years, groups] = WhittakerHenderson().fit(cells).predict(cells, "mx")
    except ValueError as error:
        raise ValueError(
            f"Some year of {surface.name} has deaths at too few ages to be smoothed. Use "
            "smooth=False, or leave that population out."
        ) from error
    return replace(surface, mx=mx)


def _learned(surface: Surface, parts: list[Components]) -> dict[str, pd.Series]:
    ages, years = pd.Index(surface.ages, name="age"), pd.Index(surface.years, name="year")
    basis = np.vstack([part.basis for part in parts])
    k = np.hstack([part.k(surface.years) for part in parts])
    numbers = pd.RangeIndex(1, len(basis) + 1, name="component")
    return {
        "ax_": pd.Series(sum(part.mean for part in parts), ages),
        "bx_": pd.Series(basis.ravel(), pd.MultiIndex.from_product([numbers, ages])),
        "kt_": pd.Series(k.T.ravel(), pd.MultiIndex.from_product([numbers, years])),
    }
