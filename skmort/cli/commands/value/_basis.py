"""The mortality on which members are valued: a model's paths, or a table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import skmort
from skmort._messages import listing, spans, warn
from skmort._typing import Floats, Ints
from skmort.cli._estimators import build_models, build_transformers, describe, prepared
from skmort.cli._options import MODEL_PARAMETERS, flag_of
from skmort.cli.report import Texts
from skmort.forecasting.core._fitted import unwrapped
from skmort.lifetables._lives import Lives
from skmort.lifetables._noise import Noise
from skmort.lifetables._paths import Paths
from skmort.tables._cells import Cells
from skmort.tables._grid import AgeGrid
from skmort.tables._parse import table_cells
from skmort.tables._populations import Populations
from skmort.tables._schedules import central_rates
from skmort.valuation._scheme import Mortality
from skmort.valuation._survival import yearly_qx

_MIDYEAR = 7


@dataclass(frozen=True, eq=False)
class Basis:
    """Lives are followed from ``year``, the one that begins nearest to the valuation date."""

    populations: Populations
    grids: list[AgeGrid]
    date: pd.Timestamp
    description: str

    @property
    def year(self) -> int:
        return _nearest_year(self.date)

    def central(self, youngest: int, factor: float = 1.0) -> Mortality:
        """The one best estimate, with every death rate times ``factor``."""
        raise NotImplementedError

    def simulated(self, youngest: int) -> Mortality | None:
        return None


def basis_of(table: pd.DataFrame, options: Mapping[str, Any], say: Texts) -> Basis:
    has_history = "year" in table and (table["year"].nunique() > 1 or options["reference"])
    name = options["model"] or ("auto" if has_history and not options["scale"] else "none")
    if name == "none":
        return _table_basis(table, options, say)
    if options["scale"]:
        raise ValueError("Give --model or --scale, not both.")
    if not has_history:
        raise ValueError(f"--model {name} needs mortality in several years. Leave it out.")
    pipeline = prepared(build_models([name], options)[name], options).fit(table)
    model = unwrapped(pipeline)[0]
    last_year = max(projection.last_year for projection in model._fitted())
    date = _date(options, last_year + 1)
    if _nearest_year(date) <= last_year:
        raise ValueError(
            f"The forecast begins in {last_year + 1}, after the valuation date. End the data "
            f"sooner, with --years -{_nearest_year(date) - 1}."
        )
    if last_year > pd.Timestamp.today().year:
        raise ValueError(
            f"The mortality runs to {last_year}, so it is a forecast already. Add --model none."
        )
    grids = [projection.grid for projection in model._fitted()]
    simulation = options["paths"], options["seed"]
    return _ModelBasis(model._populations, grids, date, describe(pipeline), model, *simulation)


@dataclass(frozen=True, eq=False)
class _ModelBasis(Basis):
    model: Any
    n_paths: int
    seed: int

    def central(self, youngest: int, factor: float = 1.0) -> Mortality:
        sources = [_Central(projection) for projection in self.model._fitted()]
        return self._of(Paths(self.populations, sources, self._horizon(youngest), 1, 0) * factor)

    def simulated(self, youngest: int) -> Mortality:
        return self._of(self.model.simulate(self._horizon(youngest), self.n_paths, self.seed))

    def _horizon(self, youngest: int) -> int:
        ends = (self.year - it.last_year + it.grid.ages[-1] for it in self.model._fitted())
        return int(max(ends) - youngest)

    def _of(self, paths: Paths) -> Mortality:
        lives = Lives(0, cohort=True)

        def mortality(number: int, ages: Ints) -> Iterator[list[Floats]]:
            source, name = paths._sources[number], self.populations.name(number)
            years = self.year + np.arange(source.grid.ages[-1] - ages.min() + 1)
            for mx in paths._blocks(source, years - source.last_year):
                # Each age is given just the years that it needs, so it is followed from one.
                yield [
                    replace(lives, age=age).in_block(
                        source.grid, years[:n], mx[:, :n], name, yearly_qx
                    )[1][0]
                    for age, n in zip(ages, source.grid.ages[-1] - ages + 1, strict=True)
                ]

        return mortality


@dataclass(frozen=True, eq=False)
class _Central:
    """A point forecast, as a source of one path."""

    projection: Any

    @property
    def grid(self) -> AgeGrid:
        return self.projection.grid

    @property
    def last_year(self) -> int:
        return self.projection.last_year

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        return self.projection.rates(self.last_year + steps)[None]


@dataclass(frozen=True, eq=False)
class _TableBasis(Basis):
    cells: Cells
    cohort: bool

    def central(self, youngest: int, factor: float = 1.0) -> Mortality:
        cells, lives = self.cells, Lives(0, self.cohort)
        if factor != 1:
            cells = replace(cells, values={"mx": factor * central_rates(cells)})

        def mortality(number: int, ages: Ints) -> Iterator[list[Floats]]:
            own, block = cells.take(cells.population == number), []
            for age in ages:
                # Just the years that it takes to follow this age from the first of them.
                needed = own.year <= own.year[0] + own.age.max() - age
                found = replace(lives, age=age).in_table(own.take(needed), yearly_qx)
                if found.year[0] != own.year[0]:
                    raise ValueError(
                        f"The mortality lacks years after {own.year[0]}. Fill them in."
                    )
                block.append(found.values[:1])
            yield block

        return mortality


def _table_basis(table: pd.DataFrame, options: Mapping[str, Any], say: Texts) -> Basis:
    flags = [name for name in MODEL_PARAMETERS if options[name] is not None]
    if flags := flags + [name for name in ("reference", "calibrate") if options[name]]:
        raise ValueError(f"{flag_of(flags[0])} is for a model, and this run has none.")
    if options["totals"]:
        raise ValueError("--totals needs a model's paths, and this run has no model.")
    if len(steps := build_transformers(options)):
        table = steps.fit_transform(table)
    years = np.unique(table["year"]) if "year" in table else np.array([], dtype=int)
    if options["scale"]:
        if not years.size:
            raise ValueError("--scale needs the year of the table's rates. Give --year.")
        date, base = _date(options, years[-1] + 1), table[table["year"] == years[-1]]
        description = say(
            "basis_scale", year=years[-1], scale=listing(it.name for it in options["scale"])
        )
        horizon = max(_nearest_year(date) - years[-1], 0) + np.ptp(base["age"].to_numpy()) + 1
        table = skmort.apply_scale(base, skmort.read_scale(*options["scale"]), int(horizon))
    elif len(years) > 1:
        date, description = _date(options, years[0]), say("basis_cohort")
    else:
        date = _date(options, years[0] + 1 if years.size else pd.Timestamp.today().year)
        description = say("basis_period")
        warn(
            "The mortality is of one year, so it is taken never to improve, which understates the "
            "value. Give several years of it, or an improvement scale with --scale."
        )
    cells = table_cells(table)
    cohort = bool(np.ptp(cells.year) > 0)
    if cohort:
        first = _nearest_year(date)
        if len(np.unique(cells.population[cells.year == first])) < len(cells.populations):
            raise ValueError(
                f"The valuation begins in {first}, but the mortality has {spans(cells.year)}, and "
                "every population needs that year. Give another --date."
            )
        cells = cells.take(cells.year >= first)
    starts = np.searchsorted(cells.population[cells.starts[:-1]], range(len(cells.populations)))
    schedules = [slice(*cells.starts[first : first + 2]) for first in starts]
    grids = [AgeGrid(cells.age[rows], cells.width[rows]) for rows in schedules]
    return _TableBasis(cells.populations, grids, date, description, cells, cohort)


def _date(options: Mapping[str, Any], default_year: int) -> pd.Timestamp:
    return pd.Timestamp(options["date"] or f"{default_year:04d}-01-01")


def _nearest_year(date: pd.Timestamp) -> int:
    return date.year + (date.month >= _MIDYEAR)
