"""Expansion by a cubic spline through log hazards."""

import numpy as np
from scipy.interpolate import CubicSpline

from skmort._docs import documented
from skmort._typing import Floats
from skmort._validation import check_choice, check_number
from skmort.expansion._adjust import ADJUSTMENTS, Adjustment, expanded
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules
from skmort.tables._closure import THIN_AGE
from skmort.tables._grid import cumulative_hazard


@documented
class SplineExpander(ScheduleTransformer):
    """Expand age groups by a natural cubic spline through each group's log average hazard.

    The knots are the mid-ages of the closed groups that have deaths. The result stops at the
    table's open age; a tail can take it further.

    Parameters
    ----------
    smoothing : float, default=0
        The weight of the curvature penalty. 0 interpolates, and more gives a smoothing spline.
    adjust : True, "smooth" or False, default=True
        Scale the curve to reproduce each group exactly: by one factor for each group, or by a
        factor that changes smoothly with age. False gives the spline itself.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``n_knots``, and as ``loss`` the squared relative errors of the groups' q before the
        adjustment. One row per schedule.

    Examples
    --------
    >>> import skmort
    >>> single = skmort.SplineExpander().fit_transform(skmort.datasets.load_korea_abridged())
    >>> single.groupby("year")["age"].max().tolist()
    [80, 85, 95, 100]
    """

    def __init__(
        self,
        *,
        smoothing: float = 0.0,
        adjust: Adjustment = True,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.smoothing = smoothing
        self.adjust = adjust
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_number("smoothing", self.smoothing, 0)
        check_choice("adjust", self.adjust, ADJUSTMENTS)

    def _fit_batch(self, observed: Schedules) -> ScheduleFit:
        groups, qx = observed.grid[: observed.n_closed], observed.qx[:, : observed.n_closed]
        used = qx > 0
        n_knots = used.sum(axis=1)
        if n_knots.min() < 2:
            raise ValueError(
                f"A spline needs 2 closed groups with deaths, but "
                f"{observed.name(n_knots.argmin())} has {n_knots.min()}. Leave that schedule out, "
                "or add it to others."
            )
        middles = np.arange(groups.ages[0], observed.closed_end) + 0.5
        hazard: Floats = np.empty((len(observed), len(middles)))
        for knots in {mask.tobytes(): mask for mask in used}.values():
            alike = (used == knots).all(axis=1)
            logs = np.log(cumulative_hazard(qx[alike][:, knots]) / groups.widths[knots])
            hazard[alike] = np.exp(_spline(groups.midpoints[knots], logs, self.smoothing, middles))
        hazard = _held_up(hazard, middles, last_end=(used * groups.ends).max(axis=1))
        fitted = -np.expm1(-np.add.reduceat(hazard, groups.ages - groups.ages[0], axis=1))
        loss = np.nansum((fitted / np.where(used, qx, np.nan) - 1) ** 2, axis=1)
        return expanded(
            observed, hazard, observed.closed_end, self.adjust, {"n_knots": n_knots, "loss": loss}
        )


def _held_up(hazard: Floats, middles: Floats, last_end: Floats) -> Floats:
    """Past the last deaths, a dip in the thin top groups must not go on falling."""
    empty = middles > np.maximum(last_end, THIN_AGE)[:, None]
    return np.where(empty, np.maximum.accumulate(hazard, axis=1), hazard)


def _spline(knots: Floats, values: Floats, smoothing: float, at: Floats) -> Floats:
    """Reinsch's smoothing spline through each row of values. It is level far beyond its knots."""
    if smoothing and len(knots) > 2:
        gaps = np.diff(knots)
        bends = np.diff(np.diff(np.eye(len(knots)), axis=0) / gaps[:, None], axis=0)
        spread = (
            np.diag(gaps[:-1] + gaps[1:]) / 3
            + (np.diag(gaps[1:-1], 1) + np.diag(gaps[1:-1], -1)) / 6
        )
        curvature = np.linalg.solve(spread + smoothing * bends @ bends.T, bends @ values.T)
        values = values - smoothing * curvature.T @ bends
    spline = CubicSpline(knots, values, axis=1, bc_type="natural")
    inside = np.clip(at, knots[0], knots[-1])
    return spline(inside) + spline(inside, 1) * np.clip(at - inside, -5, 5)
