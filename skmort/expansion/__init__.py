"""Estimators that turn age groups into single ages."""

from skmort.expansion._auto import AutoExpander
from skmort.expansion._hp8 import HP8Expander
from skmort.expansion._pclm import PCLMExpander
from skmort.expansion._spline import SplineExpander

__all__ = ["AutoExpander", "HP8Expander", "PCLMExpander", "SplineExpander"]
