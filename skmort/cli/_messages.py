"""Errors and warnings as single lines, in the command line's own words."""

import atexit
import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click

from skmort._messages import PlausibilityWarning
from skmort.cli._wording import printable, reworded

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


class Note(NamedTuple):
    """A warning. Its kind is ``implausible``, or a group of the report's notes."""

    kind: str
    text: str


class Implausible(click.ClickException):
    """What ``--strict`` makes of an implausible result."""

    exit_code = 3


def notes_so_far() -> list[Note]:
    """The running command's warnings. What is added to the list is shown too."""
    return click.get_current_context().obj


@contextmanager
def collected_warnings() -> Iterator[list[Note]]:
    """A list that gains each distinct warning raised in the block."""
    found: list[Note] = []

    def collect(message: object, category: type[Warning], *_: object) -> None:
        if (note := Note(_kind(category), reworded(message))) not in found:
            found.append(note)

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for for_developers in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_developers)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield found


def _kind(category: type[Warning]) -> str:
    if issubclass(category, PlausibilityWarning):
        return "implausible"
    # By name, as scikit-learn and statsmodels each have one, and both are slow to import.
    return "convergence" if category.__name__ == "ConvergenceWarning" else "data"


class TidyGroup(click.Group):
    """Commands that end with their warnings, or with one line of error.

    The warnings so far are the context's ``obj``.
    """

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _one_line_errors():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> None:
        if hasattr(sys.stdout, "reconfigure"):
            # A Korean label must not end a run whose output is in a Western code page.
            sys.stdout.reconfigure(errors="backslashreplace")
        with _seldom_collecting(), _one_line_errors(), collected_warnings() as ctx.obj:
            super().invoke(ctx)
        for kind, text in ctx.obj:
            if kind != "implausible":
                where = "In the back-test: " if kind == "backtest" else ""
                click.echo(f"Warning: {where}{text}", err=True)
        if any(note.kind == "implausible" for note in ctx.obj):
            click.echo("Warning: The result is implausible. The reasons are beside it.", err=True)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Looking for cycles among the objects of pandas and scipy takes a fifth of a short run."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except (click.exceptions.NoArgsIsHelpError, BrokenPipeError):
        raise
    except click.UsageError as error:
        # Without its context, click leaves out the lines of usage.
        raise click.UsageError(printable(error.format_message())) from None
    except OSError as error:
        text = f"{error.filename}: {error.strerror}." if error.filename else error
        raise click.ClickException(reworded(text)) from None
    except MemoryError:
        raise click.ClickException("Out of memory. Select fewer populations or years.") from None
    except (ValueError, TypeError, ImportError) as error:
        raise click.ClickException(reworded(error)) from None
