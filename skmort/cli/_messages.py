"""Errors and warnings as single lines, in the command line's own words."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click

from skmort._messages import PlausibilityWarning
from skmort.cli._choices import EXPANDERS, TAILS

_READER_ARGUMENTS = "year|sex|measure|sheet|encoding|decimal|max_bytes"
_REWORDINGS = {
    r"columns=\{'([^']*)': '(\w+)'\}": r"--column '\1=\2'",
    r"\bcolumns=(?!\w)": "--column",
    rf"\b({_READER_ARGUMENTS})=(?=')": r"--\1 ",
    rf"\b({_READER_ARGUMENTS})=(?=[ ,.]|$)": r"--\1",
    r"(--)?\bmax_bytes\b": "--max-bytes",
    r"\b(shocks|extrapolation)='(\w+)'": r"--set \1=\2",
    r" as a list\b": " once for each file",
    **{rf"(?<=such as ){name}\b": f"--tail {choice}" for choice, name in TAILS.items()},
    **{rf"(?<=such as ){name}\b": f"--expand {choice}" for choice, name in EXPANDERS.items()},
}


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


def printable(text: str) -> str:
    """One line, without the control characters that a label could send to the terminal."""
    return re.sub(r"\s*[\x00-\x1f\x7f-\x9f]+\s*", " ", text).strip()


def reworded(message: object) -> str:
    """A message of the library, with options in place of Python arguments."""
    text = printable(str(message))
    for pattern, replacement in _REWORDINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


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
        with _one_line_errors(), collected_warnings() as ctx.obj:
            super().invoke(ctx)
        for kind, text in ctx.obj:
            if kind != "implausible":
                click.echo(f"Warning: {text}", err=True)
        if any(note.kind == "implausible" for note in ctx.obj):
            click.echo("Warning: The result is implausible. The reasons are beside it.", err=True)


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
