"""Expansion by the Heligman-Pollard law."""

import numpy as np

from skmort._docs import documented
from skmort._messages import warn
from skmort._typing import Floats
from skmort._validation import check_choice, check_integer
from skmort.expansion import _heligman_pollard as law
from skmort.expansion._adjust import expanded
from skmort.schedules._base import ScheduleTransformer
from skmort.schedules._given import Given, Reshaped, warn_unless_converged
from skmort.tables._columns import MAX_AGE
from skmort.tables._grid import YEARS_PAST_THE_END


@documented
class HP8Expander(ScheduleTransformer):
    """Expand age groups by ``q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)^2) + G H^x``.

    The law (Heligman and Pollard 1980) is compounded over each closed group and fitted by least
    squares on relative errors. A group whose value is 0 is left out of that loss.

    Parameters
    ----------
    adjust : bool, default=True
        Scale the curve within each group so that it reproduces the group exactly (Kostaki 1991).
        Without it, single-age input is graduated.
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
    >>> single = skmort.HP8Expander().fit_transform(skmort.datasets.load_korea_abridged())
    >>> single.groupby("year").size().tolist()
    [101, 101, 101, 101]
    """

    def __init__(
        self,
        *,
        adjust: bool = True,
        max_age: int = 100,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.adjust = adjust
        self.max_age = max_age
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_choice("adjust", self.adjust, (True, False))
        check_integer("max_age", self.max_age, 1, MAX_AGE)

    def _reshape_many(self, batches: list[Given]) -> list[Reshaped]:
        # Grids are padded to a few standard sizes. Different grids then share one batch, and a
        # schedule's arithmetic is the same whichever others are there.
        by_size: dict[tuple[int, int], list[Given]] = {}
        for given in batches:
            _check_groups(given)
            size = -(-given.n_closed // 24) * 24, max(-(-given.closed_end // 10) * 10, 100)
            by_size.setdefault(size, []).append(given)
        results = []
        for (n_groups, n_ages), members in by_size.items():
            first, stop, qx = np.concatenate(
                [_padded(given, n_groups) for given in members], axis=1
            )
            logs, loss, _, converged = law.fit(first, stop, qx, n_ages)
            ends = np.cumsum([len(given) for given in members])
            for given, end in zip(members, ends, strict=True):
                own = slice(end - len(given), end)
                warn_unless_converged(self, given, converged[own])
                results.append(self._expanded(given, logs[own], loss[own]))
        return results

    def _expanded(self, given: Given, logs: Floats, loss: Floats) -> Reshaped:
        last = max(given.closed_end, self.max_age) if given.grid.is_open else given.closed_end - 1
        hazard = law.hazards(logs, np.arange(given.grid.ages[0], last + YEARS_PAST_THE_END))
        params = dict(zip(law.NAMES, np.exp(logs).T, strict=True)) | {"loss": loss}
        return expanded(given, hazard, last, self.adjust, params)


def _check_groups(given: Given) -> None:
    used = (given.qx[:, : given.n_closed] > 0).sum(axis=1)
    if used.min() < len(law.NAMES):
        raise ValueError(
            f"HP8Expander has {len(law.NAMES)} parameters, and {given.name(used.argmin())} has too "
            f"few groups: {used.min()} closed ones with deaths. Use SplineExpander."
        )
    if given.grid.ages[0] == 0 and given.grid.widths[0] > 1:
        warn(
            f"The first age group is {given.grid.label(0)}, so infant mortality is a guess. Give "
            "age 0 as a group of its own if you have it."
        )


def _padded(given: Given, n_groups: int) -> Floats:
    """The first age, the end and the q of each closed group, as 3 by schedules by ``n_groups``."""
    closed, padded = slice(given.n_closed), np.zeros((3, len(given), n_groups))
    padded[0, :, closed], padded[1, :, closed] = given.grid.ages[closed], given.grid.ends[closed]
    padded[2, :, closed] = np.nan_to_num(given.qx[:, closed])
    return padded
