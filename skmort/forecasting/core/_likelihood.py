"""What the models that are fitted by maximum likelihood share, the bootstrap included."""

import zlib
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skmort._messages import warn
from skmort._parallel import parallel_map
from skmort._typing import Seed
from skmort._validation import check_choice, check_integer, check_number, draw_seed
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._projection import (
    Additive,
    Bootstrapped,
    Projection,
)
from skmort.forecasting.core._statistics import FitStatistics
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._fitting import Fit, Refitter, fit_design, note_repairs
from skmort.forecasting.engine._newton import Parameters
from skmort.forecasting.engine._resample import RESAMPLERS
from skmort.forecasting.engine._structure import Structure
from skmort.tables._cells import Cells
from skmort.tables._surface import Surface

_REPLICATES_PER_JOB = 20


class LikelihoodModel(BaseForecaster):
    """A named model supplies its ``_structure``, and in ``_project`` the future of its indices."""

    _structure: Structure
    _unconverged_remedy: ClassVar[str] = "change the ages, the years or the model"
    clip: int = 0

    kt_, n_iter_, converged_, residuals_ = (Learned() for _ in range(4))
    deviance_, loglik_, aic_, bic_, n_params_ = (Learned() for _ in range(5))

    def __init__(
        self,
        *,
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
        self.jump_off = jump_off
        self.window = window
        self.index_window = index_window
        self.max_iter = max_iter
        self.tol = tol
        self.n_bootstrap = n_bootstrap
        self.bootstrap = bootstrap
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("jump_off", self.jump_off, ("fitted", "observed"))
        check_choice("bootstrap", self.bootstrap, RESAMPLERS)
        check_integer("max_iter", self.max_iter)
        check_integer("n_bootstrap", self.n_bootstrap, low=0)
        check_number("tol", self.tol, 0, closed=False)

    def fit_population(self, surface: Surface) -> Projection:
        design, parameters, n_iter, converged, chosen = self._estimate(surface)
        note_repairs(design)
        if not converged:
            warn(
                f"{type(self).__name__} did not converge for {surface.name} in {n_iter} steps, so "
                "its forecast is not to be trusted. Raise max_iter; if that does not help, the "
                f"likelihood has no maximum, so {self._unconverged_remedy}.",
                ConvergenceWarning,
            )
        projection = self._project(design, parameters).starting_from(self.jump_off)
        fit = FitStatistics(design, parameters)
        learned = {
            "fit": fit,
            "n_iter_": n_iter,
            "converged_": converged,
            **chosen,
            **fit.entries(),
        }
        return replace(projection, learned=projection.learned | learned)

    def _estimate(self, surface: Surface) -> Fit:
        """A model that chooses between structures does so here."""
        return self._solve(self._structure, surface)

    def _solve(self, structure: Structure, surface: Surface) -> Fit:
        return fit_design(Design.of(structure, surface, self.clip), self.max_iter, self.tol)

    def _project(self, design: Design, parameters: Parameters) -> Additive:
        raise NotImplementedError

    def _fit_projections(self, cells: Cells) -> list[Projection]:
        fits = super()._fit_projections(cells)
        if not self.n_bootstrap:
            return fits
        firsts = range(0, self.n_bootstrap, _REPLICATES_PER_JOB)
        jobs = [(fit.learned["fit"], first) for fit in fits for first in firsts]
        run = partial(self._replicates, seed=draw_seed(self.random_state))
        chunks = iter(parallel_map(run, jobs, self.n_jobs, self._title("bootstrap")))
        bootstrapped: list[Projection] = []
        for fit in fits:
            drawn = [pair for _ in firsts for pair in next(chunks)]
            replicates = [replicate for replicate, converged in drawn if converged]
            if len(replicates) < len(drawn):
                fate = " and are left out" if replicates else ""
                warn(
                    f"{len(drawn) - len(replicates)} of {len(drawn)} bootstrap replicates of "
                    f"{fit.surface.name} did not converge{fate}. Raise max_iter, merge ages that "
                    "have few deaths, or change the model.",
                    ConvergenceWarning,
                )
            replicates = replicates or [replicate for replicate, _ in drawn]
            bootstrapped.append(Bootstrapped(fit.surface, fit, replicates, learned=fit.learned))
        return bootstrapped

    def _replicates(self, job: tuple[FitStatistics, int], seed: int) -> list[tuple[Additive, bool]]:
        fit, first = job
        design, replicates = fit.design, []
        refit = Refitter(design, fit.parameters, self.max_iter, self.tol)
        for number in range(first, min(first + _REPLICATES_PER_JOB, self.n_bootstrap)):
            rng = np.random.default_rng([seed, zlib.crc32(design.surface.name.encode()), number])
            deaths = RESAMPLERS[self.bootstrap](design, fit.parameters, rng)
            solution = refit(deaths)
            replicate = self._project(design, solution.parameters).starting_from(self.jump_off)
            replicates.append((replicate, solution.converged))
        return replicates
