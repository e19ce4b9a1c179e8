"""The estimator contract as a test, for anyone's forecaster."""

from skmort.testing._check import check_forecaster

__all__ = ["check_forecaster"]
