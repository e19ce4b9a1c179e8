"""The forecaster of Park, Kim, Lee and Lee."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from skmort._docs import documented
from skmort._messages import spans
from skmort._typing import Floats, Seed
from skmort._validation import check_choice
from skmort.forecasting.core._base import BaseForecaster
from skmort.forecasting.core._learned import Learned
from skmort.forecasting.core._projection import Projection
from skmort.forecasting.core._query import check_horizon
from skmort.forecasting.pck._exposure import no_finer_than, projection_cells, with_population
from skmort.forecasting.pck._model import PCKModel, PCKProjection
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._parse import query_cells
from skmort.tables._populations import Populations
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order, check_order


@documented
class PCKForecaster(BaseForecaster):
    """Deaths in a cell = total deaths x the share of its sex x the share of its age.

    Total deaths follow an integer-valued autoregression with signed binomial thinning. The age
    shares are a multinomial logit on t, t^2, the age's share of the population and sex; the male
    share is a logit on the total population (Park, Kim, Lee and Lee 2005). The model needs counts
    for every cell of every year. It fits the sexes together, and other populations apart.

    The future population comes from a query's ``exposure``, which must then cover every age and
    sex of each future year in it, or from ``exposure=``. With neither, the last population is aged
    forward, with a warning. Paths are whole numbers of deaths, so intervals always include the
    sampling noise.

    Parameters
    ----------
    order : (p, d, 0), default=(2, 1, 0)
        The lags and the differences of total deaths.
    extrapolation : {"quadratic", "linear"}, default="quadratic"
        The published t^2 term explodes in time, with a warning. "linear" continues along the
        tangent at the last year.
    {window}
    {jobs}

    Attributes
    ----------
    deviance_ : Series
        Each population's part of the deviance of the age split.

    Examples
    --------
    >>> import skmort
    >>> years = skmort.datasets.load_denmark().query("1980 <= year <= 2003")
    >>> model = skmort.PCKForecaster().fit(skmort.abridge(years, range(81)))
    >>> model.summary().tail(2)["estimate"].round(4).tolist()
    [3.317, -0.0631]
    """

    deviance_ = Learned()
    _needs_whole_population = True

    def __init__(
        self,
        *,
        order: Order = (2, 1, 0),
        extrapolation: str = "quadratic",
        window: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.extrapolation = extrapolation
        self.window = window
        self.n_jobs = n_jobs
        self.verbose = verbose

    def forecast(
        self, horizon: int, level: float | None = None, *, exposure: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """A table of the next ``horizon`` years, given a population projection as ``exposure``."""
        return self._forecast(self._projected(horizon, exposure), horizon, level)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 1000,
        random_state: Seed = None,
        *,
        exposure: pd.DataFrame | None = None,
    ) -> Paths:
        """Simulated futures, given a population projection as ``exposure``."""
        return self._simulate(self._projected(horizon, exposure), horizon, n_paths, random_state)

    def summary(self) -> pd.DataFrame:
        """``estimate``, ``std_error`` and ``p_value`` of each coefficient, by stage and age."""
        models = self._models()
        if len(models) == 1:
            return models[0][0].summary()
        frames = [model.summary() for model, _ in models]
        names = self._populations.index([numbers[0] for _, numbers in models]).to_frame(index=False)
        if "sex" in names:
            names["sex"] = names["sex"].where([len(numbers) == 1 for _, numbers in models], "both")
        return pd.concat(frames, keys=list(names.itertuples(index=False)), names=list(names))

    def deaths_covariance(self, query: pd.DataFrame) -> Floats:
        """The covariance matrix of the deaths in the rows of a query for one year.

        For a past year it is conditional on that year's total.
        """
        cells = query_cells(query)
        if np.ptp(cells.year) > 0:
            raise ValueError(f"Give the cells of one year, not of {spans(cells.year)}.")
        located = [
            (rows, it, cast(PCKProjection, it.projection)) for rows, it in self._query_rates(cells)
        ]
        covariance = np.zeros((len(cells), len(cells)))
        for model in dict.fromkeys(projection.model for _, _, projection in located):
            ages = np.arange(len(model.group[0].grid))
            covers = np.zeros((len(cells), len(model.group), len(ages)))
            for rows, rates, projection in located:
                if projection.model is model:
                    within = (rates.first[:, None] <= ages) & (ages < rates.stop[:, None])
                    covers[rows, projection.sex] = within
            sums = covers.reshape(len(cells), -1)
            covariance += sums @ model.covariance(int(cells.year[0])) @ sums.T
        return covariance

    def _check_params(self) -> None:
        super()._check_params()
        check_order(self.order)
        if isinstance(self.order, str) or self.order[2] != 0:
            raise ValueError(
                f"order must be (p, d, 0), as INARI has no moving average: {self.order!r}."
            )
        check_choice("extrapolation", self.extrapolation, ("quadratic", "linear"))

    def _groups(self, populations: Populations) -> list[list[int]]:
        groups = []
        for group in populations.groups(["sex"]):
            totals = [number for number in group if populations.sex(number) == "total"]
            groups += [part for part in ([n for n in group if n not in totals], totals) if part]
        return groups

    def fit_populations(self, group: list[Surface]) -> Sequence[Projection]:
        model = PCKModel.fit(group, self.order[0], self.order[1], self.extrapolation == "linear")
        return [
            PCKProjection(
                surface, model, sex, learned={"deviance_": partial(model.age_deviance, sex)}
            )
            for sex, surface in enumerate(group)
        ]

    def _models(self) -> list[tuple[PCKModel, list[int]]]:
        projections = cast(list[PCKProjection], self._fitted())
        return [(projections[group[0]].model, group) for group in self._groups(self._populations)]

    def _projections_for(self, query: Cells) -> list[Projection]:
        if "exposure" not in query.values:
            return self._fitted()
        return self._with_exposure(
            {n: query.take(rows) for n, rows in self._rows_by_population(query)}
        )

    def _projected(self, horizon: int, exposure: pd.DataFrame | None) -> list[Projection]:
        grids = [projection.grid for projection in self._fitted()]
        if exposure is None:
            return self._fitted()
        cells = projection_cells(exposure, {grid.sex for grid in grids})
        parts = {
            number: no_finer_than(grids[number], cells.take(rows))
            for number, rows in self._rows_by_population(cells)
        }
        return self._with_exposure(parts, check_horizon(horizon))

    def _with_exposure(
        self, parts: dict[int, Cells], horizon: int | None = None
    ) -> list[Projection]:
        """The projections with the parts' exposure: up to a horizon, or in the parts' own years."""
        projections = dict(enumerate(cast(list[PCKProjection], self._fitted())))
        for model, numbers in self._models():
            own, last_year = [parts.get(number) for number in numbers], model.years[-1]
            if horizon is None:
                asked = {year for part in own if part is not None for year in part.year.tolist()}
                years = np.array(sorted(year for year in asked if year > last_year))
            else:
                years = last_year + np.arange(1, horizon + 1)
            if years.size:
                sexes = with_population([projections[number] for number in numbers], own, years)
                projections.update(zip(numbers, sexes, strict=True))
        return list(projections.values())
