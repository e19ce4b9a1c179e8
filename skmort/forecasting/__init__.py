"""Estimators that forecast mortality."""

from skmort.forecasting._age_period_cohort import AgePeriodCohort
from skmort.forecasting._auto import AutoForecaster
from skmort.forecasting._cairns_blake_dowd import CairnsBlakeDowd
from skmort.forecasting._lee_carter import LeeCarter
from skmort.forecasting._li_lee import LiLee
from skmort.forecasting._m6 import M6
from skmort.forecasting._m7 import M7
from skmort.forecasting._pck import PCKForecaster
from skmort.forecasting._plat import Plat
from skmort.forecasting._poisson_lee_carter import PoissonLeeCarter
from skmort.forecasting._random_walk import RandomWalk
from skmort.forecasting._renshaw_haberman import RenshawHaberman
from skmort.forecasting._skew_kappa import SkewKappaAdjuster

__all__ = [
    "M6",
    "M7",
    "AgePeriodCohort",
    "AutoForecaster",
    "CairnsBlakeDowd",
    "LeeCarter",
    "LiLee",
    "PCKForecaster",
    "Plat",
    "PoissonLeeCarter",
    "RandomWalk",
    "RenshawHaberman",
    "SkewKappaAdjuster",
]
