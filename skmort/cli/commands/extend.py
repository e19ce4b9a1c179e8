"""``skmort extend``."""

from typing import Any

import click

from skmort.cli._choices import TAILS
from skmort.cli._options import (
    data_options,
    expand_option,
    fit_options,
    strict_option,
)


@click.command("extend")
@data_options
@click.option("--method", "--tail", "tail", type=click.Choice(TAILS), default="kannisto")
@click.option("--max-age", type=int, help="The new open age.")
@expand_option
@click.option("--coordinate-sexes", is_flag=True, help="Keep the sexes from crossing past 100.")
@fit_options
@strict_option
def command(**options: Any) -> None:
    """Extend a table to the oldest ages.

    It prints the fitted parameters, and -o writes the new table.
    """
    from skmort.cli.commands._tables import run_transformer

    run_transformer(options)
