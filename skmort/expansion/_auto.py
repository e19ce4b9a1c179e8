"""Expansion by the shapes that complete life tables have."""

import numpy as np

from skmort._docs import documented
from skmort._typing import Floats, Ints
from skmort._validation import check_integer
from skmort.expansion._adjust import (
    curve_ages,
    expanded,
    group_hazards,
    warn_if_infants_are_grouped,
)
from skmort.expansion._groups import Groups, conditioned
from skmort.expansion._shapes import at_ages, learned_shapes
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._columns import MAX_AGE

# How far a population may depart from the learned shapes, in log hazards. The error of countries
# that are left out of training changes by under 1% when any of these is halved or doubled.
_LEVEL_SD = 0.3
_SMOOTH_SD, _SMOOTH_YEARS = 0.2, 20
_GROUP_SD = 0.07


@documented
class AutoExpander(ScheduleTransformer):
    """Expand age groups by the shapes of complete tables. It is the most accurate expander.

    Log hazards by single age are taken to be normal, with the mean and the covariance of tables
    from the Human Mortality Database, widened by a smooth term for shapes that those lack. The
    curve is their mean given the groups. A factor that changes smoothly with age then makes it
    reproduce each group exactly.

    Parameters
    ----------
    max_age : int, default=100
        Continue the curve past the table's open age, to a new open group at this age. A table
        that goes further, or that has no open group, keeps its own end.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        As ``loss``, the squared errors of the groups' log hazards before they are reproduced,
        which is large for a noisy or unusual table. One row per schedule.

    Examples
    --------
    >>> import skmort
    >>> single = skmort.AutoExpander().fit_transform(skmort.datasets.load_korea_abridged())
    >>> single.groupby("year").size().tolist()
    [101, 101, 101, 101]
    """

    def __init__(
        self, *, max_age: int = 100, n_jobs: int | None = None, verbose: bool = False
    ) -> None:
        self.max_age = max_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_integer("max_age", self.max_age, 1, MAX_AGE)

    def _shapes(self) -> Floats:
        """A subclass may learn them from other countries, to be tested on the rest."""
        return learned_shapes()

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        groups, totals = Groups.closed(observed), group_hazards(observed)
        if not (totals >= 0).any(axis=1).all():
            raise ValueError(
                f"No closed age group of {observed.name(np.argmin((totals >= 0).any(axis=1)))} is "
                "observed, so there is nothing to expand. Leave that schedule out."
            )
        warn_if_infants_are_grouped(observed)
        mean, covariance = _prior(self._shapes(), curve_ages(observed, self.max_age))
        noise = np.full(totals.shape, _GROUP_SD**2)
        if observed.keys.outcome == "deaths":
            noise += 1 / np.fmax(observed.values["deaths"][:, : len(groups)], 1)
        means = np.tile(mean, (len(observed), 1))
        hazard = np.exp(conditioned(means, covariance, groups, totals, noise))
        errors = np.log(np.where(totals > 0, totals / groups.sums(hazard), 1))
        return expanded(observed, hazard, self.max_age, "smooth", {"loss": (errors**2).sum(axis=1)})


def _prior(shapes: Floats, ages: Ints) -> tuple[Floats, Floats]:
    """The mean and the covariance of log hazards."""
    mean, components = at_ages(shapes, ages)
    distance = np.sqrt(3) * np.abs(ages[:, None] - ages) / _SMOOTH_YEARS
    matern = (1 + distance) * np.exp(-distance)
    return mean, components @ components.T + _SMOOTH_SD**2 * matern + _LEVEL_SD**2
