"""Estimators that close a table at the oldest ages."""

from skmort.tails._gkde_pareto import GKDEParetoTail
from skmort.tails._gompertz import GompertzTail
from skmort.tails._gompertz_pareto import GompertzParetoTail
from skmort.tails._kannisto import KannistoTail
from skmort.tails._sex_coordinator import SexCoordinator

__all__ = ["GKDEParetoTail", "GompertzParetoTail", "GompertzTail", "KannistoTail", "SexCoordinator"]
