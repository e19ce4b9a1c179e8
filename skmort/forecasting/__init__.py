"""Estimators that forecast mortality."""

from skmort.forecasting._random_walk import RandomWalk
from skmort.forecasting.auto._auto import AutoForecaster
from skmort.forecasting.cohort._age_period_cohort import AgePeriodCohort
from skmort.forecasting.cohort._cairns_blake_dowd import CairnsBlakeDowd
from skmort.forecasting.cohort._m6 import M6
from skmort.forecasting.cohort._m7 import M7
from skmort.forecasting.cohort._plat import Plat
from skmort.forecasting.cohort._renshaw_haberman import RenshawHaberman
from skmort.forecasting.lee_carter._lee_carter import LeeCarter
from skmort.forecasting.lee_carter._li_lee import LiLee
from skmort.forecasting.lee_carter._poisson_lee_carter import PoissonLeeCarter
from skmort.forecasting.lee_carter._skew_kappa import SkewKappaAdjuster
from skmort.forecasting.pck._pck import PCKForecaster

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
