"""Oeppen's compositional model. It is written on the public base alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skmort.base import (
    Arima,
    BaseForecaster,
    Learned,
    Noise,
    Projection,
    Surface,
    complete_log_rates,
    fit_arima,
)

# Every part of a composition must be above 0, so somebody must survive each age.
_HIGHEST_QX = 0.9


class CompositionalModel(BaseForecaster):
    """``clr d(x, t) = a(x) + b(x) k(t)``, for the deaths of the life table (Oeppen 2008).

    The deaths d of each year sum to 1, and ``clr d`` is ``log d`` less its mean over ages. Lives
    saved at one age must end at another, so the pace of improvement shifts toward older ages,
    where Lee-Carter holds each age's pace fixed. Those who outlive the closed groups are the last
    part of d. That part does not tell an open group's rate, which follows k by a regression.

    Parameters
    ----------
    order : (p, d, q), "aic" or "bic", default=(0, 1, 0)
        The ARIMA model of k.
    drift : bool, default=True
        Whether k has a drift where d = 1.
    jump_off : {"fitted", "observed"}, default="fitted"
        The last year's deaths that the forecast starts from.
    window : int, optional
        Fit only the last ``window`` calendar years.
    n_jobs : int, optional
        The number of joblib workers. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    ax_, bx_, kt_ : DataFrame
        By age or year, one column per population. b has length 1, and k rises over the years.

    Examples
    --------
    >>> import skmort
    >>> model = skmort.CompositionalModel().fit(skmort.datasets.load_denmark())
    >>> bool(model.bx_.loc[0, "male"] < 0 < model.bx_.loc[90, "male"])
    True
    """

    ax_, bx_, kt_ = Learned(), Learned(), Learned()

    def __init__(
        self,
        *,
        order: tuple[int, int, int] | str = (0, 1, 0),
        drift: bool = True,
        jump_off: str = "fitted",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.drift = drift
        self.jump_off = jump_off
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit_population(self, surface: Surface) -> Projection:
        if self.jump_off not in ("fitted", "observed"):
            raise ValueError(f"jump_off must be 'fitted' or 'observed', not {self.jump_off!r}.")
        log_mx, is_closed = complete_log_rates(surface), np.isfinite(surface.widths)
        clr = _clr_deaths(np.minimum(surface.to_qx(np.exp(log_mx))[:, is_closed], _HIGHEST_QX))
        centred = clr - clr.mean(axis=0)
        k = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
        k *= 1 if k[-1] >= k[0] else -1
        # Regressing on k gives the singular vector again, and the slope of the last group's rate.
        observed = np.column_stack([clr, log_mx[:, -1]])
        a = observed.mean(axis=0)
        b = np.linalg.lstsq(k[:, None], observed - a)[0][0]
        index = fit_arima(surface.years, k, self.order, self.drift, surface.name)
        jump = (observed[-1] - a - b * k[-1]) * (self.jump_off == "observed")
        ends = (surface.ages + surface.widths)[is_closed].astype(int)
        ages = pd.Index(np.append(surface.ages[0], ends), name="age")
        learned = {
            "ax_": pd.Series(a[:-1], ages),
            "bx_": pd.Series(b[:-1], ages),
            "kt_": pd.Series(k, pd.Index(surface.years, name="year")),
        }
        return _Composition(surface, a, b, jump, index, learned=learned)


@dataclass(frozen=True, eq=False)
class _Composition(Projection):
    """``a + b k`` has an entry for each part of clr d, and then the last group's log rate."""

    a: np.ndarray
    b: np.ndarray
    jump: np.ndarray
    index: Arima

    def rates(self, years: np.ndarray) -> np.ndarray:
        jump = np.outer(years > self.last_year, self.jump)
        return self._mx(self.a + jump + np.outer(self.index.at(years), self.b))

    def sample(self, steps: np.ndarray, noise: Noise) -> np.ndarray:
        k = self.index.sample(noise.normal(self.surface.name, steps[-1]))
        return self._mx(self.a + self.jump + k[:, steps - 1, None] * self.b)

    def _mx(self, predictor: np.ndarray) -> np.ndarray:
        """``q(x) = d(x) / sum of d from x on``, whatever the scale of d."""
        clr, n_ages = predictor[..., :-1], len(self.surface.ages)
        dx = np.exp(np.maximum(clr - clr.max(axis=-1, keepdims=True), np.log(np.finfo(float).tiny)))
        lx = np.cumsum(dx[..., ::-1], axis=-1)[..., ::-1]
        mx = self.surface.to_mx((dx / lx)[..., :n_ages])
        if np.isinf(self.surface.widths[-1]):
            mx[..., -1] = np.exp(predictor[..., -1])
        return mx


def _clr_deaths(qx: np.ndarray) -> np.ndarray:
    """The centred log deaths of each year's closed groups, and last of those who outlive them."""
    log_lx = np.pad(np.log1p(-qx).cumsum(axis=1), ((0, 0), (1, 0)))
    log_dx = log_lx + np.pad(np.log(qx), ((0, 0), (0, 1)))
    return log_dx - log_dx.mean(axis=1, keepdims=True)
