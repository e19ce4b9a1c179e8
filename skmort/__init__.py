"""Mortality modelling in the scikit-learn style."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.1.0"

# Names load on first use, so that the command line can answer before pandas is imported.
_HOMES = {
    "_messages": ("DataWarning", "PlausibilityWarning"),
    "expansion": ("AutoExpander", "HP8Expander", "PCLMExpander", "SplineExpander"),
    "experience": (
        "actual_to_expected",
        "exposure_table",
        "life_expectancy_interval",
        "pool_years",
    ),
    "forecasting._compositional": ("CompositionalModel",),
    "forecasting.functional._functional": ("FunctionalModel",),
    "forecasting._random_walk": ("RandomWalk",),
    "forecasting.relational._relational": ("RelationalForecaster",),
    "forecasting.auto._auto": ("AutoForecaster",),
    "forecasting.calibration": ("CalibratedForecaster",),
    "forecasting.cohort._age_period_cohort": ("AgePeriodCohort",),
    "forecasting.cohort._cairns_blake_dowd": ("CairnsBlakeDowd",),
    "forecasting.cohort._gapc": ("GAPC",),
    "forecasting.cohort._m6": ("M6",),
    "forecasting.cohort._m7": ("M7",),
    "forecasting.cohort._m8": ("M8",),
    "forecasting.cohort._plat": ("Plat",),
    "forecasting.cohort._renshaw_haberman": ("RenshawHaberman",),
    "forecasting.core._base": ("BaseForecaster",),
    "forecasting.core._fitted": ("diagnose", "forecast", "simulate"),
    "forecasting.lee_carter._lee_carter": ("LeeCarter",),
    "forecasting.lee_carter._li_lee": ("LiLee",),
    "forecasting.lee_carter._poisson_lee_carter": ("PoissonLeeCarter",),
    "forecasting.lee_carter._skew_kappa": ("SkewKappaAdjuster",),
    "forecasting.pck._pck": ("PCKForecaster",),
    "graduation": ("MortalityLaw", "WhittakerHenderson"),
    "lifetables": ("Paths", "life_expectancy", "life_table", "lifetime_moments"),
    "model_selection": ("BacktestSplit", "backtest"),
    "readers": ("read_scale", "read_table"),
    "tables": ("abridge", "as_table"),
    "tails": (
        "GKDEParetoTail",
        "GompertzParetoTail",
        "GompertzTail",
        "KannistoTail",
        "SexCoordinator",
    ),
    "valuation": (
        "annuity",
        "apply_scale",
        "improvement_scale",
        "insurance",
        "joint_annuity",
        "longevity_capital",
        "survival",
    ),
}
_MODULES = ("base", "datasets", "metrics", "plotting", "testing")

__all__ = [
    "GAPC",
    "M6",
    "M7",
    "M8",
    "AgePeriodCohort",
    "AutoExpander",
    "AutoForecaster",
    "BacktestSplit",
    "BaseForecaster",
    "CairnsBlakeDowd",
    "CalibratedForecaster",
    "CompositionalModel",
    "DataWarning",
    "FunctionalModel",
    "GKDEParetoTail",
    "GompertzParetoTail",
    "GompertzTail",
    "HP8Expander",
    "KannistoTail",
    "LeeCarter",
    "LiLee",
    "MortalityLaw",
    "PCKForecaster",
    "PCLMExpander",
    "Paths",
    "Plat",
    "PlausibilityWarning",
    "PoissonLeeCarter",
    "RandomWalk",
    "RelationalForecaster",
    "RenshawHaberman",
    "SexCoordinator",
    "SkewKappaAdjuster",
    "SplineExpander",
    "WhittakerHenderson",
    "abridge",
    "actual_to_expected",
    "annuity",
    "apply_scale",
    "as_table",
    "backtest",
    "diagnose",
    "exposure_table",
    "forecast",
    "improvement_scale",
    "insurance",
    "joint_annuity",
    "life_expectancy",
    "life_expectancy_interval",
    "life_table",
    "lifetime_moments",
    "longevity_capital",
    "pool_years",
    "read_scale",
    "read_table",
    "simulate",
    "survival",
]

if _TYPE_CHECKING:
    from skmort import base as base
    from skmort import datasets as datasets
    from skmort import metrics as metrics
    from skmort import plotting as plotting
    from skmort import testing as testing
    from skmort._messages import DataWarning, PlausibilityWarning
    from skmort.expansion import AutoExpander, HP8Expander, PCLMExpander, SplineExpander
    from skmort.experience import (
        actual_to_expected,
        exposure_table,
        life_expectancy_interval,
        pool_years,
    )
    from skmort.forecasting._compositional import CompositionalModel
    from skmort.forecasting._random_walk import RandomWalk
    from skmort.forecasting.auto._auto import AutoForecaster
    from skmort.forecasting.calibration import CalibratedForecaster
    from skmort.forecasting.cohort._age_period_cohort import AgePeriodCohort
    from skmort.forecasting.cohort._cairns_blake_dowd import CairnsBlakeDowd
    from skmort.forecasting.cohort._gapc import GAPC
    from skmort.forecasting.cohort._m6 import M6
    from skmort.forecasting.cohort._m7 import M7
    from skmort.forecasting.cohort._m8 import M8
    from skmort.forecasting.cohort._plat import Plat
    from skmort.forecasting.cohort._renshaw_haberman import RenshawHaberman
    from skmort.forecasting.core._base import BaseForecaster
    from skmort.forecasting.core._fitted import diagnose, forecast, simulate
    from skmort.forecasting.functional._functional import FunctionalModel
    from skmort.forecasting.lee_carter._lee_carter import LeeCarter
    from skmort.forecasting.lee_carter._li_lee import LiLee
    from skmort.forecasting.lee_carter._poisson_lee_carter import PoissonLeeCarter
    from skmort.forecasting.lee_carter._skew_kappa import SkewKappaAdjuster
    from skmort.forecasting.pck._pck import PCKForecaster
    from skmort.forecasting.relational._relational import RelationalForecaster
    from skmort.graduation import MortalityLaw, WhittakerHenderson
    from skmort.lifetables import Paths, life_expectancy, life_table, lifetime_moments
    from skmort.model_selection import BacktestSplit, backtest
    from skmort.readers import read_scale, read_table
    from skmort.tables import abridge, as_table
    from skmort.tails import (
        GKDEParetoTail,
        GompertzParetoTail,
        GompertzTail,
        KannistoTail,
        SexCoordinator,
    )
    from skmort.valuation import (
        annuity,
        apply_scale,
        improvement_scale,
        insurance,
        joint_annuity,
        longevity_capital,
        survival,
    )
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"skmort.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"skmort.{home}"), name)
        raise AttributeError(f"module 'skmort' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_MODULES, "__version__"]
