"""Turning a user's future exposure into the whole populations that PCK needs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skmort._messages import spans, warn
from skmort._typing import Floats, Ints
from skmort.forecasting.core._query import QueryRates
from skmort.forecasting.pck._model import PCKProjection
from skmort.tables._abridge import abridge_cells
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._parse import table_cells

# A population is suspect once its logarithm has changed by more than this, plus so much a year.
_PLAUSIBLE_JUMP, _PLAUSIBLE_PACE = 0.2, 0.05


def projection_cells(exposure: pd.DataFrame, sexes: set[str | None]) -> Cells:
    """A population projection's rows for these sexes. A model without sexes takes the total."""
    cells = table_cells(exposure, need_outcome=False)
    if "exposure" not in cells.values or not cells.has_year:
        raise ValueError("The population projection needs 'year' and 'exposure' columns.")
    cells = replace(cells, values={"exposure": cells.values["exposure"]})
    if "sex" not in cells.populations.columns:
        return cells
    frame, wanted = cells.to_frame(), {sex or "total" for sex in sexes}
    if lacking := wanted - set(frame["sex"]):
        raise ValueError(
            f"The population projection has no rows with sex={min(lacking)}, which the model was "
            "fitted on. Add them."
        )
    frame = frame[frame["sex"].isin(wanted)]
    return table_cells(frame.drop(columns="sex") if None in sexes else frame, need_outcome=False)


def no_finer_than(grid: AgeGrid, cells: Cells) -> Cells:
    """One population's cells within the grid's ages, merged where they split its groups."""
    cells = cells.take((cells.age >= grid.ages[0]) & (cells.age < grid.ends[-1]))
    return abridge_cells(cells, np.intersect1d(grid.ages, cells.age)) if len(cells) else cells


def with_population(
    sexes: list[PCKProjection], parts: list[Cells | None], years: Ints
) -> list[PCKProjection]:
    """The projections of one model's sexes, with these future years' exposure from the parts."""
    population = np.stack(
        [_on_grid(sex, part, years) for sex, part in zip(sexes, parts, strict=True)], axis=1
    )
    model = replace(sexes[0].model, projected=dict(zip(years.tolist(), population, strict=True)))
    return [replace(sex, model=model) for sex in sexes]


def _on_grid(projection: PCKProjection, cells: Cells | None, years: Ints) -> Floats:
    """One sex's exposure as years by ages. A wide group is split like the aged population."""
    population = np.full((len(years), len(projection.grid)), np.nan)
    if cells is not None and (wanted := np.isin(cells.year, years)).any():
        cells = cells.take(wanted)
        located, year = QueryRates.of(projection, cells), np.searchsorted(years, cells.year)
        aged = projection.model.aged(years)[:, projection.sex]
        for row, people in enumerate(cells.values["exposure"]):
            place = year[row], slice(located.first[row], located.stop[row])
            population[place] = people * aged[place] / aged[place].sum()
    _check_population(projection, population, years)
    return population


def _check_population(projection: PCKProjection, population: Floats, years: Ints) -> None:
    name, lacking = projection.surface.name, ~(population > 0)
    if lacking.any():
        raise ValueError(
            "PCKForecaster uses shares of the whole population, so exposure must cover every age "
            f"and sex of each future year, but {name} has none at ages "
            f"{spans(projection.grid.ages[lacking.any(axis=0)])} in "
            f"{spans(years[lacking.any(axis=1)])}."
        )
    growth = population.sum(axis=1) / projection.model.exposure[-1, projection.sex].sum()
    limit = _PLAUSIBLE_JUMP + _PLAUSIBLE_PACE * (years - projection.last_year)
    wild = np.abs(np.log(growth)) > limit
    if wild.any():
        warn(
            f"The exposure of {name} in {years[wild][0]} is {growth[wild][0]:.3g} times that of "
            f"{projection.last_year}. PCK's total deaths do not grow with the population, so its "
            "rates will be off by as much. Check the unit and the coverage of the exposure."
        )
