"""How the period indices and the cohort index of these models are forecast."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skmort._messages import spans
from skmort._typing import Ints, Seed
from skmort._validation import check_choice, check_integer
from skmort.forecasting.cohort._terms import CohortTerm, PeriodTerm
from skmort.forecasting.core._checks import Finding
from skmort.forecasting.core._learned import Labelled, Learned
from skmort.forecasting.core._likelihood import LikelihoodModel
from skmort.forecasting.core._projection import Additive
from skmort.forecasting.engine._design import Design
from skmort.forecasting.engine._newton import Parameters
from skmort.timeseries._arima import Order, check_order, fit_arima
from skmort.timeseries._walk import fit_walk


class _WithoutLevel(Additive):
    """The projection of a model with no a(x), whose age terms may not follow the rates."""

    def findings(self, steps: Ints) -> Iterator[Finding]:
        ages, ratios = self.learned["fit"].misfits()
        if ages.size:
            message = (
                f"the model misses the observed rates by over a factor of 2 at ages {spans(ages)}, "
                "as it is meant for ages from about 55 on"
            )
            yield Finding("misfit", self.last_year, int(ages[0]), float(ratios[0]), message)


class PeriodModel(LikelihoodModel):
    """A likelihood model whose period indices follow a joint random walk with drift."""

    def _check_params(self) -> None:
        super()._check_params()
        if self.index_window is not None:
            check_integer("index_window", self.index_window, low=3)

    def _project(self, design: Design, parameters: Parameters) -> Additive:
        surface, (a, b, k) = design.surface, parameters[:3]
        ages, years = {"age": surface.grid.ages}, surface.years
        learned = {"ax_": Labelled(a, ages)}
        for number, (loadings, index) in enumerate(zip(b, k.T, strict=True), 1):
            suffix = f"{number}_" if number > 1 else "_"
            learned[f"bx{suffix}"] = Labelled(loadings, ages)
            learned[f"kt{suffix}"] = Labelled(index, {"year": years})
        recent = years > years[-1] - (self.index_window or np.inf)
        walk = fit_walk(years[recent], k[recent], surface.name)
        term = PeriodTerm(walk, b, surface.name, years, k)
        # A level for each age reproduces that age's deaths, so only the other models can miss.
        kind = Additive if design.structure.has_level else _WithoutLevel
        return kind(surface, a, [term], design.structure.family, learned=learned)


class CohortModel(PeriodModel):
    """A period model with a cohort index, which follows an ARIMA model."""

    gc_ = Learned()

    def __init__(
        self,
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
        self.clip = clip
        self.cohort_order = cohort_order
        self.cohort_drift = cohort_drift

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("clip", self.clip, low=0)
        check_choice("cohort_drift", self.cohort_drift, (True, False))
        try:
            check_order(self.cohort_order)
        except ValueError as error:
            raise ValueError(str(error).replace("order", "cohort_order", 1)) from None

    def _project(self, design: Design, parameters: Parameters) -> Additive:
        periods, surface = super()._project(design, parameters), design.surface
        if not design.structure.has_cohorts:
            return periods
        known, name = np.flatnonzero(design.estimated_cohorts), f"the cohorts of {surface.name}"
        born, g = design.first_cohort + known, parameters.g[known]
        model = fit_arima(born, g, self.cohort_order, self.cohort_drift, name)
        ages = surface.grid.ages
        term = CohortTerm(model, parameters.c, ages, periods.last_year, name)
        learned = {
            **periods.learned,
            "gc_": Labelled(g, {"cohort": born}),
            "b0x_": Labelled(parameters.c, {"age": ages}),
        }
        return replace(periods, terms=[*periods.terms, term], learned=learned)
