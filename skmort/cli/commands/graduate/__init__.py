"""``skmort graduate``."""

from typing import Any

import click

from skmort.cli._choices import LAWS
from skmort.cli._options import (
    POSITIVE,
    data_options,
    fit_options,
    level_option,
    report_options,
    strict_option,
)


@click.command("graduate")
@data_options
@click.option(
    "--method",
    type=click.Choice(["whittaker", "whittaker-surface", *LAWS]),
    default="whittaker",
    metavar="NAME",
    help="whittaker smooths each year alone, and whittaker-surface all years together. The laws "
    f"are {', '.join(LAWS)}.",
)
@click.option(
    "--pool-years", type=POSITIVE, metavar="YEARS", help="First sum the counts of so many years."
)
@level_option
@fit_options
@report_options
@strict_option
def command(**options: Any) -> None:
    """Smooth crude death rates.

    It prints the fit, and -o writes the graduated mx and qx with their limits.
    """
    from skmort.cli.commands.graduate._run import run_graduate

    run_graduate(options)
