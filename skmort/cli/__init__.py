"""The command line."""

from skmort.cli._main import main

__all__ = ["main"]
