"""Fitting the model, and the figures of its forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skmort._messages import PlausibilityWarning, silenced, warn
from skmort.cli._estimators import describe
from skmort.cli._expectancy import Expectancy, expectancies
from skmort.lifetables import Paths
from skmort.tables._populations import population_columns


class ExpectancyForecast(NamedTuple):
    """One life expectancy by population and year.

    ``future`` has the columns ``lower``, ``central`` and ``upper``.
    """

    expectancy: Expectancy
    observed: pd.Series | None
    future: pd.DataFrame

    def with_last_observed(self) -> pd.DataFrame:
        """``future``, after each population's last observed year, which has no limits."""
        if self.observed is None:
            return self.future
        last = self.observed[years_of(self.observed) == _by_population(self.observed, "max")]
        return pd.concat([last.to_frame("central"), self.future]).sort_index()

    def milestones(self) -> pd.DataFrame:
        """The last observed year, and the forecast's first, last and round years."""
        frame = self.with_last_observed()
        years, first = years_of(frame), _by_population(self.future, "min")
        every = 5 if len(np.unique(years_of(self.future))) <= 20 else 10
        starts = self.future.index[years_of(self.future) == first]
        is_end = frame.index.isin(starts) | (years == _by_population(frame, "max"))
        return frame[is_end | (years % every == 0) | frame["lower"].isna()]


@dataclass(frozen=True)
class Forecast:
    """``training`` is ``table`` after the fitted ``pipeline``'s expander and tail."""

    pipeline: Pipeline
    table: pd.DataFrame
    training: pd.DataFrame
    rates: pd.DataFrame
    expectancies: list[ExpectancyForecast]
    horizon: int
    level: float

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}"

    @property
    def is_plain_lee_carter(self) -> bool:
        return describe(self.pipeline[-1:]) == "LeeCarter()"


def make_forecast(
    pipeline: Pipeline, table: pd.DataFrame, options: Mapping[str, Any], **given: pd.DataFrame
) -> Forecast:
    """``given`` goes to the model's ``forecast`` and ``simulate``."""
    horizon, level = options["horizon"], options["level"]
    training = pipeline[:-1].fit_transform(table) if len(pipeline) > 1 else table
    model = pipeline[-1].fit(training)
    # The paths get the whole review, so it need not be made twice.
    with silenced(PlausibilityWarning):
        # Only -o shows the limits of each rate.
        rates = model.forecast(horizon, level if options["output"] else None, **given)
    paths = model.simulate(horizon, options["paths"], options["seed"], **given)
    past = training if options["report"] else training[training["year"] == training["year"].max()]
    found = [_expectancy(each, past, rates, paths, level) for each in expectancies(rates)]
    return Forecast(pipeline, table, training, rates, found, horizon, level)


def years_of(values: pd.Series | pd.DataFrame) -> np.ndarray:
    return values.index.get_level_values("year").to_numpy()


def _by_population(values: pd.Series | pd.DataFrame, which: str) -> np.ndarray:
    """For each row, the ``min`` or ``max`` of its population's years."""
    keys = values.index.to_frame(index=False)
    groups = [keys[name] for name in keys if name != "year"] or np.zeros(len(keys))
    return keys["year"].groupby(groups, observed=True).transform(which).to_numpy()


def _expectancy(
    expectancy: Expectancy, past: pd.DataFrame, rates: pd.DataFrame, paths: Paths, level: float
) -> ExpectancyForecast:
    simulated = expectancy.of(paths)
    lower, upper = np.nanquantile(simulated, [(1 - level) / 2, (1 + level) / 2], axis=1)
    columns = {"lower": lower, "central": expectancy.of(rates), "upper": upper}
    future = pd.DataFrame(columns, simulated.index)
    return ExpectancyForecast(expectancy, _observed(expectancy, past), future)


def _observed(expectancy: Expectancy, past: pd.DataFrame) -> pd.Series | None:
    """The figure of each schedule that has one. The others are found by halving."""
    schedule = past.groupby([*population_columns(past), "year"], observed=True).ngroup()
    found, errors, pending = [], [], [np.unique(schedule)]
    while pending:
        numbers = pending.pop()
        try:
            found.append(expectancy.of(past[schedule.isin(numbers)]))
        except ValueError as error:
            if len(numbers) > 1:
                pending += reversed(np.array_split(numbers, 2))
            else:
                errors.append(error)
    if errors:
        warn(f"The observed {expectancy.name} of {len(errors)} schedules is not shown. {errors[0]}")
    return pd.concat(found) if found else None
