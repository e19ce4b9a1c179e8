"""``skmort forecast``."""

from typing import Any

import click

from skmort.cli._choices import MODEL_NAMES, MODELS
from skmort.cli._options import (
    FILE,
    POSITIVE,
    data_options,
    model_options,
    report_options,
    strict_option,
)


@click.command("forecast")
@data_options
@click.option(
    "--model", type=click.Choice(MODELS), default="auto", metavar="NAME", help=f"{MODEL_NAMES}."
)
@click.option("--horizon", type=POSITIVE, default=30, help="The years to forecast.")
@model_options
@click.option("--population", type=FILE, help="A population projection, for --model pck.")
@click.option("--paths", type=click.IntRange(100), default=1000, help="The futures to simulate.")
@click.option("--no-backtest", is_flag=True, help="Skip the back-test.")
@report_options
@strict_option
def command(**options: Any) -> None:
    """Forecast death rates and life expectancy, with a back-test.

    -o writes the forecast mx and qx, with their intervals.
    """
    from skmort.cli.commands.forecast._run import run_forecast

    run_forecast(options)
