"""The command line."""

from skmort.cli._commands import main

__all__ = ["main"]
