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
# Every part weighs the same, so the noisy logarithms of the top ages would decide k. From _OLD_AGE
# on, an age is a part of its own only with _FEWEST_DEATHS in a usual year, and never from _TOP_AGE.
_OLD_AGE, _TOP_AGE, _FEWEST_DEATHS = 80, 100, 20


class CompositionalModel(BaseForecaster):
    """``clr d(x, t) = a(x) + b(x) k(t)``, for the deaths of the life table (Oeppen 2008).

    The deaths d of each year sum to 1, and ``clr d`` is ``log d`` less its mean over ages. Lives
    saved at one age must end at another, so the pace of improvement shifts toward older ages,
    where Lee-Carter holds each age's pace fixed. The last part of d is those who reach the open
    group, age 100 or the old ages with few deaths. The log rates there are regressed on k.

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
        log_mx, n = complete_log_rates(surface), _n_own_parts(surface)
        clr = _clr_deaths(np.minimum(surface.to_qx(np.exp(log_mx))[:, :n], _HIGHEST_QX))
        centred = clr - clr.mean(axis=0)
        k = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
        k *= 1 if k[-1] >= k[0] else -1
        # Regressing on k gives the singular vector again, and the slopes of the top rates.
        observed = np.column_stack([clr, log_mx[:, n:]])
        a = observed.mean(axis=0)
        b = np.linalg.lstsq(k[:, None], observed - a)[0][0]
        index = fit_arima(surface.years, k, self.order, self.drift, surface.name)
        jump = (observed[-1] - a - b * k[-1]) * (self.jump_off == "observed")
        ends = (surface.ages + surface.widths)[:n].astype(int)
        ages = pd.Index(np.append(surface.ages[0], ends), name="age")
        learned = {
            "ax_": pd.Series(a[: n + 1], ages),
            "bx_": pd.Series(b[: n + 1], ages),
            "kt_": pd.Series(k, pd.Index(surface.years, name="year")),
        }
        return _Composition(surface, n, a, b, jump, index, learned=learned)


@dataclass(frozen=True, eq=False)
class _Composition(Projection):
    """``a + b k`` holds the n + 1 parts of clr d, and then the top ages' log rates."""

    n: int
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
        clr, top = np.split(predictor, [self.n + 1], axis=-1)
        dx = np.exp(np.maximum(clr - clr.max(axis=-1, keepdims=True), np.log(np.finfo(float).tiny)))
        lx = np.cumsum(dx[..., ::-1], axis=-1)[..., ::-1]
        mx = self.surface.to_mx(np.concatenate([(dx / lx)[..., :-1], np.zeros_like(top)], axis=-1))
        mx[..., self.n :] = np.exp(top)
        return mx


def _n_own_parts(surface: Surface) -> int:
    ages, deaths = surface.ages, np.median(surface.counts()[0], axis=0)
    is_top = (ages >= _TOP_AGE) | ((ages >= _OLD_AGE) & (deaths < _FEWEST_DEATHS))
    is_top[0] = False
    return int(np.argmax(np.append(is_top | np.isinf(surface.widths), True)))


def _clr_deaths(qx: np.ndarray) -> np.ndarray:
    """The centred log deaths of each year's groups, and last of those who outlive them."""
    log_lx = np.pad(np.log1p(-qx).cumsum(axis=1), ((0, 0), (1, 0)))
    log_dx = log_lx + np.pad(np.log(qx), ((0, 0), (0, 1)))
    return log_dx - log_dx.mean(axis=1, keepdims=True)
