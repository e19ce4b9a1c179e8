"""``skmort expand``."""

from typing import Any

import click

from skmort.cli._choices import EXPANDERS
from skmort.cli._options import (
    data_options,
    fit_options,
    strict_option,
)


@click.command("expand")
@data_options
@click.option("--method", "--expand", "expand", type=click.Choice(EXPANDERS), default="hp8")
@click.option("--max-age", type=int, help="The new open age, for all but the spline.")
@fit_options
@strict_option
def command(**options: Any) -> None:
    """Expand age groups to single ages.

    It prints the fitted parameters, and -o writes the new table.
    """
    from skmort.cli.commands._tables import run_transformer

    run_transformer(options)
