"""Estimators that smooth crude death rates."""

from skmort.graduation._mortality_law import MortalityLaw
from skmort.graduation._whittaker import WhittakerHenderson

__all__ = ["MortalityLaw", "WhittakerHenderson"]
