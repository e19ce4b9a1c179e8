"""Estimators that smooth crude death rates."""

from skmort.graduation._whittaker import WhittakerHenderson

__all__ = ["WhittakerHenderson"]
