"""The forecaster of Park, Choi and Kim."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from skmort._docs import documented
from skmort._messages import spans
from skmort._typing import Floats, Ints, Seed
from skmort._validation import check_choice, check_integer
from skmort.forecasting._base import Forecaster
from skmort.forecasting._learned import Learned
from skmort.forecasting._pck_model import PCKModel, PCKProjection
from skmort.forecasting._projection import Projection
from skmort.forecasting._reading import MAX_HORIZON, Reading
from skmort.lifetables._paths import Paths
from skmort.tables._abridge import abridge_cells
from skmort.tables._cells import Cells
from skmort.tables._parse import query_cells, table_cells
from skmort.tables._populations import Populations
from skmort.tables._surface import Surface
from skmort.timeseries._arima import Order, check_order


@documented
class PCKForecaster(Forecaster):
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

        For a past year it is conditional on that year's total. Rows must not overlap.
        """
        cells = query_cells(query)
        if np.ptp(cells.year) > 0:
            raise ValueError(f"Give the cells of one year, not of {spans(cells.year)}.")
        expected, excess = np.empty(len(cells)), np.zeros(len(cells))
        owners = np.empty(len(cells), dtype=object)
        for rows, reading in self._readings(cells):
            model = cast(PCKProjection, reading.projection).model
            sex, year = cast(PCKProjection, reading.projection).sex, cells.year[:1]
            shares = np.cumsum(np.append(0, model.shares(year, model.population(year))[0, sex]))
            total = model.totals(year)[0]
            expected[rows] = total * (shares[reading.stop] - shares[reading.first])
            excess[rows] = (model.total_variance(int(year[0])) - total) / total**2
            owners[rows] = model.group[0].name
        same_total = owners[:, None] == owners
        return np.diag(expected) + same_total * np.outer(expected * excess, expected)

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

    def _fit_group(self, group: list[Surface]) -> Sequence[Projection]:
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
        rows = dict(self._rows_by_population(query))
        return self._given(
            {number: query.take(found) for number, found in rows.items()},
            [
                np.unique(np.concatenate([query.year[rows.get(n, [])] for n in numbers]))
                for _, numbers in self._models()
            ],
        )

    def _projected(self, horizon: int, exposure: pd.DataFrame | None) -> list[Projection]:
        if exposure is None:
            return self._fitted()
        steps = np.arange(1, check_integer("horizon", horizon, 1, MAX_HORIZON) + 1)
        projections = self._fitted()
        cells = table_cells(exposure, need_outcome=False)
        if "exposure" not in cells.values or not cells.has_year:
            raise ValueError("The population projection needs 'year' and 'exposure' columns.")
        if "sex" in exposure.columns:
            sexes = {projection.grid.sex for projection in projections}
            frame = cells.to_frame()
            sexes = {"total"} if sexes == {None} else sexes
            frame = frame[frame["sex"].isin(sexes)]
            has_sex = "sex" in self._populations.columns
            cells = table_cells(frame if has_sex else frame.drop(columns="sex"), need_outcome=False)
        parts = {}
        for number, rows in self._rows_by_population(cells):
            grid, part = projections[number].grid, cells.take(rows)
            part = replace(part, values={"exposure": part.values["exposure"]})
            part = part.take((part.age >= grid.ages[0]) & (part.age < grid.ends[-1]))
            parts[number] = (
                abridge_cells(part, np.intersect1d(grid.ages, part.age)) if len(part) else part
            )
        return self._given(parts, [model.years[-1] + steps for model, _ in self._models()])

    def _given(self, parts: dict[int, Cells], wanted: list[Ints]) -> list[Projection]:
        """The projections, with each model's wanted future years taken from the parts."""
        projections = list(self._fitted())
        for (model, numbers), years in zip(self._models(), wanted, strict=True):
            years = years[years > model.years[-1]]
            if years.size:
                population = np.stack(
                    [_spread(projections[n], parts.get(n), years) for n in numbers], axis=1
                )
                given = replace(model, given=dict(zip(years.tolist(), population, strict=True)))
                for number in numbers:
                    projections[number] = replace(
                        cast(PCKProjection, projections[number]), model=given
                    )
        return projections


def _spread(projection: Projection, cells: Cells | None, years: Ints) -> Floats:
    """One sex's exposure on the model's grid. A wide group is split like the aged population."""
    pck, grid = cast(PCKProjection, projection), projection.grid
    population = np.full((len(years), len(grid)), np.nan)
    if cells is not None and np.isin(cells.year, years).any():
        cells = cells.take(np.isin(cells.year, years))
        reading, pattern = Reading.of(projection, cells), pck.model.aged(years)[:, pck.sex]
        places = zip(np.searchsorted(years, cells.year), reading.first, reading.stop, strict=True)
        for (year, first, stop), people in zip(places, cells.values["exposure"], strict=True):
            population[year, first:stop] = (
                people * pattern[year, first:stop] / pattern[year, first:stop].sum()
            )
    lacking = ~(population > 0)
    if lacking.any():
        raise ValueError(
            "PCKForecaster uses shares of the whole population, so exposure must cover every age "
            f"and sex of each future year, but {projection.surface.name} has none at ages "
            f"{spans(grid.ages[lacking.any(axis=0)])} in {spans(years[lacking.any(axis=1)])}."
        )
    return population
