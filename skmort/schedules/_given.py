"""The former names, until the expanders use the new ones."""

from skmort.schedules._batch import ScheduleFit as Reshaped
from skmort.schedules._batch import Schedules as Given
from skmort.schedules._batch import warn_unless_converged

__all__ = ["Given", "Reshaped", "warn_unless_converged"]
