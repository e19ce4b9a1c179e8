"""``skmort lifetable``."""

from typing import Any

import click

from skmort.cli._options import (
    POSITIVE,
    data_options,
    expand_option,
    fit_options,
    level,
    strict_option,
    tail_option,
)


@click.command("lifetable")
@data_options
@expand_option
@tail_option
@click.option(
    "--level",
    type=level,
    metavar="FLOAT",
    help="For counts: add limits of this level, such as 0.95, to life expectancy at every age.",
)
@click.option(
    "--pool-years", type=POSITIVE, metavar="YEARS", help="First sum the counts of so many years."
)
@fit_options
@strict_option
def command(**options: Any) -> None:
    """Make period life tables.

    It prints the last year's, and -o writes every year's. With deaths and exposure, it also prints
    the limits of life expectancy.
    """
    from skmort.cli.commands._lifetable import run_lifetable

    run_lifetable(options)
