"""Helpers for warnings and error messages."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby, islice
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_SILENCED: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


class DataWarning(UserWarning):
    """A note on the data, or on an assumption that was needed to use them.

    Examples
    --------
    >>> import warnings, skmort
    >>> warnings.filterwarnings("ignore", category=skmort.DataWarning)
    """


class PlausibilityWarning(UserWarning):
    """A result that should not be used as it is. The message gives the figure and a remedy.

    Examples
    --------
    >>> import warnings, skmort
    >>> warnings.filterwarnings("error", category=skmort.PlausibilityWarning)
    """


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn, pointing at the first caller outside skmort."""
    if is_silenced(category):
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silenced(*categories: type[Warning]) -> Iterator[None]:
    """Drop skmort's warnings of these kinds in this thread, leaving the user's filters alone."""
    token = _SILENCED.set((*_SILENCED.get(), *categories))
    try:
        yield
    finally:
        _SILENCED.reset(token)


def is_silenced(category: type[Warning]) -> bool:
    return issubclass(category, _SILENCED.get())


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items with commas."""
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join([*shown[:most], "..."] if len(shown) > most else shown)


def spans(numbers: Iterable[int]) -> str:
    """Write whole numbers as ranges, such as ``1990-1992, 1995``."""
    ordered = sorted({int(number) for number in numbers})
    runs = (
        [number for _, number in run]
        for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])
    )
    return listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs)
