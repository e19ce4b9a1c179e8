"""Expansion by the Heligman-Pollard law."""

import numpy as np

from skmort._docs import documented
from skmort._messages import PlausibilityWarning, warn
from skmort._typing import Floats
from skmort._validation import check_choice, check_integer
from skmort.expansion import _heligman_pollard as law
from skmort.expansion._adjust import (
    ADJUSTMENTS,
    Adjustment,
    curve_ages,
    expanded,
    group_hazards,
    warn_if_infants_are_grouped,
)
from skmort.expansion._groups import Groups
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._batch import ScheduleFit, Schedules, warn_unless_converged
from skmort.schedules._counts import spread_exposure
from skmort.schedules._poisson import poisson_counts
from skmort.tables._cells import Cells
from skmort.tables._columns import MAX_AGE

# Above this age real rates do not fall from one age to the next, but for noise.
_FROM_AGE, _LARGEST_FALL = 50, 0.02
_LARGEST_LOSS = 0.03


@documented
class HP8Expander(ScheduleTransformer):
    """Expand age groups by ``q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)^2) + G H^x``.

    The law (Heligman and Pollard 1980) is compounded over each closed group and fitted by least
    squares on relative errors. A group whose value is 0 is left out of that loss.

    Parameters
    ----------
    adjust : True, "smooth" or False, default=True
        Scale the curve to reproduce each group exactly. True takes one factor for each group, as
        the paper does (Kostaki 1991), which leaves steps between groups. "smooth" takes a factor
        that changes smoothly with age. False gives the law's own curve.
    max_age : int, default=100
        Continue the curve past the table's open age, to a new open group at this age. A table
        that goes further, or that has no open group, keeps its own end.
    {jobs}

    Attributes
    ----------
    params_ : DataFrame
        ``A`` to ``H`` and ``loss``, one row per schedule.

    Examples
    --------
    >>> import skmort
    >>> abridged = skmort.datasets.load_korea_abridged()
    >>> single = skmort.HP8Expander(adjust="smooth").fit_transform(abridged)
    >>> single.groupby("year").size().tolist()
    [101, 101, 101, 101]
    """

    def __init__(
        self,
        *,
        adjust: Adjustment = True,
        max_age: int = 100,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.adjust = adjust
        self.max_age = max_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_choice("adjust", self.adjust, ADJUSTMENTS)
        check_integer("max_age", self.max_age, 1, MAX_AGE)

    def _apply(self, cells: Cells) -> list[ScheduleFit]:
        fits = super()._apply(cells)
        if not self.adjust:
            _warn_of_lost_deaths(fits)
        elif self.adjust != "smooth":
            _warn_of_steps(fits)
        return fits

    def _fit_batches(self, batches: list[Schedules]) -> list[ScheduleFit]:
        # Grids are padded to a few standard sizes. Different grids then share one batch, and a
        # schedule's arithmetic is the same whichever others are there.
        by_size: dict[tuple[int, int], list[Schedules]] = {}
        for observed in batches:
            _check_groups(observed)
            size = -(-observed.n_closed // 24) * 24, max(-(-observed.closed_end // 10) * 10, 100)
            by_size.setdefault(size, []).append(observed)
        results = []
        for (n_groups, n_ages), members in by_size.items():
            first, stop, qx = np.concatenate(
                [_padded(observed, n_groups) for observed in members], axis=1
            )
            logs, loss, _, converged = law.fit(first, stop, qx, n_ages)
            ends = np.cumsum([len(observed) for observed in members])
            for observed, end in zip(members, ends, strict=True):
                own = slice(end - len(observed), end)
                warn_unless_converged(self, observed, converged[own])
                results.append(self._expanded(observed, logs[own], loss[own]))
        return results

    def _expanded(self, observed: Schedules, logs: Floats, loss: Floats) -> ScheduleFit:
        hazard = law.hazards(logs, curve_ages(observed, self.max_age))
        params = dict(zip(law.NAMES, np.exp(logs).T, strict=True)) | {"loss": loss}
        return expanded(observed, hazard, self.max_age, self.adjust, params)


def _check_groups(observed: Schedules) -> None:
    used = (observed.qx[:, : observed.n_closed] > 0).sum(axis=1)
    if used.min() < len(law.NAMES):
        raise ValueError(
            f"HP8Expander has {len(law.NAMES)} parameters, and {observed.name(used.argmin())} has "
            f"too few groups: {used.min()} closed ones with deaths. Use AutoExpander."
        )
    warn_if_infants_are_grouped(observed)


def _warn_of_steps(fits: list[ScheduleFit]) -> None:
    """Where q falls from one group to the next though their average hazards rise."""
    found = []
    for fit in fits:
        observed, groups = fit.observed, Groups.closed(fit.observed)
        edges, qx = groups.firsts[1:], fit.grid.qx(fit.mx)
        rises = np.diff(group_hazards(observed) / groups.widths) > 0
        before, after = qx[:, edges - 1], qx[:, edges]
        falls = rises & (after < (1 - _LARGEST_FALL) * before) & (fit.grid.ages[edges] > _FROM_AGE)
        for schedule in np.flatnonzero(falls.any(axis=1)):
            ratios = after[schedule] / np.where(falls[schedule], before[schedule], np.nan)
            age = fit.grid.ages[edges[np.nanargmin(ratios)]]
            found.append((1 - np.nanmin(ratios), age, observed.name(schedule)))
    if found:
        fall, age, name = max(found)
        warn(
            f"HP8Expander's adjustment makes q fall with age in {len(found)} of the schedules, by "
            f"up to {fall:.0%} (from age {age - 1} to {age} of {name}). Use adjust='smooth', which "
            "keeps each group without such steps."
        )


def _warn_of_lost_deaths(fits: list[ScheduleFit]) -> None:
    """A loss of relative errors punishes rates above the data more than those below."""
    found = []
    for fit in fits:
        if fit.observed.keys.outcome == "deaths":
            deaths, exposure = poisson_counts(fit.observed)
            expected = spread_exposure(fit.observed, exposure, fit.grid, fit.mx) * fit.mx
            kept = expected.sum(axis=1) / deaths.sum(axis=1)
            off = np.flatnonzero(np.abs(kept - 1) > _LARGEST_LOSS)
            found += [(abs(kept[i] - 1), kept[i], fit.observed.name(i)) for i in off]
    if found:
        _, share, name = max(found)
        warn(
            f"HP8Expander(adjust=False) misses the deaths by over {_LARGEST_LOSS:.0%} in "
            f"{len(found)} of the schedules: its rates give {share:.0%} of those of {name}. Use "
            "MortalityLaw('heligman_pollard') or PCLMExpander, which keep them.",
            PlausibilityWarning,
        )


def _padded(observed: Schedules, n_groups: int) -> Floats:
    """The first age, the end and the q of each closed group, as 3 by schedules by ``n_groups``."""
    closed, padded = slice(observed.n_closed), np.zeros((3, len(observed), n_groups))
    padded[0, :, closed] = observed.grid.ages[closed]
    padded[1, :, closed] = observed.grid.ends[closed]
    padded[2, :, closed] = np.nan_to_num(observed.qx[:, closed])
    return padded
