"""``skmort convert``."""

from typing import Any

import click

from skmort.cli._options import (
    data_options,
)


@click.command("convert")
@data_options
def command(**options: Any) -> None:
    """Read files as they are, and say what was understood.

    -o writes them as one tidy table.
    """
    from skmort.cli.commands._tables import run_convert

    run_convert(options)
