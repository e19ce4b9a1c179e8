"""One way to run independent jobs: in order, with their warnings, and with a progress bar."""

import os
import platform
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from skmort._messages import warn

Item = TypeVar("Item")
Result = TypeVar("Result")
_Notes = list[tuple[str, type[Warning]]]


def parallel_map(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    n_jobs: int | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Apply ``function`` to each item. ``progress`` is the title of a bar, or None for no bar."""
    results: Iterable[Result]
    if len(items) < 2 or effective_n_jobs(n_jobs) == 1:
        results = map(function, items)
    else:
        jobs = (delayed(_record_warnings)(function, item, _process()) for item in items)
        results = map(_replay_warnings, _pool(n_jobs)(jobs))
    if progress and len(items) > 1:
        from tqdm.auto import tqdm

        results = tqdm(results, desc=progress, total=len(items), leave=False)
    return list(results)


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _pool(n_jobs: int | None) -> Parallel:
    try:
        return Parallel(n_jobs, return_as="generator")
    except ValueError:  # some backends can only hand over all their results at once
        return Parallel(n_jobs)


def _record_warnings(
    function: Callable[[Item], Result], item: Item, caller: tuple[str, int]
) -> tuple[Result, _Notes]:
    if _process() == caller:  # threads share the filters, and catching would corrupt them
        return function(item), []
    # A warning raised in a worker process would otherwise never reach the caller.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(item)
    return result, [(str(note.message), note.category) for note in caught]


def _replay_warnings(recorded: tuple[Result, _Notes]) -> Result:
    result, notes = recorded
    for message, category in notes:
        warn(message, category)
    return result
