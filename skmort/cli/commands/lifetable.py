"""``skmort lifetable``."""

from typing import Any

import click

from skmort.cli._options import (
    data_options,
    expand_option,
    fit_options,
    strict_option,
    tail_option,
)


@click.command("lifetable")
@data_options
@expand_option
@tail_option
@fit_options
@strict_option
def command(**options: Any) -> None:
    """Make period life tables.

    It prints the last year's, and -o writes every year's.
    """
    from skmort.cli.commands._tables import run_lifetable

    run_lifetable(options)
